"""Files that are whole or absent, and results that are never overwritten."""

import json
import os
import time
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rcp_planner.errors import BadInput, RunFailed

RESULTS = ("results.json", "certificate.json", "report.html", "bag")


def share_path(*parts: str) -> Path:
    """Locate shipped data (`msg`, `config`) in a pip install, a checkout or a ROS prefix."""
    package = Path(__file__).resolve().parent
    prefixes = (prefix / "share" / "rcp_planner" for prefix in package.parents)
    for root in (package / "share", package.parent, *prefixes):
        if (root / "package.xml").is_file() and (root / "msg" / "Radius.msg").is_file():
            return root.joinpath(*parts)
    raise RunFailed(f"the data files of {package} are missing; install rcp_planner again")


def output_folder(out: str | Path | None, name: str) -> Path:
    """Create a run's folder: `out`, which must hold no results, or a new one under `rcp_runs/`."""
    unique = f"{name}-{time.strftime('%Y%m%d-%H%M%S')}-{uuid.uuid4().hex[:4]}"
    folder = (Path(out).expanduser() if out else Path("rcp_runs", unique)).absolute()
    try:
        for result in RESULTS:
            if os.path.lexists(folder / result):
                raise BadInput(f"{folder / result} exists and is kept; choose another folder")
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BadInput(f"cannot create {folder}: {error.strerror}; choose another folder") from None
    if not os.access(folder, os.W_OK):
        raise BadInput(f"cannot write to {folder}; choose another folder")
    return folder


def write_text(path: Path, text: str, *, replace: bool = False) -> None:
    """Write `path` in one durable step. An existing file is an error unless `replace` is set."""
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("x", encoding="utf-8", errors="backslashreplace") as stream:
            stream.write(text)
            stream.flush()
            os.fsync(stream.fileno())
        if replace:
            draft.replace(path)
        else:
            _move_without_replacing(draft, path)
        _sync_folder(path.parent)
    except FileExistsError:
        raise BadInput(f"{path} exists and is kept; choose another folder") from None
    except OSError as error:
        raise BadInput(f"cannot write {path}: {error.strerror}") from None
    finally:
        if os.path.lexists(draft):
            draft.unlink()


def write_json(path: Path, data: Mapping[str, Any], *, replace: bool = False) -> None:
    """Write strict JSON, as `write_text` does."""
    write_text(path, json.dumps(data, indent=1, allow_nan=False) + "\n", replace=replace)


def read_json(path: Path) -> Any:
    """Read a JSON file in any Unicode encoding."""
    try:
        return json.loads(path.read_bytes())
    except OSError as error:
        raise BadInput(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise BadInput(f"{path} is not JSON: {error}") from None


def check_format(data: object, newest: int, what: str) -> dict[str, Any]:
    """Return `data` without its `format` key if that is a version this release reads."""
    if not isinstance(data, dict) or type(data.get("format")) is not int:
        raise BadInput(f"{what} has no format version, so rcp_planner did not write it")
    if not 1 <= data["format"] <= newest:
        raise BadInput(
            f"{what} has format {data['format']} and this release reads up to {newest}; "
            "upgrade rcp_planner"
        )
    return {key: value for key, value in data.items() if key != "format"}


def _move_without_replacing(draft: Path, path: Path) -> None:
    try:
        os.link(draft, path)
    except OSError:  # the name is taken, or the file system (FAT, some mounts) has no hard links
        if os.path.lexists(path):
            raise FileExistsError from None
        draft.rename(path)


def _sync_folder(folder: Path) -> None:
    if os.name == "posix":
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
