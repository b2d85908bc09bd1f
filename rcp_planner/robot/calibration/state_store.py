"""The calibrator's folder: its state, and every certificate that it has issued.

state.json          replaced in one step after each rollout
certificate.json    the one in force, replaced likewise
pending.json        the one that awaits approval, while there is one
certificates/       one file for each radius or verdict deployed, never changed
"""

import fcntl
import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from rcp_planner.conformal.certificate import Certificate
from rcp_planner.conformal.settings import BUDGET
from rcp_planner.control.settings import FilterSettings
from rcp_planner.errors import BadInput
from rcp_planner.files import check_format, output_folder, read_json, write_json
from rcp_planner.perception.trackers import TrackerSettings
from rcp_planner.prediction.settings import PredictionSettings
from rcp_planner.robot.calibration.state import LoopState
from rcp_planner.robot.calibration.state_format import FORMAT, decode, encode
from rcp_planner.robot.conditions import differences
from rcp_planner.stored import check_types

STATE, PENDING = "state.json", "pending.json"
GROUPS = (PredictionSettings, TrackerSettings, FilterSettings)
FREE = ("rule", "spacing", "rollouts")  # may change: no score depends on them


def state_folder(out: str | None) -> Path:
    """`out` if a calibrator has worked there before, or else a folder with no results in it."""
    if out and (Path(out).expanduser() / STATE).is_file():
        return Path(out).expanduser().absolute()
    return output_folder(out, "robot")


def read_state(folder: Path) -> tuple[LoopState, dict[str, Any]]:
    """A folder's state and the settings that it was saved with. A calibrator may be using it."""
    path = folder / STATE
    data = read_json(path)
    check_format(data, FORMAT, str(path))
    try:
        for name in ("alpha", "delta", "first radius"):  # which every version has saved
            check_types(data["settings"][name], float, name)
        if data["monitor"] is None:  # only a simulation runs without one
            raise KeyError("monitor")
        return decode(data), data["settings"]
    except (KeyError, TypeError, ValueError) as error:
        why = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise BadInput(f"{path} is damaged ({why}); restore it, or choose another `out`") from None


class StateStore:
    """Saves the calibrator's state so that `kill -9` or a power cut loses no finished rollout."""

    def __init__(self, folder: Path, settings: Mapping[str, object]) -> None:
        """`settings`: what the scores depend on. Only r_max may rise later, and `FREE` change."""
        self._folder, self._settings = folder, json.loads(json.dumps(settings))
        self.changed = ""  # the settings that differ from those that were loaded, in words
        self._exported: dict[str, Certificate | None] = {}
        self._lock = (folder / ".lock").open("w")
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self.close()
            raise BadInput(f"another calibrator is using {folder}; choose another `out`") from None

    def close(self) -> None:
        """Let another calibrator use the folder."""
        self._lock.close()

    def load(self) -> LoopState | None:
        """The saved state, or None in a new folder."""
        path = self._folder / STATE
        if not path.exists():
            return None
        state, saved = read_state(self._folder)
        # A setting that is newer than the folder had its default then.
        defaults = {k: v for group in GROUPS for k, v in asdict(group()).items() if k not in saved}
        saved |= {k: v for k, v in json.loads(json.dumps(defaults)).items() if k in self._settings}
        now, free = self._settings, set(FREE)
        self.changed = differences(saved, now)
        if BUDGET in (saved.get("rule"), now.get("rule")):  # which keeps no scores
            return state
        if isinstance(saved.get("r_max"), int | float) and now["r_max"] > saved["r_max"]:
            free.add("r_max")
            if all(each["first radius"] == each["r_max"] for each in (saved, now)):
                free.add("first radius")
        for name, value in saved.items():
            if name not in free and now.get(name) != value:
                raise BadInput(
                    f"{path} was made with {name} = {value!r}, not {now.get(name)!r}; "
                    "restore that setting, or choose another `out`"
                )
        return state

    def save(self, state: LoopState) -> None:
        """Write the state first: the other files follow from it, also after a crash."""
        data = {"format": FORMAT, "settings": self._settings, **encode(state)}
        write_json(self._folder / STATE, data, replace=True)
        for name, certificate in (
            ("certificate.json", state.certificate),
            (PENDING, state.pending),
        ):
            if name in self._exported and certificate is self._exported[name]:
                continue
            if certificate is not None:
                if name != PENDING:
                    self._archive(certificate, state.offer.episode)
                write_json(self._folder / name, certificate.to_dict(), replace=True)
            elif name == PENDING:
                (self._folder / name).unlink(missing_ok=True)
            self._exported[name] = certificate

    def _archive(self, certificate: Certificate, episode: int) -> None:
        path = self._folder / "certificates" / f"episode-{episode:06d}.json"
        path.parent.mkdir(exist_ok=True)
        if not path.exists():
            certificate.save(path)
