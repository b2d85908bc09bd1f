"""A robot's `out`, read without disturbing the calibrator that may be using it."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from rcp_planner.conformal.certificate import NO_BASIS, Certificate
from rcp_planner.conformal.settings import BUDGET, CONFIRM, EXPLICIT
from rcp_planner.conformal.trials import TrialState
from rcp_planner.errors import BadInput
from rcp_planner.recordings.audit.result import incident_figures
from rcp_planner.reports.claims import encounters_needed, standing
from rcp_planner.robot.calibration.adoption import reviewed
from rcp_planner.robot.calibration.claim import Claim
from rcp_planner.robot.calibration.journal import MAX_RADII, Change
from rcp_planner.robot.calibration.state import LoopState
from rcp_planner.robot.calibration.state_store import STATE, read_state
from rcp_planner.scoring.outcomes import outcome_warnings, summarise
from rcp_planner.scoring.rollout import whole_scores


@dataclass(frozen=True)
class RobotFolder:
    """What the folder held at one instant."""

    path: Path
    state: LoopState  # with a certificate of version 0.1 held to today's checks
    settings: dict[str, Any]
    saved: float  # seconds since 1970
    earlier: list[Change]  # from certificates/, older than the journal and without their times
    unread: list[str]  # why some of certificates/ are missing from those

    @property
    def now(self) -> Change:
        """The radius in force, and its basis."""
        state, offer, certificate = self.state, self.state.offer, self.state.certificate
        since = state.journal.radii[-1].stamp if state.journal.radii else 0
        if certificate is None or not offer.certified:
            return Change(since, offer.episode, offer.radius, NO_BASIS, offer.reason)
        return Change(since, offer.episode, offer.radius, certificate.basis, certificate.reason)

    @property
    def changes(self) -> list[Change]:
        """The journal's, oldest first, ending with `now`."""
        return [*self.state.journal.radii[:-1], self.now]

    @property
    def counted(self) -> tuple[Certificate, Claim] | None:
        """The certificate and the claim in force, if the rule is the budget."""
        certificate, claim = self.state.certificate, self.state.claim
        return (certificate, claim) if certificate and certificate.budget and claim else None

    @property
    def trials(self) -> TrialState | None:
        """The confirm rule's state, if that is the rule."""
        return self.state.trials if self.settings.get("rule") == CONFIRM else None

    @property
    def progress(self) -> tuple[int, int | None]:
        """Rollouts so far, and the least that the next decision takes, if the folder says."""
        trials, size = self.trials, self.settings.get("rollouts")
        if self.counted:
            return self.counted[1].counts.encounters, encounters_needed(self.counted[0])
        if trials is None:
            return len(whole_scores(self.state.rollouts)), size
        if trials.trial is None:
            return max(0, (size or 0) - trials.wait), size
        return trials.trial.count, trials.trial.count + trials.remaining

    @property
    def lately(self) -> dict[str, float]:
        """The outcomes of the latest rollouts under the radius in force."""
        d_min, delta = self.settings.get("d_min", 0.0), self.settings["delta"]
        return summarise(self.state.rollouts, d_min, delta)

    @property
    def warnings(self) -> list[str]:
        """The certificate's, and those of the rollouts since."""
        certificate = self.state.certificate
        given = () if certificate is None else certificate.warnings
        since = outcome_warnings(self.lately, self.state.offer.radius)
        return list(dict.fromkeys([*given, *(f"lately, {text}" for text in since), *self.unread]))

    def to_dict(self) -> dict[str, Any]:
        """The report's figures, ready for JSON."""
        now, state, journal = self.now, self.state, self.state.journal
        trial = self.trials and self.trials.trial
        return {
            "format": 1,
            "radius": now.radius,
            "certified": now.basis != NO_BASIS,
            "basis": now.basis,
            "reason": now.reason,
            "warnings": self.warnings,
            "rule": self.settings.get("rule", EXPLICIT),
            **dict(zip(("rollouts", "rollouts_needed"), self.progress, strict=True)),
            "trial": trial and asdict(trial) | {"evidence": trial.evidence},
            "pending": state.pending and state.pending.radius,
            "history": [asdict(change) for change in (*self.earlier, *self.changes)],
            "whole": journal.whole,
            "excluded": dict(journal.flaws),
            "contacts": journal.contacts if journal.closest else None,
            "saved": self.saved,
            **(_count_figures(*self.counted) if self.counted else {}),
        }


def _count_figures(certificate: Certificate, claim: Claim) -> dict[str, Any]:
    return {
        **certificate.budget,
        "standing": standing(certificate),
        "incidents": [incident_figures(each) for each in claim.counts.incidents],
        "earlier_claims": [
            {"began": each.began, "ended_as": each.why, **asdict(each.last)}
            for each in claim.earlier
        ],
    }


def read_folder(out: Path) -> RobotFolder:
    """Read `out`, or the robot's folder inside a corridor run's. It takes no lock."""
    path = out.expanduser()
    path = path.parent if path.name == STATE else path
    try:
        if not (path / STATE).exists() and (path / "robot" / STATE).exists():
            path = path / "robot"
        saved = (path / STATE).stat().st_mtime
    except (FileNotFoundError, NotADirectoryError):
        own = "; this run's report is its report.html" * (path / "report.html").exists()
        raise BadInput(
            f"{path} has no {STATE}; give the folder that is a robot's `out`{own}"
        ) from None
    except OSError as error:
        raise BadInput(f"cannot read {path}: {error.strerror}") from None
    state, settings = read_state(path)
    state = replace(
        state,
        certificate=state.certificate and reviewed(state.certificate),
        pending=state.pending and reviewed(state.pending),
    )
    first = state.journal.radii[0].episode if state.journal.radii else state.offer.episode
    return RobotFolder(path, state, settings, saved, *_archive(path, first, settings))


def _archive(path: Path, before: int, settings: dict[str, Any]) -> tuple[list[Change], list[str]]:
    changes, unread = [], []
    for episode in range(max(0, before - MAX_RADII), before):
        file = path / "certificates" / f"episode-{episode:06d}.json"
        if file.exists():
            try:
                c = reviewed(Certificate.load(file))
                changes.append(Change(0, episode, c.radius, c.basis, c.reason))
            except BadInput as error:
                unread.append(f"episode {episode} is missing from the history: {error}")
        elif episode == 0 and settings.get("rule") != BUDGET:
            changes.append(Change(0, 0, settings["first radius"], NO_BASIS, "r_max, assumed"))
    return changes, unread
