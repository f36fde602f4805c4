"""The outcome of a run."""

import math
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np

from moma_ros.analysis.assessment import Assessment, Assessor
from moma_ros.analysis.bounds import Bound
from moma_ros.analysis.disputes import disputes
from moma_ros.analysis.price_ranges import PriceRanges, price_ranges, ranges_json
from moma_ros.analysis.snapshot import Snapshot
from moma_ros.analysis.unreachable import unreachable
from moma_ros.arrays import EMPTY, Vector, largest
from moma_ros.errors import listing
from moma_ros.expr.symbols import named
from moma_ros.laws.status import run_status
from moma_ros.protocol.message import Report
from moma_ros.record.record import PRESENT
from moma_ros.reference.optimum import Optimum
from moma_ros.scenario import Scenario
from moma_ros.team.problem import Agent

VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Public: `scenario`, `history`, the properties, and `to_json`."""

    scenario: Scenario
    snapshot: Snapshot
    assessment: Assessment
    history: dict[str, np.ndarray] | None = field(default=None, kw_only=True)
    samples: tuple[Snapshot, ...] = field(default=(), kw_only=True)  # If it cannot be run again.

    def __repr__(self) -> str:
        return f"<Result after {self.iterations} rounds: x = {self.x}, gap {self.gap:.3g}>"

    @property
    def iterations(self) -> int:
        return self.snapshot.round

    @property
    def seconds(self) -> float | None:
        """Simulated ones. This and the next two are None for a run on ROS."""
        return self.snapshot.usage and self.snapshot.usage.seconds

    @property
    def messages(self) -> int | None:
        return self.snapshot.usage and self.snapshot.usage.messages

    @property
    def bytes(self) -> int | None:
        return self.snapshot.usage and self.snapshot.usage.bytes

    @property
    def settled(self) -> bool:
        """Whether the team met its tolerance."""
        return self.snapshot.settled

    @property
    def status(self) -> str:
        """How the run ended, in one word. docs/results.md lists them."""
        found = self.assessment
        is_verified = is_confirmed(self.scenario.algorithm.law_name, self.optimum_status)
        if found.optimum and self.optimum_status == "given":
            distance = largest(np.nan_to_num(found.x - found.optimum.x))
            is_verified |= distance <= (found.tolerance or 0.0)
        return run_status(
            settled=self.settled,
            impasse=self.snapshot.impasse,
            is_verified=is_verified and not (found.broken_total or self._disputes()),
            is_split=bool(found.parts),
            is_suboptimal=found.is_contradicted,
        ).value

    @property
    def x(self) -> Vector:
        """The agents' mean decision, over the scenario's `variables`. NaN where none holds one."""
        return self.assessment.x

    @property
    def values(self) -> dict[str, Any]:
        """x by name, such as depot or scout.p: a number, a list or rows."""
        found = self.scenario.values(self.x)
        return {name: value for name, value in found.items() if not np.isnan(value).any()}

    @property
    def prices(self) -> dict[str, Any]:
        """For each total, by its text: what one unit of it is worth at the margin."""
        totals = ((each.text, each.shape, each.rows.start) for each in self.scenario.totals)
        return named(self.assessment.prices, totals)

    @property
    def price_ranges(self) -> PriceRanges | None:
        """The `least` and `greatest` of each price that is not unique. None if it is not known."""
        return price_ranges(self.scenario, self.assessment.prices, self.assessment.optimal_prices)

    @property
    def decisions(self) -> dict[str, Vector]:
        """Each living agent's own."""
        names = self.scenario.names
        return {names[index]: report.decision for index, report in self.snapshot.reports.items()}

    @property
    def priorities(self) -> Vector:
        """The mean of the living agents' own priorities."""
        return self.assessment.priorities

    @property
    def objectives(self) -> Vector:
        """Each agent's objective at x; NaN for a lost agent."""
        return self.assessment.objectives

    @property
    def objective(self) -> float:
        """The prioritised sum at x."""
        return self.assessment.objective

    @property
    def optimum(self) -> Optimum | None:
        """From a central solver: `.x` and `.objective`. None if it found none."""
        return self.assessment.optimum

    @property
    def gap(self) -> float:
        return self.assessment.gap

    @property
    def disagreement(self) -> float:
        """The largest distance from an agent's decision to x."""
        return self.assessment.disagreement

    @property
    def bound(self) -> Bound | None:
        return self.assessment.bound

    @property
    def lost(self) -> list[str]:
        """Those that are silent, and have neither left nor been retired."""
        known = {*self.snapshot.reports, *self.scenario.absent}
        return [name for index, name in enumerate(self.scenario.names) if index not in known]

    @property
    def departed(self) -> dict[str, str]:
        """For each agent that has taken part and gone: `left` or `retired`."""
        former = self.snapshot.membership.former if self.snapshot.membership else {}
        return {self.scenario.names[index]: state for index, (state, _) in former.items()}

    @property
    def paused(self) -> bool:
        return bool(self.snapshot.membership and self.snapshot.membership.is_paused)

    @property
    def tasks(self) -> dict[str, dict[str, Any]]:
        """Of a team of workers, by name. docs/tasks.md has the keys."""
        return self.snapshot.shift.to_json() if self.snapshot.shift else {}

    @property
    def parts(self) -> list["Result"]:
        """Of a team that is split, each with its own optimum. To each, the others are lost."""
        return [Result(self.scenario, *part) for part in self.assessment.parts]

    @property
    def warnings(self) -> list[str]:
        """Why the decision should not be trusted. Empty when all is well."""
        settings, found = self.scenario.algorithm, self.assessment
        warnings = self.snapshot.why_unsettled(found.tolerance)
        has_stopped = self.settled or self.snapshot.finished
        if parts := self.parts:
            groups = " | ".join(listing(part.decisions, 4) for part in parts[:6])
            warnings.append(f"split: the team is in {len(parts)} parts that decide apart: {groups}")
        if found.broken_total and has_stopped:
            cure = "; each part uses the whole limit" * bool(parts)
            warnings.append(f"a total is not met: {found.broken_total}{cure}")
        warnings += self._disputes()
        values = {index: report.parameters for index, report in self.snapshot.reports.items()}
        warnings += unreachable(self.scenario, values)
        warnings += self.snapshot.membership.warnings if self.snapshot.membership else ()
        warnings += self.snapshot.shift.warnings if self.snapshot.shift else ()
        if parts:
            warnings += chain.from_iterable(part.warnings for part in parts)
        elif found.optimum and found.is_contradicted:
            distance = largest(np.nan_to_num(found.x - found.optimum.x))
            cure = "do not rely on this decision" if self.settled else "raise `iterations`"
            if settings.law == "paper":
                cure = "the paper's law stops short of it, so lower step_size or use law: exact"
            source = (
                "the reference is" if self.optimum_status == "given" else "a central solver finds"
            )
            warnings.append(
                f"not at the optimum: {source} a better decision {distance:.2g} "
                f"away, with an objective lower by {found.gap:.2g}; {cure}"
            )
        elif not found.optimum and has_stopped and self.optimum_status != "skipped":
            warnings.append(found.note)
        return list(dict.fromkeys([*warnings, *self.scenario.warnings]))

    def _disputes(self) -> list[str]:
        return disputes(self.scenario, self.snapshot.reports)

    @property
    def optimum_status(self) -> str:
        """Of the reference: optimal, unbounded, infeasible, gave up, given or skipped."""
        return self.assessment.status.value

    def to_json(self) -> dict[str, Any]:
        """What `--json` prints."""
        optimum = self.optimum
        bound = self.bound
        source = "gradient_bound" if self.scenario.algorithm.gradient_bound else "largest seen"
        return {
            "version": VERSION,
            "law": self.scenario.algorithm.law_name,
            "iterations": self.iterations,
            "seconds": self.seconds,
            "messages": self.messages,
            "bytes": self.bytes,
            "settled": self.settled,
            "status": self.status,
            "age": self.snapshot.age,
            "priorities": self.priorities.tolist(),
            "agents": self._agents_json(),
            "paused": self.paused,
            "lost": self.lost,
            "parts": [_part_json(part) for part in self.parts],
            "x": finite_list(self.x),
            "values": self.values,
            "prices": self.prices,
            "price_ranges": ranges_json(self.price_ranges),
            "objectives": finite_list(self.objectives),
            "optimum": optimum
            and {"x": finite_list(optimum.x), "objective": finite(optimum.objective)},
            "optimum_status": self.optimum_status,
            "objective": finite(self.objective),
            "gap": finite(self.gap),
            "disagreement": self.disagreement,
            "bound": bound and {**bound._asdict(), "gradient_norm_source": source},
            "note": self.assessment.note,
            "warnings": self.warnings,
            **({"tasks": self.tasks} if self.snapshot.shift else {}),
        }

    def _agents_json(self) -> dict[str, Any]:
        agents = self.scenario.agents
        everybody = {index: (PRESENT, report) for index, report in self.snapshot.reports.items()}
        everybody |= self.snapshot.membership.former if self.snapshot.membership else {}
        return {
            agents[index].name: agent_json(agents[index], report) | {"state": state}
            for index, (state, report) in sorted(everybody.items())
        }


