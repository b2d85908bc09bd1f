"""Where released modules and names live now. The old ones import with a DeprecationWarning."""

import importlib
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

PREFIX = "rcp_planner."

# "module": its new path. "module:name": a name that was renamed, or that went elsewhere.
MOVED = {
    "conformal.calibration:EXPLICIT": "conformal.settings:EXPLICIT",
    "conformal.episodes": "conformal.settings",
    "conformal.stored": "stored",
    "control.predictive.plans:OFF_PATH": "control.predictive.course:OFF_PATH",
    "perception.obstacles.layer:OVERHEAD": "perception.obstacles.sight:BRACKET",
    "robot.driving.walls:JUMP": "perception.poses:JUMP",
    "robot.driving.walls:NEAREST_POSE": "perception.poses:NEAREST_POSE",
    "robot.driving.walls:POSES": "perception.poses:POSES",
    "nodes.filter_output": "nodes.filter.output",
    "nodes.markers": "nodes.filter.markers",
    "nodes.live_calibrator": "nodes.calibration.live",
    "nodes.robot_calibrator": "nodes.calibration.robot",
    "nodes.run_calibrator": "nodes.calibration.simulated",
    "nodes.run_calibrator:MOST_FLAWED": "study.graph.episodes:MOST_FLAWED",
    "nodes.recorder": "nodes.calibration.recorder",
    "nodes.replay": "nodes.calibration.replay",
    "nodes.gazebo": "nodes.simulation.gazebo",
    "nodes.stage": "nodes.simulation.scene_publisher",
    "nodes.stage:Stage": "nodes.simulation.scene_publisher:ScenePublisher",
    "nodes.predictor:Anchored": "nodes.simulation.anchored_predictor:Anchored",
    "nodes.convert:agents_message": "nodes.simulation.messages:agents_message",
    "nodes.convert:odometry_message": "nodes.simulation.messages:odometry_message",
    "nodes.convert:read_offer": "nodes.convert:read_radius_update",
    "recordings.intake": "perception.tracker_reader",
    "recordings.intake:Intake": "perception.tracker_reader:TrackerReader",
    "recordings.merge": "perception.merge",
    "recordings.messages": "perception.messages",
    "recordings.messages:EVENT_KINDS": "scoring.messages:EVENT_KINDS",
    "recordings.messages:SETTINGS_FORMAT": "scoring.messages:SETTINGS_FORMAT",
    "recordings.messages:pack_settings": "scoring.messages:pack_settings",
    "recordings.messages:read_deployment": "scoring.messages:read_deployment",
    "recordings.messages:read_event": "scoring.messages:read_event",
    "recordings.messages:read_settings": "scoring.messages:read_settings",
    "recordings.rollout": "scoring.rollout",
    "recordings.rollout:MOSTLY_UNCHECKED": "scoring.certification:MOSTLY_UNCHECKED",
    "recordings.rollout:certify_rollouts": "scoring.certification:certify_rollouts",
    "recordings.scorer": "scoring.scorer",
    "recordings.tables.columns:PEOPLE": "recordings.tables.names:PEOPLE",
    "recordings.tables.columns:ROBOTS": "recordings.tables.names:ROBOTS",
    "recordings.tables.samples:FAST": "recordings.motion:FAST",
    "recordings.tables.samples:SLOW": "recordings.motion:SLOW",
    "recordings.tables.table:EVERYONE": "recordings.tables.settings:EVERYONE",
    "recordings.trackers": "perception.trackers",
    "recordings.transforms": "perception.transforms",
    "recordings.truth": "scoring.actual_paths",
    "service": "robot",
    "service.assembly": "robot.assembly",
    "service.assembly:check_robot": "robot.calibration.assembly:check_robot",
    "service.assembly:make_robot_ledger": "robot.calibration.assembly:make_robot_loop",
    "service.assembly:make_scenario_ledger": "study.graph.assembly:make_scenario_loop",
    "service.director": "study.graph.body_driver",
    "service.director:Director": "study.graph.body_driver:BodyDriver",
    "service.guard": "robot.command_guard",
    "service.guard:Guard": "robot.command_guard:CommandGuard",
    "service.inputs": "robot.inputs",
    "service.inputs:Motion": "perception.odometry:Motion",
    "service.inputs:read_motion": "perception.odometry:read_motion",
    "service.inputs:yaw_turn": "perception.odometry:yaw_turn",
    "service.ledger": "robot.calibration.loop",
    "service.ledger:Ledger": "robot.calibration.loop:CalibrationLoop",
    "service.ledger:LedgerState": "robot.calibration.state:LoopState",
    "service.ledger:MAX_REASONS": "robot.calibration.journal:MAX_REASONS",
    "service.ledger:MAX_TRIES": "robot.calibration.rules.explicit:MAX_TRIES",
    "service.ledger:RESTARTED": "scoring.flaws:RESTARTED",
    "service.ledger:TOO_FEW_WHOLE": "scoring.flaws:TOO_FEW_WHOLE",
    "service.ledger:adopt": "robot.calibration.adoption:adopt",
    "service.ledger:first_state": "robot.calibration.state:first_state",
    "service.lookout": "robot.live_predictor",
    "service.lookout:Lookout": "robot.live_predictor:LivePredictor",
    "service.offer": "robot.radius_gate",
    "service.offer:Offer": "robot.radius_gate:RadiusUpdate",
    "service.reckoning": "robot.dead_reckoning",
    "service.reckoning:Reckoning": "robot.dead_reckoning:DeadReckoning",
    "service.rounds": "study.graph.rollout_schedule",
    "service.rounds:Rounds": "study.graph.rollout_schedule:RolloutSchedule",
    "service.settings": "robot.settings",
    "service.settings:ServiceSettings": "robot.calibration.settings:ServiceSettings",
    "service.store": "robot.calibration.state_store",
    "service.store:Store": "robot.calibration.state_store:StateStore",
    "service.tape": "study.graph.rollout_buffer",
    "service.tape:Tape": "study.graph.rollout_buffer:RolloutBuffer",
    "service.witness": "scoring.driving",
    "service.witness:OTHER_RADIUS": "scoring.flaws:OTHER_RADIUS",
    "service.witness:PARKED": "scoring.flaws:PARKED",
    "service.witness:Witness": "scoring.driving:FilterHistory",
    "study.drawing": "reports.study_figures",
    "study.page": "reports.page",
    "study.recording_figures": "reports.recording_figures",
    "study.recording_report": "reports.recording_report",
    "study.report": "reports.study_report",
    "study.settings:RunSettings": "conformal.settings:RunSettings",
    "study.theory": "reports.theory_sections",
    "study.tubes": "reports.tube_figures",
}
_SPLIT = {key.partition(":")[0] for key in MOVED} - MOVED.keys()  # still there, less some names


