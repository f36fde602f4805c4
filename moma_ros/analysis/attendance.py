"""Everybody who has taken part in a run, as one scenario.

To the analysis, an agent that has left or not yet joined is then one that sends no report.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from moma_ros.analysis.snapshot import Membership, Snapshot
from moma_ros.model.user_code import REFERENCE
from moma_ros.protocol.message import Report
from moma_ros.record.model import entry_of, with_roster
from moma_ros.record.record import PRESENT, RETIRED, Entry, Record
from moma_ros.scenario import Scenario

NamedReport = tuple[Sequence[str], Report]  # With the roster that its priorities are for.


class Attendance:
    """`expected` also has those that are known to come later."""

    def __init__(self, own: Scenario, expected: Scenario | None = None):
        self._own = self.everybody = own
        self._expected = expected or own
        self._entries: dict[str, Entry] = {}
        self._roster_id = own.fingerprint, 0
        self._last: dict[str, NamedReport] = {}
        self._unknown: frozenset[int] = frozenset()
        if self._expected is not own:
            self._take([entry_of(own, name) for name in own.names])

    def follow(self, record: Record) -> None:
        if record.roster_id != self._roster_id:
            self._roster_id = record.roster_id
            self._take(record.roster)

    def note(self, name: str, report: NamedReport) -> None:
        self._last[name] = report

    def snapshot(
        self, reports: Mapping[str, NamedReport], is_paused: bool, warnings: Sequence[str] = ()
    ) -> Snapshot:
        everybody = self.everybody
        self._last |= {name: report for name, report in reports.items() if self._is_present(name)}
        living = {
            index: self.widened(*reports[name])
            for index, name in enumerate(everybody.names)
            if name in reports and index not in everybody.absent
        }
        former = {
            index: (self._entries[name].state, self.widened(*self._last[name]))
            for index in sorted(everybody.absent)
            if (name := everybody.names[index]) in self._last
        }
        unchecked = [
            f"the objective of {everybody.names[index]} is Python code that this file does not "
            "name, so nothing here checks the team's decision"
            for index in sorted(self._unknown.intersection(living))
        ]
        changed = None if everybody is self._own else everybody
        membership = Membership(changed, former, is_paused, (*warnings, *unchecked), self._unknown)
        return Snapshot(living, membership)

    def widened(self, names: Sequence[str], report: Report) -> Report:
        """With a priority of zero for each that it does not know."""
        everybody = self.everybody
        if names == everybody.names:
            return report
        both = np.zeros((2, len(everybody.names)))
        both[:, [everybody.index(name) for name in names]] = report.priorities, report.preference
        return report._replace(priorities=both[0], preference=both[1])

    def _is_present(self, name: str) -> bool:
        return name not in self._entries or self._entries[name].state == PRESENT

    def _take(self, roster: Sequence[Entry]) -> None:
        expected = self._expected
        known = self._entries or {name: entry_of(expected, name) for name in expected.names}
        entries = {name: entry._replace(state=RETIRED) for name, entry in known.items()}
        for entry in roster:
            if entry.name in known and known[entry.name].state == RETIRED != entry.state:
                self._last.pop(entry.name, None)  # Another robot has its name now.
            entries[entry.name] = entry
        self._entries = entries
        checked = [self._without_strange_code(entry) for entry in entries.values()]
        pairs = enumerate(zip(checked, entries.values(), strict=True))
        self._unknown = frozenset(index for index, (new, old) in pairs if new is not old)
        self.everybody = with_roster(self._own, checked, {}, ())

    def _without_strange_code(self, entry: Entry) -> Entry:
        """An observer imports only code that its own file names."""
        objective = entry.keys.get("objective")
        if isinstance(objective, Mapping):
            objective = objective.get("python")
        if not (isinstance(objective, str) and REFERENCE.fullmatch(objective.strip())):
            return entry
        if any(agent.objective.identity == objective.strip() for agent in self._expected.agents):
            return entry
        return entry._replace(keys={**entry.keys, "objective": 0})
