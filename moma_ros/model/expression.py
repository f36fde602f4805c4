"""An objective that is written as an expression."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

from moma_ros.expr.compiler import Compiled
from moma_ros.expr.form import couples, split_off_nested_kinks
from moma_ros.expr.overflow import without_overflow
from moma_ros.expr.ridges import with_ridges_marked
from moma_ros.expr.rows import Formulas
from moma_ros.expr.templates import Inputs, folded, template, values_of
from moma_ros.expr.trees import Tree, outline
from moma_ros.fingerprint import digest
from moma_ros.model.objectives import Cost, Kinks


@dataclass(frozen=True)
class Expression:
    tree: Tree
    size: int

    @property
    def identity(self) -> str:
        return digest(outline(self.tree))

    @property
    def couples(self) -> bool:
        return couples(self.tree)

    def bind(self, parameters: Mapping[str, float]) -> Cost:
        """Compiles nothing after the first time: parameters are inputs."""
        compiled, inputs, parts = self._compiled
        values = values_of(inputs, parameters)
        cost = Cost(*compiled.bind(values), written=(self.tree, parameters))
        if split := compiled.split(values):
            smooth, norms = split
            cost = cost._replace(kinks=Kinks(Cost(*smooth), norms))
        if parts is None:
            return cost
        plain, nested = parts[0].bind(parameters), parts[1].bind(parameters)
        return cost._replace(kinks=Kinks(plain.smooth, plain.kinks and plain.kinks.norms, nested))

    @cached_property
    def _compiled(self) -> tuple[Compiled, Inputs, tuple[Expression, Formulas] | None]:
        inputs: Inputs = []
        tree = with_ridges_marked(folded(without_overflow(self.tree)))
        size = self.size
        compiled = _compile(template(tree, inputs), size, len(inputs))
        if split := split_off_nested_kinks(tree):
            return compiled, inputs, (Expression(split[0], size), Formulas((split[1],), size))
        return compiled, inputs, None


_compile = lru_cache(maxsize=128)(Compiled)