def _module(path: str) -> ModuleType:
    return importlib.import_module(PREFIX + path)


def _warn(old: str, new: str, stacklevel: int) -> None:
    text = f"{PREFIX}{old} is now {PREFIX}{new}".replace(":", ".")
    warnings.warn(text, DeprecationWarning, stacklevel=stacklevel + 1)


def _moved_name(module: str, name: str) -> Any:
    old = f"{module}:{name}"
    if old not in MOVED:
        raise AttributeError(f"module {PREFIX + module!r} has no attribute {name!r}")
    _warn(old, MOVED[old], stacklevel=2)
    home, _, new = MOVED[old].partition(":")
    return getattr(_module(home), new)


class _OldModule(ModuleType):
    """Stands at an old path, and passes reads and writes on to the new one."""

    def _home(self, name: str) -> tuple[ModuleType, str]:
        old = self.__name__.removeprefix(PREFIX)
        home, _, new = MOVED.get(f"{old}:{name}", f"{MOVED[old]}:{name}").partition(":")
        return _module(home), new

    def __getattr__(self, name: str) -> Any:
        if name == "__all__":
            return [key for key in dir(self) if not key.startswith("_")]
        if name.startswith("__") or "__path__" in vars(self):  # old modules are imported anew
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        old = f"{self.__name__.removeprefix(PREFIX)}:{name}"
        if old in MOVED:
            _warn(old, MOVED[old], stacklevel=2)
        return getattr(*self._home(name))

    def __setattr__(self, name: str, value: Any) -> None:
        if name.startswith("__") or "__path__" in vars(self):
            super().__setattr__(name, value)
        else:
            setattr(*self._home(name), value)

    def __dir__(self) -> list[str]:
        if "__path__" in vars(self):
            return list(vars(self))
        old = self.__name__.removeprefix(PREFIX)
        names = (key.partition(":")[2] for key in MOVED if key.startswith(f"{old}:"))
        return [*dir(_module(MOVED[old])), *names]


class _SplitLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module)["__getattr__"] = partial(_moved_name, self.name.removeprefix(PREFIX))


class MovedFinder:
    """An entry for `sys.meta_path` that serves the table."""

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """The spec of an old or a split module; None for any other."""
        old = fullname.removeprefix(PREFIX) if fullname.startswith(PREFIX) else ""
        if old in MOVED:
            package = any(key.startswith(f"{old}.") for key in MOVED)
            return ModuleSpec(fullname, self, is_package=package)  # type: ignore[arg-type]
        spec = PathFinder.find_spec(fullname, path) if old in _SPLIT else None
        if spec is not None and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _SplitLoader(fullname, spec.loader.path)
        return spec

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        """The stand-in for an old module."""
        return _OldModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        """Import the new module, and warn at the line that asked for the old one."""
        old = module.__name__.removeprefix(PREFIX)
        _module(MOVED[old])
        _warn(old, MOVED[old], stacklevel=2)


def install() -> None:
    """Make the old paths importable. The package does this as it is imported."""
    if not any(isinstance(finder, MovedFinder) for finder in sys.meta_path):
        sys.meta_path.insert(0, MovedFinder())
