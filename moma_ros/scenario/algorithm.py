"""The `algorithm` block."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from moma_ros import limits
from moma_ros.laws import BUILT_IN, factory_of
from moma_ros.laws.base import LawFactory
from moma_ros.laws.settings import REQUIRED, declared_settings
from moma_ros.model.user_code import REFERENCE
from moma_ros.scenario.fields import Field
from moma_ros.team.problem import DEFAULT_RATE, Algorithm
from moma_ros.team.topology import Topology

_KEYS = tuple(key.name for key in fields(Algorithm) if key.name != "settings")


def read_algorithm(block: Field, topology: Topology, has_robots: bool) -> Algorithm:
    """Other keys are taken for the settings of a user's law, which `check_settings` knows."""
    at = block.at
    if not _is_users(at("law")):
        block.section(*_KEYS)
    law = _law(at("law"))
    method = at("method").choice(("auto", "admm"), "auto") if law == "exact" else "auto"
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
        method=method,
        settings=tuple(
            (key, _typed(field))
            for key, field in sorted(block.entries().items())
            if field and key not in _KEYS
        ),
    )


def check_settings(block: Field, factory: LawFactory) -> None:
    """Against those that the law declares. A default says what kind of value it takes."""
    declared = {k: v for k, v in declared_settings(factory).items() if k not in _KEYS}
    block.section(*_KEYS, *declared)
    for key, default in declared.items():
        field = block.at(key)
        if not field and default is REQUIRED:
            raise field.error("missing; the law has no default for it")
        if field and isinstance(default, bool):
            field.flag(default)
        elif field and isinstance(default, Real):
            field.number(infinite=True)


def former_settings(block: Field, new_law: Any, folder: Path | None) -> list[str]:
    """The settings of the block's law that the new one does not take."""
    if not (block.is_mapping and _is_users(block.at("law"))):
        return []
    keys = [key for key in block.entries() if key not in _KEYS]
    if keys and _is_users(Field(new_law, "")):
        declared = declared_settings(factory_of(new_law, folder))
        return [key for key in keys if key not in declared]
    return keys


def _is_users(law: Field) -> bool:
    return callable(law.value) or bool(
        isinstance(law.value, str) and REFERENCE.fullmatch(law.value)
    )


def _typed(field: Field) -> Any:
    """A file has only text. What reads as a number, or as true or false, is one."""
    if field.is_list and not isinstance(field.value, np.ndarray):
        return [_typed(item) for item in field.items()]
    if not isinstance(field.value, str):
        return field.value
    for read in (
        lambda: int(field.value),
        lambda: field.number(infinite=True),
        lambda: field.flag(True),
    ):
        with suppress(ValueError):
            return read()
    return field.value


def _law(field: Field) -> str | Callable[..., Any]:
    return field.value if _is_users(field) else field.choice(BUILT_IN)


def _optional_positive(field: Field) -> float | None:
    return field.number(above=0) if field else None
