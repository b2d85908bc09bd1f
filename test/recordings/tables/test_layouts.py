"""Other programs' layouts give the scores of the crowd that was written in them."""

import bz2
import gzip
import json
import lzma
import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest
from support import tables
from support.recordings import EPOCH, calibrate, warnings_of
from support.tables import PATHS, PLAIN, SAMPLES, each, expected, long, seconds, text, wide

from rcp_planner.errors import BadInput

NS = 400_000_000
PERSON = ("name", "position.x", "position.y", "position.z", "velocity.x", "velocity.y")


def listed(k, agent, *_):
    """A tracker lists its people in another order in each message."""
    _, who, x, y = SAMPLES[4 * k + (agent + k) % 4]
    return [f"p{who}", x, y, 0.0, 0.5, 0.5]


def footstep(k, agent, x, y):
    return [agent, seconds(k), seconds(k + 1), x, y, x + k, y, 8]


def stanford(k, agent, x, y):
    """Boxes grow, so their corners move otherwise than their centres. The last rows are lost."""
    (left, top), size = tables.millimetres(x, y), 100 + 7 * k * k
    box = [left - size, top - size, left + size, top + size] if k < 11 else [0, 0, 9, 9]
    return [agent, *box, k, int(k == 11), k % 2, 1, '"Pedestrian"']


def kitti(k, agent, x, y):
    return [k, agent, "Pedestrian", 0, k % 3, -1.5, 1, 2, 3, 4, 1.7, 0.5, 0.5, x, 1.5, y, 0.1]


