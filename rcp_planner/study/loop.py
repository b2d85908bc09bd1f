"""The paper's Algorithm 1, for several rules side by side on the same noise."""

import hashlib
import math
import shlex
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.conformal.bounds import quantile_interval
from rcp_planner.conformal.calibration import ROBUST_RULES
from rcp_planner.conformal.quantile import rollouts_needed
from rcp_planner.conformal.settings import CONFIRM, MAX_ROLLOUTS, CalibrationSettings, RunSettings
from rcp_planner.control.settings import FilterSettings
from rcp_planner.errors import BadInput, InsufficientData, unknown_name
from rcp_planner.parallel import ParallelSettings, Pool
from rcp_planner.prediction.types import ANCHORED
from rcp_planner.robot.calibration.loop import CalibrationLoop
from rcp_planner.robot.calibration.state import first_state
from rcp_planner.settings import Rule, Settings
from rcp_planner.study import checkpoint
from rcp_planner.study.batches import Job, run_job, spread
from rcp_planner.study.checkpoint import Course
from rcp_planner.study.confirming import ConfirmEpisode
from rcp_planner.study.gains import Probe, calibration_settings, choose_beta, for_confirming
from rcp_planner.study.record import Findings, Record, shown_episodes, worst_episode
from rcp_planner.study.refuting import checked, limited
from rcp_planner.study.results import DRAWN, episode_record, write_results
from rcp_planner.study.rollouts import Batch
from rcp_planner.study.rules import Updater
from rcp_planner.study.settings import (
    NEED_KAPPA,
    RULE_CHOICE,
    SensitivitySettings,
    StudySettings,
    study_rules,
)
from rcp_planner.worlds.protocols import CALIBRATION, EVALUATION, WITHOUT_EGO
from rcp_planner.worlds.registry import load_scenario, scenario_settings

GROUPS: tuple[type[Settings], ...] = (
    RunSettings,
    StudySettings,
    CalibrationSettings,
    SensitivitySettings,
    ParallelSettings,
)
PLACES = ("out", *ParallelSettings.rules())  # settings that change no result


def all_settings(*further: type[Settings]) -> dict[str, Rule]:
    """The settings that every study takes, and those of `further` groups, by name."""
    groups = (*GROUPS, *further)
    known = {name: rule for group in groups for name, rule in group.rules().items()}
    del known["spacing"]  # simulated rollouts are independent
    return {"rules": RULE_CHOICE, **known, "rule": Rule("explicit or confirm, in place of rules.")}


