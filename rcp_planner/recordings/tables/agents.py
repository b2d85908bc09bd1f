"""Who in a table is an agent. What is not known to be one, or to be none, is asked about."""

import re
import shlex
from collections import Counter
from fnmatch import fnmatchcase

import numpy as np

from rcp_planner.errors import BadInput
from rcp_planner.recordings.sources import NoAgents
from rcp_planner.recordings.tables.cells import Texts, is_number
from rcp_planner.recordings.tables.columns import Layout
from rcp_planner.recordings.tables.filters import Mask
from rcp_planner.recordings.tables.names import PEOPLE, ROBOTS, THINGS, VEHICLES, some, words
from rcp_planner.recordings.tables.settings import EVERYONE

UNLABELLED = "none"
_SLOT = re.compile(r"^field\.\w*[a-z]\d+\.|\[\d+\]|[./]\d+[./]")  # a place in a message's list
_PARTS = {"marker", "unlabeled", "joint", "keypoint", "kp", "landmark", "corner", "bone", "anchor"}


class Selection:
    """Chooses rows by label, id and column name. `kept` and `left_out` count them by name."""

    def __init__(self, layout: Layout, file: str, labels: tuple[str, ...], ego_id: str) -> None:
        self._layout, self._file, self._ego_id = layout, set(words(file)), ego_id
        self._chosen = [label.lower() for label in labels]
        self._unmatched = {*self._chosen, ego_id} - {EVERYONE, ""}
        self._unknown: Counter[str] = Counter()
        self.kept: Counter[str] = Counter()
        self.left_out: Counter[str] = Counter()
        if not labels:
            self._check_names()

    def select(self, agent: str, ids: Texts | None, labels: Texts | None, rows: Mask) -> Mask:
        """Those of `rows` that are agents', in the columns of `agent`: "" in a long table."""
        if self._is_ego(agent) or (not self._chosen and (VEHICLES | THINGS) & set(words(agent))):
            self.left_out[agent] += int(rows.sum())
            return np.zeros_like(rows)
        if ids is not None:
            others = [self._is_other(who) for who in ids.distinct]
            counts = np.bincount(ids.codes[rows], minlength=len(others)) * others
            self.left_out += Counter(dict(zip(ids.distinct, counts.tolist(), strict=True)))
            rows = rows & ~np.array(others)[ids.codes] if any(others) else rows
        names = [""] if labels is None else [label.lower() for label in labels.distinct]
        codes = np.zeros(len(rows), np.int32) if labels is None else labels.codes
        verdicts = [self._is_agent(agent, label, len(names) == 1) for label in names]
        counts = np.bincount(codes[rows], minlength=len(names))
        for label, verdict, count in zip(names, verdicts, counts.tolist(), strict=True):
            tally = {True: self.kept, False: self.left_out, None: self._unknown}[verdict]
            by_file = verdict is False and not (label or self._chosen)
            name = label or (UNLABELLED if len(names) > 1 else "" if ids is not None else agent)
            tally += Counter({"the file's name" if by_file else name: count})
        return np.asarray(rows & np.array([bool(verdict) for verdict in verdicts])[codes])

    def conclude(self) -> list[str]:
        """Ask about unknown labels, once all rows have been seen. Returns any warnings."""
        if self._unknown:
            found = some([f"{label} ({count} rows)" for label, count in self._unknown.items()])
            example = shlex.quote(",".join([*(self.kept or self._unknown)][:4]))
            raise BadInput(
                f"it is not known whether these labels are agents: {found}; name those to keep, as "
                f"in --labels {example}, or pass --labels {EVERYONE}"
            )
        self.left_out = +self.left_out
        others = some(sorted(self.left_out), 5)
        what = "no agent's" if THINGS & set(words(others)) else "a robot's or a vehicle's"
        what = f"not among --labels ({others})" if self._chosen else f"{what}, by {others}"
        if self.left_out and not self.kept:
            what = what if others else "unlabelled (name the column with --columns label=NAME)"
            raise NoAgents(f"all rows are {what}; --labels {EVERYONE} keeps them")
        warnings = [
            f"{'--ego-id' if name == self._ego_id else '--labels'} {name} matches nothing"
            for name in sorted(self._unmatched)
        ]
        count = self.left_out.total()
        return warnings + [f"{count} rows are left out as {what}"] * bool(count)

    def _is_ego(self, name: str) -> bool:
        wide = name in self._layout.positions and words(name) == words(self._ego_id)
        if found := bool(self._ego_id and name) and (name == self._ego_id or wide):
            self._unmatched.discard(self._ego_id)
        return found

    def _is_other(self, who: str) -> bool:
        robot = not (self._chosen or who.isdecimal()) and bool(ROBOTS & set(words(who)))
        return self._is_ego(who) or robot

    def _is_agent(self, agent: str, label: str, alone: bool) -> bool | None:
        """None if that is not known. A label is `alone` if every row has it."""
        if self._chosen:
            names = {label or UNLABELLED, agent.lower(), "".join(words(agent))} - {""}
            hits = {p for p in self._chosen for n in names if n == p or fnmatchcase(n, p)}
            self._unmatched -= hits
            return EVERYONE in self._chosen or bool(hits)
        parts, layout = set(words(label)), self._layout
        if VEHICLES & parts:
            return False
        if (PEOPLE | THINGS) & parts:
            return None if PEOPLE & parts and THINGS & parts else bool(PEOPLE & parts)
        if not alone or (label and not is_number(label)):
            return None
        if PEOPLE & self._file or layout.has_robot:
            return True
        one = layout.id is None and len(layout.positions) == 1
        return not self._file & (
            VEHICLES - {"train", "av"} if one else {"veh", "vehicle", "vehicles"}
        )

    def _check_names(self) -> None:
        """Several sets of x and y are agents if they are named as such, or numbered alike."""
        layout = self._layout
        named = {
            name: words(name)
            for name, columns in layout.positions.items()
            if layout.own[name].id is None
            and columns[0] not in layout.given
            and not ((VEHICLES | THINGS) & set(words(name)) or self._is_ego(name))
        }
        if len(named) < 2:
            return
        if _SLOT.search(first := layout.names[layout.positions[next(iter(named))][0]]):
            raise BadInput(
                f"{first} and its like are places in a list with no ids, which need not each hold "
                f"one agent; calibrate on the bag, or if they do, pass --labels {EVERYONE}"
            )
        stems = {tuple(re.sub(r"^(\d+|\w)$", "#", w) for w in parts) for parts in named.values()}
        strange = {s for s in stems if not set(s) <= {*PEOPLE, "#"} or s.count("#") > 1}
        if not strange or (
            len(stems) == 1
            and sum(word.isdecimal() for word in next(iter(named.values()))) > 0
            and all(len(set(filter(str.isdecimal, parts))) == 1 for parts in named.values())
            and not _PARTS & set(*stems)
            and ":" not in "".join(named)  # a subject, and one of its markers
        ):
            return
        raise BadInput(
            f"it has positions of {some(list(named))}, and it is not known which are agents; name "
            f"them, as in --labels {shlex.quote(next(iter(named)))}, or pass --labels {EVERYONE}"
        )


def lookalikes(ids: set[str]) -> list[str]:
    """A warning if two names differ only in case or punctuation, or if one has a stray byte."""
    first: dict[str, str] = {}
    for name in sorted(name for name in ids if re.search(r"[^\W\d]", name)):
        if re.search(r"\\x[89a-f]", name):
            return [f"the id {name} is not UTF-8; check that it is spelt alike in every row"]
        bare = re.sub(r"(?<!\d)[\W_]|[\W_](?!\d)", "", name)
        if (other := first.setdefault(bare.casefold(), name)) != name:
            return [f"{other!r} and {name!r} are taken for two agents; spell one agent's id alike"]
    return []