THINGS = [
    [f"{what}{n}", what, k, n, 50]
    for n, what in enumerate(["static", "background", "DontCare", "riderless_bicycle", "bus"])
    for k in range(12)
]
RECORDS = [
    dict(zip(["id", "tracking_name", "frame", "x", "y"], row, strict=True))
    for row in [*([str(a), "pedestrian", k, x, y] for k, a, x, y in SAMPLES), *THINGS]
]
KITTI = long([], kitti, " ", [[0, -1, "DontCare", *[-1] * 10, *[-1000] * 3, -10]] * 2)
LAYOUTS = {
    "Argoverse": (
        long(
            ["track_id,object_type,timestep,position_x,position_y"],
            lambda k, a, x, y: [a, "pedestrian", k, x, y],
            more=THINGS,
        ),
        {"fps": 2.5},
    ),
    "labels under an unknown name": (
        long(["id,Art,frame,x,y"], lambda k, a, x, y: [a, "pedestrian", k, x, y], more=THINGS),
        {"fps": 2.5},
    ),
    **{
        f"{person} under an unknown name": (
            long(
                ["id,what,frame,x,y"],
                lambda k, a, x, y, person=person: [a, person, k, x, y],
                more=[[9, car, k, 5, 6] for k in range(12)],
            ),
            {"fps": 2.5},
        )
        for person, car in [
            ("human.pedestrian.adult", "vehicle.car"),
            ("TYPE_PEDESTRIAN", "TYPE_VEHICLE"),
        ]
    },
    "Stanford Drone": (long([], stanford, " "), {"fps": 2.5, "scale": 0.001}),
    "a box's corner and size": (
        long([], lambda k, a, x, y: [k, a, x - k, y - k / 2, 2 * k, k, 1, -1, -1, -1]),
        {"fps": 2.5, "scale": 1, "columns": "frame,id,left,top,width,height"},
    ),
    "KITTI": (KITTI, {"fps": 2.5, "ground": "xz"}),
    "KITTI by number": (KITTI, {"fps": 2.5, "columns": "frame=1,id=2,x=14,y=16"}),
    "ETH": (long([], lambda k, a, x, y: [k, a, x, 0.0, y, 0.3, 0.0, 0.1], " "), {"fps": 2.5}),
    "Vadere": (
        long(
            [
                "#IDXCOL=2,DATACOL=6,SEP=' '",
                "pedestrianId simTime endTime-PID1 startX-PID1 startY-PID1 endX-PID1 endY-PID1 "
                "targetId-PID2",
            ],
            footstep,
            " ",
        ),
        {},
    ),
    "rostopic": (
        wide(
            [
                [
                    "%time",
                    "field.header.stamp",
                    *each(lambda a: [f"field.people{a}.{f}" for f in PERSON]),
                ]
            ],
            lambda k: [EPOCH + 2 * k * NS, EPOCH + k * NS],
            listed,
        ),
        {},
    ),
    "names with spaces, between tabs": (
        wide(
            [["Frame", "Time", *each(lambda a: [f"Person {a} X", f"Person {a} Y"])]],
            lambda k: [k, seconds(k)],
            lambda k, a, x, y: [x, y],
            "\t",
        ),
        {},
    ),
    "agents above their axes": (
        wide(
            [["", *each(lambda a: [f"cf{a}", ""])], ["time", *each(lambda a: "xy")]],
            lambda k: [seconds(k)],
            lambda k, a, x, y: [x, y],
        ),
        {},
    ),
    "seconds and nanoseconds by number": (
        long([], lambda k, a, x, y: [*divmod(EPOCH + k * NS, 10**9), "map", a, x, y]),
        {"columns": "time=1,nanosec=2,id=4,x=5,y=6"},
    ),
    "a row of units": (
        long(
            ['"t","id","x","y","v"', '"ms","","cm","cm","m/s"'],
            lambda k, a, x, y: [400 * k, a, round(100 * x, 1), round(100 * y, 1), 1],
        ),
        {},
    ),
    "yards": (
        long(["t,id,x (yd),y (yd)"], lambda k, a, x, y: [seconds(k), a, x / 0.9144, y / 0.9144]),
        {},
    ),
    "PeTrack": (
        long(
            ["# PeTrack project: a 1 2.pet", "# framerate: 2.5 fps", "# id frame x/cm y/cm z/cm"],
            lambda k, a, x, y: [a, k, round(100 * x, 1), round(100 * y, 1), 170 + a],
            "\t",
        ),
        {},
    ),
    "a unit in prose": (
        long(
            ["#framerate: 2.50", "#X,Y,Z: the agents coordinates (in mm)", "#PersID\tFR\tX\tY"],
            lambda k, a, x, y: [a, k, *tables.millimetres(x, y)],
            "\t",
        ),
        {},
    ),
    "question marks": (
        long([], lambda k, a, x, y: [k, a, *([x, y] if k < 11 else "??")], " "),
        {"fps": 2.5},
    ),
    "clocks that agree": (
        long(["id,frame_id,timestamp_ms,x,y"], lambda k, a, x, y: [a, k, 400.4 * k, x, y]),
        {"fps": 2.5},
    ),
    "a coarse second clock": (
        long(["frame,time,id,x,y"], lambda k, a, x, y: [k, int(1.7e9 + 0.4 * k), a, x, y]),
        {"fps": 2.5},
    ),
    "Motive": (tables.motive(), {"dim": 2}),
    "Motive with z up": (tables.motive("z"), {"dim": 2, "ground": "xy"}),
    "Motive with notes": (tables.motive().replace("\n\n", "\n# a note\nHall B\n"), {"dim": 2}),
    "a row of dashes for units": (
        long(["t,id,label,x,y", "-,,,-,-"], lambda k, a, x, y: [seconds(k), a, "ped", x, y]),
        {},
    ),
    "Vicon": (tables.vicon(), {}),
    "Qualisys": (tables.qualisys(), {}),
    "Qualisys bodies": (tables.qualisys(bodies=True), {}),
    "Qualisys with no column header": (tables.qualisys(titles=False), {}),
    "TrajNet++": (tables.trajnet(), {}),
    "TrajNet++ in steps of one": (tables.trajnet(1), {}),
    "JSON lines": (
        text(*(json.dumps({"t": seconds(k), "id": a, "x": x, "y": y}) for k, a, x, y in SAMPLES)),
        {},
    ),
    "JSON lines with labels under an unknown name": (
        text(*map(json.dumps, RECORDS)),
        {"fps": 2.5},
    ),
    **{pack.__name__: (pack.compress(PLAIN.encode()), {}) for pack in (gzip, bz2, lzma)},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout_gives_the_scores_of_its_crowd(read, layout):
    content, values = LAYOUTS[layout]
    assert read(content, **values).scores == expected()


@pytest.mark.parametrize(
    ("header", "more", "between"),
    [
        ("# ground truth\n# file: 'a.bag'\n# timestamp tx ty tz qx qy qz qw", [0, 0, 0, 1], " "),
        (
            "#timestamp, p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_x [], q_RS_y [], "
            "b_w_RS_S_x [rad s^-1], b_w_RS_S_y [rad s^-1], b_a_RS_S_x [m s^-2], "
            "b_a_RS_S_y [m s^-2]",
            [0, 0, 0.1, 0.2, 0.3, 0.4],
            ",",
        ),
    ],
    ids=["TUM", "EuRoC"],
)
def test_each_flight_is_one_agent_whatever_else_has_axes(tmp_path, header, more, between):
    flights = np.dstack([PATHS, PATHS[..., :1] / 2])
    for number in range(4):
        rows = ([1.5e9 + seconds(k), *at, *more] for k, at in enumerate(flights[:, number]))
        (tmp_path / f"flight{number}.txt").write_text(text(header, *rows, between=between))
    assert calibrate(tmp_path).scores == expected(flights)


def test_slow_footstep_is_no_gap(read):
    rows = (
        [a, 1.5 * k, 1.5 * k + 1.5, k, a + k, k + 1, a + k + 1] for a in (1, 2) for k in range(4)
    )
    result = read(text("pedestrianId,simTime,endTime,startX,startY,endX,endY", *rows))
    assert result.scores == pytest.approx([0, 0])


def test_side_files_give_classes_and_the_rate_and_are_passed_over(tmp_path):
    parked = ([0, 9, k, k, 3, 4] for k in range(12))
    head = ["recordingId,trackId,frame,trackLifetime,xCenter,yCenter"]
    tracks = tmp_path / "07_tracks.csv"
    tracks.write_text(long(head, lambda k, a, x, y: [0, a, k, k, x, y], more=parked))
    with pytest.raises(BadInput, match=r"tracksMeta.csv, which is not beside it"):
        calibrate(tracks, fps=2.5)
    classes = ([0, a, 12, "car" if a == 9 else "pedestrian"] for a in (1, 2, 3, 4, 9))
    (tmp_path / "07_tracksMeta.csv").write_text(
        text("recordingId,trackId,numFrames,class", *classes)
    )
    (tmp_path / "07_recordingMeta.csv").write_text("recordingId,frameRate,duration\n7,2.5,4.8\n")
    (tmp_path / "lights.csv").write_text("frame,timestamp(ms),light 1\n0,0,1\n9,3600,0\n")
    (tmp_path / "H.txt").write_text("0.1 0.2 3.5\n0.4 0.5 6.5\n0.7 0.8 1.5\n")
    result = calibrate(tmp_path)
    assert result.scores == expected()
    assert warnings_of(result).count("passed over") == 4
    assert calibrate(tracks, labels="all", where="class!=car").scores == expected()
    assert calibrate(tracks, where="numFrames>=12").scores == expected()


@pytest.mark.parametrize("between", ",; ")
def test_side_file_needs_no_more_than_ids_and_classes(tmp_path, read, between):
    classes = ([a, "car" if a == 4 else "pedestrian"] for a in (1, 2, 3, 4))
    (tmp_path / "walk_meta.csv").write_text(text(["id", "class"], *classes, between=between))
    assert read(PLAIN).scores == expected(PATHS[:, :3])


def test_table_of_tracks_that_the_columns_do_not_fit_is_not_passed_over(tmp_path):
    (tmp_path / "a.csv").write_text(PLAIN.replace("id", "wer"))
    (tmp_path / "b.csv").write_text(PLAIN)
    with pytest.raises(BadInput, match=r"b\.csv: --columns id=wer: no such column"):
        calibrate(tmp_path, columns="id=wer")


def test_jupedsim_database_is_read_and_left_as_it_was(tmp_path):
    before = tables.write_jupedsim(tmp_path / "crowd.sqlite").read_bytes()
    assert calibrate(tmp_path).scores == expected()
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]
    with closing(sqlite3.connect(tmp_path / "other.db")) as database:
        database.execute("CREATE TABLE walks (t, x, y)")
    with pytest.raises(BadInput, match="neither a bag nor JuPedSim's; export"):
        calibrate(tmp_path / "other.db")