class Results:
    """Makes the Result of each snapshot of a run, whose roster may change."""

    def __init__(
        self, scenario: Scenario, assessed: Scenario | None = None, given: Vector | None = None
    ):
        """`assessed` is the same scenario, with the end that a simulation has given it.

        `given` is as for an Assessor.
        """
        self._first = scenario, assessed
        self._given = given
        self._lay_out(scenario, assessed or scenario)

    def __call__(self, snapshot: Snapshot) -> Result:
        self._follow(snapshot)
        return Result(self._scenario, snapshot, self._assess(snapshot))

    def preview(self, snapshot: Snapshot) -> Result:
        """While a simulation runs. To call a user's objective might change what it does next."""
        self._follow(snapshot)
        assess = self._assess_blindly if self._scenario.has_python_objective else self._assess
        return Result(self._scenario, snapshot, assess(snapshot))

    def rewound(self) -> "Results":
        """For the same run, from its start."""
        return self if self._scenario is self._first[0] else Results(*self._first, self._given)

    def _follow(self, snapshot: Snapshot) -> None:
        everybody = snapshot.membership and snapshot.membership.everybody
        if everybody and everybody is not self._scenario:
            self._lay_out(everybody, everybody)

    def _lay_out(self, scenario: Scenario, assessed: Scenario) -> None:
        self._scenario = scenario
        self._assess = Assessor(assessed, self._given)
        given = EMPTY if self._given is None else self._given
        self._assess_blindly = Assessor(assessed, given, may_evaluate=False)


def is_confirmed(law: str, optimum_status: str | None) -> bool:
    """Whether a team that has settled is known to be at an optimum, if none better was found.

    Only the exact law tests that for itself. `optimum_status` is None where no central solver ran.
    """
    if optimum_status in (None, "gave up", "given", "skipped"):
        return law == "exact"
    return optimum_status == "optimal"


def _part_json(part: Result) -> dict[str, Any]:
    whole = part.to_json()
    kept = ("settled", "status", "x", "values", "optimum", "gap")
    return {"agents": list(whole["agents"]), **{key: whole[key] for key in kept}}


def agent_json(agent: Agent, report: Report) -> dict[str, Any]:
    return {
        "x": report.decision.tolist(),
        "values": agent.values(report.decision),
        "x_avg": report.average.tolist(),
        "priorities": report.priorities.tolist(),
    }


def finite_list(values: Vector) -> list[float | None]:
    return [finite(value) for value in values.tolist()]


def finite(value: float) -> float | None:
    """Strict JSON has no NaN."""
    return value if math.isfinite(value) else None
