"""The `algorithm` block."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

from moma_ros import limits
from moma_ros.laws import BUILT_IN
from moma_ros.model.user_code import REFERENCE
from moma_ros.scenario.fields import Field
from moma_ros.team.problem import DEFAULT_RATE, Algorithm
from moma_ros.team.topology import Topology


def read_algorithm(block: Field, topology: Topology, has_robots: bool) -> Algorithm:
    at = block.section(*(key.name for key in fields(Algorithm))).at
    law = _law(at("law"))
    if law == "paper" and not at("step_size"):
        raise at("step_size").error(
            "missing; the paper's law needs one, such as 1e-3, and law: exact needs none"
        )
    gain = at("consensus_gain").number(1 / (topology.max_degree + 1))
    if not 0 < gain * max(1, topology.max_degree) < 1 and at("consensus_gain"):
        raise at("consensus_gain").error(
            f"{gain:g} is out of range; it must lie strictly between 0 and 1 / max degree = "
            f"{1 / max(1, topology.max_degree):g}, or be left out"
        )
    mode = at("mode").choice(("lockstep", "async"), "lockstep")
    rate = at("rate").number(DEFAULT_RATE, least=0, most=100_000)
    if 0 < rate < 1e-3:
        raise at("rate").error(f"{rate:g} ticks a second is too slow; give 0, or at least 0.001")
    period = 1 / (rate or DEFAULT_RATE)
    timeout = max(15.0 if mode == "lockstep" else 2.0, 20 * period)
    iterations = None
    if at("iterations"):
        iterations = at("iterations").whole(least=1, most=limits.ITERATIONS)
    return Algorithm(
        law=law,
        step_size=at("step_size").number(1.0, above=0) if law != "exact" else 1.0,
        step_decay=at("step_decay").number(0.0, least=0, most=1),
        consensus_gain=gain,
        iterations=iterations,
        tolerance=_optional_positive(at("tolerance")),
        keep_running=at("keep_running").flag(has_robots and iterations is None),
        rate=rate,
        mode=mode,
        timeout=at("timeout").number(timeout, least=2 * period, infinite=True),
        start_timeout=at("start_timeout").number(max(30.0, timeout), above=0, infinite=True),
        gradient_bound=_optional_positive(at("gradient_bound")),
        curvature=at("curvature").choice(("full", "diagonal"), "full"),
        compromise=at("compromise").choice(("sum", "worst"), "sum"),
        needs_majority=at("needs_majority").flag(False),
    )


def _law(field: Field) -> str | Callable[..., Any]:
    if callable(field.value):
        return field.value
    if isinstance(field.value, str) and REFERENCE.fullmatch(field.value):
        return field.value
    return field.choice(BUILT_IN)


def _optional_positive(field: Field) -> float | None:
    return field.number(above=0) if field else None
