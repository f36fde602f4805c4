"""Which variables make up an agent's decision."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from moma_ros.expr.symbols import Layout, Symbol


class Holding(NamedTuple):
    places: np.ndarray  # Of the decision's entries, in the problem's variables.
    layout: Layout
    is_binary: np.ndarray
    # The team's variables and its own, which lists and Python objectives run over:
    visible: np.ndarray  # their places in the decision,
    visible_layout: Layout  # and their starts in such a list.

    @classmethod
    def of(
        cls,
        team: Sequence[Symbol],
        own: Sequence[Symbol],
        named: Sequence[Symbol],
        everything: int | None,
    ) -> Holding:
        """The team's, its own, and those that it names; or `everything`, if that is a size."""
        symbols = list(dict.fromkeys([*team, *own, *named]))
        sizes = np.array([len(symbol.places) for symbol in symbols], int)
        packed = dict(zip(symbols, (np.cumsum(sizes) - sizes).tolist(), strict=True))
        starts = packed if everything is None else {symbol: symbol.start for symbol in symbols}
        places = np.array([place for symbol in symbols for place in symbol.places], int)
        is_binary = np.repeat(np.array([symbol.is_binary for symbol in symbols], bool), sizes)
        visible = np.arange(sizes[: len(team) + len(own)].sum())
        if everything is not None:
            visible = places[visible]
            places = np.arange(everything)
            is_binary = np.zeros(everything, bool)
        layout = {symbol.name: (symbol.shape, starts[symbol]) for symbol in (*team, *own)}
        layout |= {symbol.full_name: (symbol.shape, starts[symbol]) for symbol in named}
        visible_layout = {symbol.name: (symbol.shape, packed[symbol]) for symbol in (*team, *own)}
        return cls(places, layout, is_binary, visible, visible_layout)
