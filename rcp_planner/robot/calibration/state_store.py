"""The calibrator's folder: its state, and every certificate that it has issued.

state.json          replaced in one step after each rollout
certificate.json    the one in force, replaced likewise
certificates/       one file for each radius deployed, never changed
"""

import fcntl
import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from rcp_planner.conformal.certificate import Certificate
from rcp_planner.conformal.monitor import Monitor
from rcp_planner.conformal.radius import check_length
from rcp_planner.errors import BadInput
from rcp_planner.files import check_format, output_folder, read_json, write_json
from rcp_planner.prediction.types import PredictorSpec
from rcp_planner.robot.calibration.loop import LoopState
from rcp_planner.robot.radius_gate import RadiusUpdate
from rcp_planner.scoring.rollout import Rollout

FORMAT = 1
STATE = "state.json"


def state_folder(out: str | None) -> Path:
    """`out` if a calibrator has worked there before, or else a folder with no results in it."""
    if out and (Path(out).expanduser() / STATE).is_file():
        return Path(out).expanduser().absolute()
    return output_folder(out, "robot")


class StateStore:
    """Saves the calibrator's state so that `kill -9` or a power cut loses no finished rollout."""

    def __init__(self, folder: Path, settings: Mapping[str, object]) -> None:
        """`settings`: all that the scores and the radius depend on. They may not change later."""
        self._folder, self._settings = folder, json.loads(json.dumps(settings))
        self._exported: Certificate | None = None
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
        data = check_format(read_json(path), FORMAT, str(path))
        try:
            saved, state = dict(data["settings"]), _decode(data)
        except (KeyError, TypeError, ValueError) as error:
            raise BadInput(f"{path} is damaged ({error!r}); choose another `out`") from None
        for name, value in saved.items():
            if self._settings.get(name) != value:
                raise BadInput(
                    f"{path} was made with {name} = {value}, not {self._settings.get(name)}; "
                    "restore that setting, or choose another `out`"
                )
        return state

    def save(self, state: LoopState) -> None:
        """Write the state first: the other files follow from it, also after a crash."""
        data = {"format": FORMAT, "settings": self._settings, **_encode(state)}
        write_json(self._folder / STATE, data, replace=True)
        certificate = state.certificate
        if certificate is not None and certificate is not self._exported:
            archive = self._folder / "certificates" / f"episode-{state.offer.episode:06d}.json"
            archive.parent.mkdir(exist_ok=True)
            if not archive.exists():
                certificate.save(archive)
            write_json(self._folder / "certificate.json", certificate.to_dict(), replace=True)
            self._exported = certificate


def _encode(state: LoopState) -> dict[str, Any]:
    return {
        "offer": asdict(state.offer),
        "monitor": state.monitor and asdict(state.monitor),
        "certificate": state.certificate and state.certificate.to_dict(),
        "pending": state.pending and state.pending.to_dict(),
        "rollouts": [asdict(rollout) for rollout in state.rollouts],
        "excluded": state.excluded,
        "delta_spent": state.delta_spent,
        "running": state.running,
    }


def _decode(data: dict[str, Any]) -> LoopState:
    monitor = data["monitor"]
    state = LoopState(
        offer=RadiusUpdate(**data["offer"]),
        monitor=monitor and Monitor(**{**monitor, "stakes": tuple(monitor["stakes"])}),
        certificate=data["certificate"] and Certificate.from_dict(data["certificate"]),
        pending=data["pending"] and Certificate.from_dict(data["pending"]),
        rollouts=[
            Rollout(**{**item, "predictor": PredictorSpec(**item["predictor"])})
            for item in data["rollouts"]
        ],
        excluded=Counter(data["excluded"]),
        delta_spent=float(data["delta_spent"]),
        running=bool(data["running"]),
    )
    for length in (state.offer.radius, *(item["score"] for item in data["rollouts"])):
        check_length("each radius and score", length)
    return state
