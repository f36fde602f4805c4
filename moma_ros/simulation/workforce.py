"""The workers of a simulated team."""

from collections.abc import Mapping

from moma_ros.analysis.shift import Shift, TaskLog
from moma_ros.record.record import Record
from moma_ros.scenario import Scenario
from moma_ros.shift.worker import Worker
from moma_ros.simulation.base import Base

_LONGEST_DRIVE = 900.0  # Seconds of driving with no change on the board.


class Workforce:
    """A worker that has a `service` waits for `work` seconds, as one that has none does."""

    def __init__(self, scenario: Scenario, bases: Mapping[int, Base]):
        self._scenario = scenario
        self._bases = {
            name: bases[scenario.index(name)] for name, w in scenario.workers.items() if w.charge
        }
        self.workers: dict[int, Worker] = {}  # Those whose agents run.
        self._log = TaskLog()
        self._record: Record | None = None
        self._flat: dict[str, float] = {}  # When each battery first ran flat.
        self._charges = dict.fromkeys(self._bases, 0.0)
        self._busy_at = 0.0

    def follow(self, record: Record, now: float) -> None:
        """After each tick."""
        if not self._record or record.board is not self._record.board:
            self._busy_at = now
        self._record = record
        self._log.follow(record.board)
        names = self._scenario.names
        states = {names[index]: each.activity.state for index, each in self.workers.items()}
        for name, base in self._bases.items():
            if base.charge <= 0:
                self._flat.setdefault(name, now)
            # An idle robot's battery fills up too, but no task waits for that.
            is_charging = states.get(name) == "charging" and base.charge > self._charges[name]
            if is_charging and record.board.open:
                self._busy_at = now
            self._charges[name] = base.charge
        is_working = "working" in states.values()
        is_coming = self.to_come and self._scenario.tasks[-self.to_come].posted > now
        if is_working or is_coming:
            self._busy_at = now

    @property
    def to_come(self) -> int:
        posted = sum(self._record.board.listed.values()) if self._record else 0
        return len(self._scenario.tasks) - posted

    @property
    def is_done(self) -> bool:
        return not (self.to_come or (self._record and self._record.board.open))

    def is_at_a_standstill(self, moved_at: float, now: float) -> bool:
        """For longer than any worker waits before it gives a task up."""
        patience = 5 * max(worker.timeout for worker in self._scenario.workers.values())
        return now - max(self._busy_at, min(moved_at, self._busy_at + _LONGEST_DRIVE)) > patience

    def shift(self, now: float, with_reasons: bool) -> Shift:
        """The reasons why tasks wait take long to find."""
        workers = {self._scenario.names[index]: each for index, each in self.workers.items()}
        holders = {name: each.task.name for name, each in workers.items() if each.task}
        refusals = {name: each.refusals() for name, each in workers.items() if with_reasons}
        batteries = {name: base.charge for name, base in self._bases.items()}
        shift = self._log.shift(holders, refusals, batteries, round(now, 2))
        return shift._replace(to_come=self.to_come, flat=dict(self._flat))
