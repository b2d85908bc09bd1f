"""A simulated graph's run, without ROS: rollouts in, radii and each episode's record out."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from rcp_planner.conformal.certificate import Certificate
from rcp_planner.conformal.settings import CONFIRM, CalibrationSettings
from rcp_planner.errors import RunFailed
from rcp_planner.robot.assembly import Values
from rcp_planner.scoring.flaws import is_unfinished
from rcp_planner.scoring.rollout import Rollout
from rcp_planner.study.confirming import ConfirmEpisode
from rcp_planner.study.gains import Probe
from rcp_planner.study.graph.assembly import make_scenario_loop
from rcp_planner.study.record import Record
from rcp_planner.study.refuting import checked, limited
from rcp_planner.study.results import episode_record, vet, void_if_infeasible
from rcp_planner.study.rollouts import Batch
from rcp_planner.worlds.scenario import Scenario

MOST_FLAWED = 10  # rollouts in a row, after which the run is given up


class RunEpisodes:
    """The calibration loop, with the checks that only a simulation can make.

    Attributes:
        records: of the episodes that have ended.
    """

    def __init__(self, scenario: Scenario, values: Values) -> None:
        """`values` are the graph's, with a number for κ."""
        confirms = CalibrationSettings.pick(values).rule == CONFIRM
        # A radius that covers and is infeasible loses its certificate, but passes its trial:
        # otherwise a run that starts inside its tubes could never shrink them.
        audit = None if confirms else partial(vet, probe=Probe(scenario, values))
        self._scenario, self.loop = scenario, make_scenario_loop(scenario, values, audit)
        self._confirming = ConfirmEpisode(self.loop) if confirms else None
        self.records: list[Record] = []
        self._batches: list[Batch] = []
        self._flawed = self._unfinished = 0  # in a row; in this episode

    @property
    def certificate(self) -> Certificate | None:
        """The run's result so far. Under confirm it is the last confirmed radius, if any is."""
        state = self.loop.state
        if state.trials is None or state.trials.held is None:
            return state.certificate
        return void_if_infeasible(state.trials.held, self._scenario)

    def add(self, rollout: Rollout, cut: Callable[[Rollout], Batch]) -> Rollout:
        """Book a rollout, and return it as booked. `cut` gives all that happened in a whole one."""
        in_force = self.loop.state.certificate
        booked = (self._confirming or self.loop).add(rollout)
        self._flawed = self._flawed + 1 if booked.flaw else 0
        self._unfinished += is_unfinished(booked.flaw)
        if not booked.flaw:
            self._batches.append(cut(booked))
        over = self.loop.state.offer.episode > len(self.records)
        if self._flawed >= MOST_FLAWED or (over and not self._batches):
            raise RunFailed(f"{self._flawed} rollouts in a row were not whole: {booked.flaw}")
        if over:
            self._close(in_force)
        return booked

    def _close(self, in_force: Certificate | None) -> None:
        loop, batch, issued = self.loop, Batch.join(self._batches), self.loop.state.certificate
        assert issued is not None
        if self._confirming is not None:
            record = self._confirming.record(self._scenario, batch)
            vetted = void_if_infeasible(issued, self._scenario) if issued.certified else issued
        else:
            record = episode_record(self._scenario, batch, in_force, issued)
            record = checked(record, batch.scores, issued.alpha)
            vetted = limited(issued, [*self.records, record])
        self.records.append(_with_unfinished(record, self._unfinished))
        self._batches, self._unfinished = [], 0
        if vetted is not issued:
            loop.deploy(vetted, loop.state.offer.episode)
        self._confirming = self._confirming and ConfirmEpisode(loop)


def _with_unfinished(record: Record, count: int) -> Record:
    """A rollout may have been cut short because it was going badly, so it is not covered."""
    if not count:
        return record
    note = f"episode {record.episode} had {count} unfinished rollouts, which count as uncovered"
    share = record.evaluations / (record.evaluations + count)
    return replace(
        record, tube_coverage=record.tube_coverage * share, warnings=(*record.warnings, note)
    )
