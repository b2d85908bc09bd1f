"""The calibrator of a simulated run, which also records it and writes its results."""

import sys
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import NoReturn

from nav_msgs.msg import Odometry
from tqdm import tqdm

from rcp_planner.conformal.settings import CONFIRM, CalibrationSettings, RunSettings
from rcp_planner.files import output_folder
from rcp_planner.msg import AgentArray, FilterStatus, RolloutEvent
from rcp_planner.nodes.base import GraphNode
from rcp_planner.nodes.calibration.live import LiveCalibrator
from rcp_planner.nodes.calibration.recorder import Recorder
from rcp_planner.nodes.convert import CommandFormat
from rcp_planner.nodes.simulation.decoding import decoding
from rcp_planner.perception.messages import read_frame, read_stamp
from rcp_planner.perception.odometry import read_motion
from rcp_planner.perception.serialised import read_header_stamp
from rcp_planner.prediction.types import Forecast
from rcp_planner.scoring.rollout import Rollout
from rcp_planner.study.gains import calibration_settings
from rcp_planner.study.graph.episodes import RunEpisodes
from rcp_planner.study.graph.rollout_buffer import RolloutBuffer
from rcp_planner.study.results import episode_line, write_results
from rcp_planner.worlds.scenario import Scenario

BATCH = 30  # messages of a running rollout that are read in one go, which takes half the time


class RunCalibrator(LiveCalibrator):
    """Ends the run after its last episode. Only a run that got there has a certificate.json."""

    def __init__(self, node: GraphNode, scenario: Scenario) -> None:
        node.values |= vars(calibration_settings(scenario, node.values))
        self._confirms = node.settings(CalibrationSettings).rule == CONFIRM
        self._scenario, self._run = scenario, node.settings(RunSettings)
        self._episodes = RunEpisodes(scenario, node.values)
        self._out = output_folder(self._run.out, scenario.name)
        self._time = 0  # the latest stamp, which is quicker to read than the ROS clock
        self._recorder = recorder = Recorder(node, self._out / "bag", lambda: self._time)
        super().__init__(node, self._episodes.loop, recorder)
        self._buffer = RolloutBuffer(scenario, node.lockstep)
        self._finished: deque[Rollout] = deque()  # scored, with some of their messages still due
        self._waiting: deque[tuple[Callable[[bytes], None], bytes]] = deque()
        total = self._run.episodes * self._run.rollouts
        self._bar = _progress_bar(None if self._confirms else total)  # a trial takes what it takes
        node.on_close(self._write)

        commands = CommandFormat.of(scenario)
        for kind, topic, callback in (
            (AgentArray, "agents", self._on_agents),
            (Odometry, "odom", self._on_odometry),
            (FilterStatus, "filter_status", self._on_status),
            (commands.type, commands.topic, None),
            (commands.type, commands.nominal_topic, None),
        ):
            hear = None if callback is None else partial(self._queue, decoding(kind, callback))
            recorder.listen(kind, topic, hear, node.qos.stream, raw=True)
        self.offer()

    def on_forecast(self, forecast: Forecast) -> None:
        """Keep it for the report too."""
        self._buffer.hear_forecast(forecast)
        super().on_forecast(forecast)

    def on_event(self, message: RolloutEvent) -> None:
        """Take it after the messages that came before it."""
        self._catch_up()
        super().on_event(message)

    def _queue(self, hear: Callable[[bytes], None], serialised: bytes) -> None:
        """Nothing is due before a rollout's end, so until then its messages can wait."""
        self._time = read_header_stamp(serialised)
        self._waiting.append((hear, serialised))
        if len(self._waiting) >= BATCH or not self.scorer.running:
            self._catch_up()

    def _catch_up(self) -> None:
        while self._waiting:
            hear, serialised = self._waiting.popleft()
            hear(serialised)

    def _on_agents(self, message: AgentArray) -> None:
        frame = read_frame(message)
        self._buffer.hear_frame(frame)
        self.scorer.hear_frame(frame)
        self.settle()

    def _on_odometry(self, message: Odometry) -> None:
        self._buffer.hear_motion(read_motion(message), read_stamp(message.header))
        self._book_ready()

    def _on_status(self, message: FilterStatus) -> None:
        self._buffer.hear_command(message.command, message.status, read_stamp(message.header))
        self._book_ready()

    def settle(self) -> None:
        """Book the finished rollouts, once the ego's part of them has been heard as well."""
        self._finished.extend(self.scorer.collect())
        self._book_ready()

    def _book_ready(self) -> None:
        while self._finished and (self._finished[0].flaw or self._buffer.holds(self._finished[0])):
            records = self._episodes.records
            before = len(records)
            rollout = self._episodes.add(self._finished.popleft(), self._buffer.cut)
            self._bar.update(not rollout.flaw)
            if len(records) > before:
                self._bar.write(episode_line(records[-1]), file=sys.stderr)
                self.node.finished = len(records) == self._run.episodes
            if self._confirms:  # the simulator waits to hear whether the episode goes on
                self.offered = None
            self.announce(rollout)

    def _write(self) -> None:
        self._bar.close()
        self._recorder.close()
        settings, certificate = self.loop.calibration, self._episodes.certificate
        if self._episodes.records and certificate is not None:
            rules = {settings.rule: self._episodes.records}
            write_results(self._out, self._scenario, settings, rules)
            if self.node.finished:
                certificate.save(self._out / "certificate.json")
                print(certificate.summary, file=sys.stderr)
            print(f"report: {self._out / 'report.html'}", file=sys.stderr)


def _progress_bar(total: int | None) -> "tqdm[NoReturn]":
    """A log, such as `ros2 launch` keeps, gets the bar as a whole line now and then."""
    if sys.stderr.isatty():
        return tqdm(total=total, unit="rollout", leave=False)
    return tqdm(total=total, unit="rollout", leave=False, file=_Lines(), mininterval=5, ncols=80)


class _Lines:
    """A stream that turns each drawing of the bar into a line."""

    def write(self, text: str) -> None:
        if text.strip():
            print(text.strip(), file=sys.stderr, flush=True)

    def flush(self) -> None:
        """Each line is flushed as it is written."""