class Study:
    """A checked study of one scenario. Making it runs rollouts only if κ or β must be estimated."""

    def __init__(self, name: str, values: Mapping[str, object]) -> None:
        """`values` are the `name:=value` arguments, typed or as text."""
        known = all_settings(*scenario_settings(name))
        for given in values:
            if given not in known:
                raise unknown_name("argument", given, known)
        self._name, self._given = name, dict(values)
        self.scenario = load_scenario(name, values)
        self.rules = rules = study_rules(values, self.scenario.study)
        values = {k: v for k, v in {**self.scenario.study, **values}.items() if k != "rule"}
        self.parallel = ParallelSettings.pick(values)
        self.settings, self.options = RunSettings.pick(values), StudySettings.pick(values)
        self._grid, self.probe = SensitivitySettings.pick(values), Probe(self.scenario, values)
        if len(self.probe.radii) < 2:
            raise BadInput("a study needs room to move the radius; raise r_max above r_min")
        self._schedule = [self._sizes(episode) for episode in range(self.settings.episodes)]
        explicit = any(rule in NEED_KAPPA for rule in rules)
        self.calibration = calibration_settings(self.scenario, values, self.probe, explicit)
        beta = choose_beta(self.scenario, self.options.beta, self.probe, "implicit" in rules)
        self._updater = Updater(self.probe, *beta)

    def run(
        self,
        folder: Path,
        pool: Pool | None = None,
        heard: Callable[[str, Record], None] = lambda rule, record: None,
    ) -> dict[str, Any]:
        """Run or resume in `folder`, write the results there, and return results.json's content.

        `heard` is called with each rule's record of each episode, resumed ones included.
        """
        identity = self._identity()
        self._pool = pool or Pool()
        # Rules that deploy one radius in one episode, as all do at first, share its rollouts.
        self._batch = lru_cache(maxsize=2)(lambda *key: spread(self._job(*key), self._pool))
        self._base = cache(lambda stream: self._scores(0, stream, self.probe.r_max))
        stored = checkpoint.load(folder, identity, self._repeats)
        courses = {rule: stored.get(rule, Course()) for rule in self.rules}
        for episode in range(self.settings.episodes):
            due = [r for r, c in courses.items() if len(c.records) == episode and not c.stopped]
            for rule in due:
                self._advance(rule, courses[rule])
            if due:
                checkpoint.save(folder, identity, courses)
            for rule, course in courses.items():
                if episode < len(course.records):
                    heard(rule, course.records[episode])

        rules = {
            rule: self._with_samples(course.records, rule == self.rules[0])
            for rule, course in courses.items()
        }
        results = write_results(
            folder, self.scenario, self.calibration, rules, self._found(courses)
        )
        (folder / checkpoint.NAME).unlink(missing_ok=True)
        return results

    def _repeats(self, record: Record) -> bool:
        """Whether a stored episode's cost and scores come out again, but for rounding."""
        batch = self._batch(record.episode, EVALUATION, record.radius, record.evaluations)
        interval = quantile_interval(batch.scores, 1 - self.calibration.alpha)
        now = (batch.costs.mean(), *(interval or ()))
        then = (record.cost, *(record.true_quantile or ()))
        return len(now) == len(then) and np.allclose(now, then, rtol=1e-5, atol=1e-9)

    def _advance(self, rule: str, course: Course) -> None:
        """One episode: deploy, measure, calibrate, and test whether to stop."""
        record = self._confirm(course) if rule == CONFIRM else self._recalibrate(rule, course)
        change = self.probe.policy_change(record.next_radius, record.radius)
        course.records.append(replace(record, policy_change=change, sample=None))
        limits = (self.options.stop_radius, self.options.stop_policy)
        tests = zip((abs(record.next_radius - record.radius), change), limits, strict=True)
        met = [moved < limit for moved, limit in tests if limit is not None]
        # A trial leaves the radius where it is, and that is no sign of rest.
        course.stopped = bool(met) and all(met) and record.trial is None

    def _confirm(self, course: Course) -> Record:
        episode, settings = len(course.records), for_confirming(self.calibration)
        spec = self.scenario.make_predictor().spec
        course.state = course.state or first_state(settings, spec)
        loop = CalibrationLoop(course.state, settings, self.settings.rollouts, spec=spec)
        radius, running = course.state.offer.radius, ConfirmEpisode(loop)
        job = self._job(episode, CALIBRATION, radius, 0)
        running.run(lambda indices: spread(replace(job, indices=indices), self._pool).scores)
        batch: Batch = self._batch(episode, EVALUATION, radius, self.options.evaluations)
        return running.record(self.scenario, batch)

    def _recalibrate(self, rule: str, course: Course) -> Record:
        episode, in_force = len(course.records), course.certificate
        radius = self.probe.r_max if in_force is None else in_force.radius
        base = {"one_time": CALIBRATION, "split": WITHOUT_EGO}.get(rule)
        scores = self._scores(episode, CALIBRATION, radius) if base is None else self._base(base)
        settings = replace(
            self.calibration, delta=self._schedule[episode if base is None else 0][1]
        )
        issued = self._updater.update(rule, scores, settings, radius, episode)
        batch: Batch = self._batch(episode, EVALUATION, radius, self.options.evaluations)
        record = episode_record(self.scenario, batch, in_force, issued)
        if rule in ROBUST_RULES:
            record = checked(record, scores.max(axis=1), settings.alpha)
            issued = limited(issued, [*course.records, record])
        course.certificate = issued
        return record

    def _sizes(self, episode: int) -> tuple[int, float]:
        """n_j and δ_j, checked against each other."""
        limits, options = self.probe.limits, self.options
        count = math.ceil(round(self.settings.rollouts * options.rollout_growth**episode, 6))
        delta = limits.delta * options.delta_decay**episode
        if count > MAX_ROLLOUTS:
            raise BadInput(f"episode {episode} would run {count} rollouts; lower rollout_growth")
        if delta == 0:
            raise BadInput(f"no δ is left for episode {episode}; raise delta_decay")
        needed = rollouts_needed(limits.alpha, delta, limits.quantile)
        if count < needed:
            note = f"in episode {episode} of the schedule" if episode else ""
            raise InsufficientData(count, needed, limits.alpha, delta, note)
        return count, delta

    def _job(self, episode: int, stream: int, radius: float, count: int) -> Job:
        seed = self.settings.seed
        return Job(self._name, self._given, seed, episode, stream, radius, range(count))

    def _scores(self, episode: int, stream: int, radius: float) -> Array:
        scores = self._batch(episode, stream, radius, self._schedule[episode][0]).agent_scores
        assert scores is not None
        return scores

    def _with_samples(self, records: list[Record], first: bool) -> list[Record]:
        """Run again the few rollouts that the report draws, which spares storing them."""
        anchored = self.scenario.make_predictor().spec.mode == ANCHORED  # else one is drawn
        count, drawn = min(DRAWN if anchored else 1, self.options.evaluations), list(records)
        shown = shown_episodes(len(records), self.options.show) if first else []
        for episode in {*shown, worst_episode(records), len(records) - 1}:
            sample = run_job(self._job(episode, EVALUATION, records[episode].radius, count))
            drawn[episode] = replace(records[episode], sample=sample)
        return drawn

    def _found(self, courses: Mapping[str, Course]) -> Findings:
        words = [f"{name}:={value}" for name, value in self._given.items() if name not in PLACES]
        return Findings(
            shlex.join(["rcp-planner", "study", self._name, *words]),
            self.probe.gains,
            self._updater.beta,
            self._updater.beta_source,
            tuple(rule for rule, course in courses.items() if course.stopped),
            self.options.show,
        )

    def _identity(self) -> dict[str, object]:
        """The settings, and a digest of the survey, which shows up a change in a user's code."""
        own = [group for group in scenario_settings(self._name) if group is not FilterSettings]
        groups = [group.pick(self._given) for group in own]
        groups += [self.settings, self.options, self.scenario.filter, self._grid, self.calibration]
        values = {name: value for group in groups for name, value in asdict(group).items()}
        return {
            "scenario": self._name,
            "rules": self.rules,
            **{name: value for name, value in values.items() if name not in (*PLACES, "show")},
            checkpoint.BEHAVIOUR: hashlib.sha256(repr(self.probe.gains).encode()).hexdigest()[:12],
        }
