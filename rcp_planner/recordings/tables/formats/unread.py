"""Formats that are not read: each is named, with a way on."""

import re

from rcp_planner.recordings.sources import NotARecording

_CSV = "write its tracks as CSV with the columns time, id, x, y"
# What the first bytes match, what the file is, and what to do.
_FORMATS = (
    (rb"PK\x03\x04|\xd0\xcf\x11\xe0", "a workbook or an archive", "save it as CSV, or unpack it"),
    (rb"7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd|.{257}ustar", "an archive", "unpack it"),
    (rb"MATLAB \d", "a MATLAB file", f"{_CSV}, with writetable"),
    (rb"\x89HDF", "an HDF5 file", f"{_CSV}, with h5py or PedPy"),
    (rb"\x93NUMPY", "a NumPy array", f"{_CSV}, with numpy.savetxt"),
    (rb"\x80[\x02-\x05]", "a Python pickle, which could run code", _CSV),
    (rb"ARROW1|FEA1", "an Arrow or Feather file", "save it as Parquet or CSV"),
    (rb"ULog\x01", "a PX4 ULog", "convert it with ulog2csv, and give the local position's file"),
    (
        rb"[\x01-\x09]P.{0,40}\x00",
        "a C3D file",
        "export it as CSV or TSV from the capture software",
    ),
    (rb"PathFileType\t", "a TRC file", "export it as CSV or TSV from the capture software"),
    (rb"version https://git-lfs", "a Git LFS pointer, not the data", "run git lfs pull"),
    (rb"\d+ - the number of splines", "a UCY spline file", "use the obsmat.txt made from it"),
    (rb"(\xef\xbb\xbf)?\s*<[?!\w]", "XML or HTML", _CSV),
    (rb"#ROSBAG|\x89MCAP|SQLite format|PAR1", "compressed as a whole", "unpack it"),
)


def check_format(head: bytes, name: str) -> None:
    """Raise NotARecording if the first bytes show a format that is known, and not read."""
    for pattern, what, fix in _FORMATS:
        if re.match(pattern, head, re.DOTALL):
            raise NotARecording(f"it is {what}; {fix}")
    if re.match(rb"\s*(\[\s*[\[{]|\{\s*\n)", head) or "tfrecord" in name:
        what = "a TFRecord file" if "tfrecord" in name else "a JSON document"
        raise NotARecording(f"it is {what}; {_CSV}, or as one JSON object a line")