def test_parquet_keeps_its_types(tmp_path, read):
    pa, pq = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    rows = [*SAMPLES, (12, 1, None, None), (13, 1, 99.0, 0.0)]
    columns = {
        "stamp": pa.array([EPOCH + 1 + row[0] * NS for row in rows], pa.timestamp("ns", "UTC")),
        "id": pa.array([f"p{row[1]}" for row in rows]).dictionary_encode(),
        "position": [{"x": row[2], "y": row[3]} for row in rows],
        "is_valid": [row[0] < 13 for row in rows],
        "outline": [[1.0, 2.0]] * len(rows),
    }
    pq.write_table(pa.table(columns), tmp_path / "crowd.parquet", row_group_size=7)
    result = calibrate(tmp_path)
    assert (result.scores, result.rollouts[0].start) == (expected(), EPOCH + 1)
    with pytest.raises(BadInput, match=r"column outline: .* is not a number"):
        calibrate(tmp_path, columns="x=outline,y=4")
    with pytest.raises(BadInput, match="damaged Parquet"):
        read((tmp_path / "crowd.parquet").read_bytes()[:-20])


def test_parquet_may_have_labels_under_any_name(tmp_path):
    pa, pq = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    pq.write_table(pa.Table.from_pylist(RECORDS), tmp_path / "crowd.parquet")
    assert calibrate(tmp_path, fps=2.5).scores == expected()


