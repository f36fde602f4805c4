"""The scenarios of a sweep: every combination of some values, for each seed."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral
from typing import Any, NamedTuple

from moma_ros.errors import InputError, quote
from moma_ros.laws import BUILT_IN, factory_of
from moma_ros.laws.settings import declared_settings
from moma_ros.scenario import Scenario
from moma_ros.scenario.fields import Field

Source = Scenario | Callable[[int], Scenario]
_MOST_RUNS = 100_000
_LONGEST_LABEL = 60


class Case(NamedTuple):
    labels: tuple[str, ...]
    settings: dict[str, Any]
    seed: int

    def scenario(self, source: Source) -> Scenario:
        base = source if isinstance(source, Scenario) else source(self.seed)
        if not isinstance(base, Scenario):
            raise InputError(f"the function returned {quote(base)}; it must return a Scenario")
        scenario = base.with_settings(self.settings) if self.settings else base
        paths = [path for path in _seed_paths(scenario) if path not in self.settings]
        return scenario.with_settings(dict.fromkeys(paths, self.seed)) if paths else scenario


def cases_of(values: Mapping[str, Any], seeds: int | Iterable[int]) -> list[Case]:
    if not isinstance(values, Mapping):
        raise InputError("give the values by key, as in {'network.loss': [0, 0.3]}")
    choices = [_choices(key, given) for key, given in values.items()]
    numbers = _seeds(seeds)
    if (count := len(numbers) * math.prod(map(len, choices))) > _MOST_RUNS:
        raise InputError(f"that makes {count:,} runs; the limit is {_MOST_RUNS:,}")
    return [
        Case(
            tuple(labels),
            {k: c[label] for k, c, label in zip(values, choices, labels, strict=True)},
            seed,
        )
        for labels in itertools.product(*choices)
        for seed in numbers
    ]


def _seeds(seeds: int | Iterable[int]) -> list[int]:
    if isinstance(seeds, Iterable) and not isinstance(seeds, str):
        numbers = [Field(seed, "seeds").whole(most=2**32 - 1) for seed in seeds]
    else:
        numbers = list(range(Field(seeds, "seeds").whole(least=1, most=_MOST_RUNS)))
    if not numbers:
        raise InputError("seeds: the list is empty; give at least one")
    return list(dict.fromkeys(numbers))


def _choices(key: str, given: Any) -> dict[str, Any]:
    """By label."""
    if isinstance(given, str) or not isinstance(given, Iterable) or not (listed := list(given)):
        raise InputError(f"{key}: give a list of its values, or a mapping from labels to them")
    if isinstance(given, Mapping):
        return {str(label): value for label, value in given.items()}
    labels = [_label(value) for value in listed]
    if len(set(labels)) < len(labels):
        labels = [f"{label} #{number}" for number, label in enumerate(labels, 1)]
    return dict(zip(labels, listed, strict=True))


def _label(value: Any) -> str:
    if isinstance(value, Mapping):
        text = " ".join(f"{key}={_label(each)}" for key, each in value.items())
    elif isinstance(value, list | tuple):
        text = f"[{', '.join(map(_label, value))}]"
    else:
        text = str(value if isinstance(value, Integral) else getattr(value, "__name__", value))
    text = " ".join(text.split())
    return text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 3]}..."


def _seed_paths(scenario: Scenario) -> list[str]:
    """All that a seed can stand for in it."""
    root = Field(scenario.document, "")
    paths = ["network.seed"] if scenario.network else []
    if str(root.at("topology").at("kind").value).lower() == "random":
        paths.append("topology.seed")
    law = scenario.algorithm.law
    if law not in BUILT_IN and "seed" in declared_settings(factory_of(law, scenario.folder)):
        paths.append("algorithm.seed")
    owners = {"": root} | {f"agents.{k}.": v for k, v in root.at("agents").entries().items()}
    named = (path for path, owner in owners.items() if owner.at("parameters").at("seed"))
    return [*paths, *(f"{path}parameters.seed" for path in named)]
