"""An objective that is written as an expression."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from moma_ros import limits
from moma_ros.expr.compiler import Compiled
from moma_ros.expr.form import couples, most_rows_in_a_term, split_off_nested_kinks, variables_in
from moma_ros.expr.overflow import without_overflow
from moma_ros.expr.products import Products
from moma_ros.expr.ridges import with_ridges_marked
from moma_ros.expr.rows import Formulas
from moma_ros.expr.templates import Inputs, folded, template, values_of
from moma_ros.expr.trees import Tree, outline
from moma_ros.fingerprint import digest
from moma_ros.model.objectives import Cost, Kinks


@dataclass(frozen=True)
class Expression:
    tree: Tree  # Its variables from `size` on are the rows of `products`.
    size: int
    products: Products | None = None

    @property
    def identity(self) -> str:
        """To keep a product whole changes no fingerprint of an earlier release."""
        if self.products and self.operations > limits.EXPRESSION_OPERATIONS:
            return digest(outline(self.tree), self.products.identity)
        return digest(outline(self.written_out))

    @property
    def couples(self) -> bool:
        if self.products and most_rows_in_a_term(self.tree, self.size):
            return True
        return couples(self.tree)

    @property
    def written_out(self) -> Tree:
        """Of the agent's variables alone. Ask for `operations` first, since it may be huge."""
        return self.products.written_out(self.tree) if self.products else self.tree

    @property
    def operations(self) -> int:
        """Of `written_out`."""
        return (self.products or Products(self.size)).operations(self.tree)

    @property
    def added_operations(self) -> int:
        """Those that `bind` writes out: the products that stand in nested kinks."""
        if not (self.products and self._parts):
            return 0
        return self.products.operations(self._parts[1])

    def variables_in(self, part: Tree) -> set[int]:
        """The agent's, in a part of its tree."""
        return self.products.variables_in(part) if self.products else variables_in(part)

    def bind(self, parameters: Mapping[str, float]) -> Cost:
        """Compiles nothing after the first time: parameters are inputs."""
        compiled, inputs, parts = self._compiled
        values = values_of(inputs, parameters)
        products = [self.products.bind(parameters)] if self.products else []
        written = None if self.products else (self.tree, parameters)
        evaluator = compiled.bind(values, *products)
        cost = Cost(*evaluator, written=written, fast_values=compiled.bind_values(values))
        if split := compiled.split(values, *products):
            smooth, norms = split
            cost = cost._replace(kinks=Kinks(Cost(*smooth), norms))
        if parts is None:
            return cost
        plain, nested = parts[0].bind(parameters), parts[1].bind(parameters)
        return cost._replace(kinks=Kinks(plain.smooth, plain.kinks and plain.kinks.norms, nested))

    @cached_property
    def _prepared(self) -> Tree:
        return with_ridges_marked(folded(without_overflow(self.tree)))

    @cached_property
    def _parts(self) -> tuple[Tree, Tree] | None:
        return split_off_nested_kinks(self._prepared)

    @cached_property
    def _compiled(self) -> tuple[Compiled, Inputs, tuple[Expression, Formulas] | None]:
        inputs: Inputs = []
        rows = len(self.products or ())
        compiled = _compile(template(self._prepared, inputs), self.size, len(inputs), rows)
        if self._parts is None:
            return compiled, inputs, None
        plain, nested = (replace(self, tree=part) for part in self._parts)
        return compiled, inputs, (plain, Formulas((nested.written_out,), self.size))


_compile = lru_cache(maxsize=128)(Compiled)