def test_only_parquet_needs_pyarrow(tmp_path):
    (tmp_path / "a.csv").write_text(PLAIN)
    (tmp_path / "b.parquet").write_bytes(b"PAR1")
    code = """
import sys
sys.modules["pyarrow"] = sys.modules["pandas"] = None
from rcp_planner.cli.main import main
print([main(["calibrate", path, "--alpha", "0.5", "--delta", "0.3"]) for path in sys.argv[1:]])
"""
    command = [sys.executable, "-c", code, *sorted(tmp_path.iterdir())]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout.endswith("[0, 2]\n")
    assert "pip install pyarrow" in done.stderr


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\x89HDF\r\n\x1a\n" + bytes(99), "an HDF5 file; write"),
        (b"MATLAB 5.0 MAT-file" + bytes(99), "a MATLAB file; write"),
        (b"\x93NUMPY\x01\x00" + bytes(99), "a NumPy array; write"),
        (b"\x02P" + bytes(510), "a C3D file; export"),
        ('<?xml version="1.0"?>\n<a x="1" y="2"/>', "XML or HTML; write"),
        ('[\n {"x": 1, "y": 2}\n]', "a JSON document; write"),
        ('{"tracks": [[0, 1, 2]]}', "a JSON document; write"),
        ("version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        (gzip.compress(PLAIN.encode())[:-30], "damaged or cut short"),
        (tables.trajnet()[:-9], "line 49 is not one JSON object"),
        (tables.trajnet().replace('"x"', '"prediction_number": 0, "x"'), "is a prediction"),
        (tables.trajnet().replace('"x": ', '"x": "oops", "was": '), "line 2, column x: 'oops'"),
        (tables.vicon("Joints"), "Joints section; export the Objects"),
        (tables.vicon() + "\n" + tables.vicon("Trajectories"), "line 19 starts another section"),
        ("time,latitude,longitude\n0.1,50.1,8.1\n", "project latitude and longitude"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_format_that_is_not_read_is_named_with_a_way_on(read, content, cause):
    with pytest.raises(BadInput, match=cause):
        read(content)


def test_folder_names_the_files_that_it_cannot_read(tmp_path):
    (tmp_path / "crowd.h5").write_bytes(b"\x89HDF")
    with pytest.raises(BadInput, match=r"holds no recording.*crowd\.h5"):
        calibrate(tmp_path)
