"""The `topology` block."""

import math
import random
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from pathlib import Path

from moma_ros import limits
from moma_ros.errors import listing, suggest
from moma_ros.scenario.adjacency import as_edges
from moma_ros.scenario.document import parse_yaml
from moma_ros.scenario.fields import Field
from moma_ros.scenario.size import check_count
from moma_ros.scenario.text import read_text
from moma_ros.team.topology import Topology

_FORMS = ("edges", "neighbors", "kind")
_OPTIONS = {
    "ring": (),
    "line": (),
    "star": (),
    "complete": (),
    "grid": ("columns",),
    "random": ("seed", "degree"),
    "range": ("radius",),
}
_Edges = Iterable[tuple[int, int]]


def topology_block(field: Field, folder: Path | None, names: Sequence[str]) -> Field:
    """The block itself, also if it is given as a kind's name, a matrix, a graph or a file."""
    if field and isinstance(field.value, str | Path) and not is_kind(field.value):
        field = _from_file(field, folder or Path())
    return (
        field._replace(value={"kind": field.value})
        if is_kind(field.value)
        else as_edges(field, names)
    )


def is_kind(value: object) -> bool:
    return isinstance(value, str) and value.lower() in _OPTIONS


def _from_file(field: Field, folder: Path) -> Field:
    name = str(field.value)
    path = folder / field.as_path()
    if re.fullmatch("[A-Za-z]{1,20}", name) and not path.is_file():
        raise field.error(f"{name!r} is neither a kind nor a file; {suggest(name, _OPTIONS)}")
    with field.blamed():
        text = read_text(path)
    block = Field(parse_yaml(text, str(path)), str(path))
    return block.at("topology") if block.is_mapping and list(block.value) == ["topology"] else block


def read_topology(block: Field, agents: Mapping[str, int]) -> Topology:
    block.section(*_FORMS, "columns", "seed", "degree", "radius")
    forms = [form for form in _FORMS if block.at(form)]
    if not forms and len(agents) == 1:
        return Topology(((),))
    if len(forms) != 1:
        raise block.error("give exactly one of edges, neighbors and kind, as in `kind: ring`")
    if forms == ["kind"]:
        edges = _generated(block, len(agents))
    else:
        edges = _listed(block.section(*_FORMS), agents)
    topology = Topology.from_edges(len(agents), edges)
    if forms == ["kind"] and block.at("kind").choice(_OPTIONS) == "range":
        if not block.at("radius"):
            raise block.error("give the metres too, as in {kind: range, radius: 6}")
        return Topology(topology.neighbours, block.at("radius").number(above=0))
    parts = topology.parts()
    names = list(agents)
    if len(parts) > 1:
        cut_off = min(parts, key=len)
        rest = max(reversed(parts), key=len)
        raise block.error(
            f"the graph is not connected: {listing(names[i] for i in cut_off)} cannot reach "
            f"{listing(names[i] for i in rest)}; add an edge between them"
        )
    return topology


def _listed(block: Field, agents: Mapping[str, int]) -> _Edges:
    ends = sum(around.length for around in block.at("neighbors").entries().values())
    _check_count(block, block.at("edges").length + ends / 2)
    for first, second in _named_pairs(block, agents):
        a, b = first.position_in(agents, "neighbour"), second.position_in(agents, "neighbour")
        if a == b:
            raise second.error(f"{second.value} cannot be its own neighbour; remove this link")
        yield a, b


def _named_pairs(block: Field, agents: Mapping[str, int]) -> Iterable[Sequence[Field]]:
    for name, around in block.at("neighbors").entries().items():
        owner = around._replace(value=name)
        owner.position_in(agents, "agent")
        yield from ((owner, other) for other in around.items())
    for edge in block.at("edges").items():
        if edge.length != 2:
            raise edge.error("an edge is a pair of names, as in edges: [[scout, hauler]]")
        yield edge.items()


def _generated(block: Field, size: int) -> _Edges:
    kind = block.at("kind").choice(_OPTIONS)
    block.section(*_FORMS, *_OPTIONS[kind])
    if kind == "grid":
        columns = block.at("columns").whole(math.isqrt(size - 1) + 1, least=1)
        across = [(a - 1, a) for a in range(size) if a % columns]
        return across + [(a - columns, a) for a in range(columns, size)]
    if kind == "random":
        degree = block.at("degree").number(3.0, above=0)
        count = min(round(degree * size / 2), size * (size - 1) // 2)
        _check_count(block, count)
        return _random_edges(size, count, block.at("seed").whole(0))
    if kind in ("complete", "range"):
        _check_count(block, size * (size - 1) / 2)
        return combinations(range(size), 2)
    if kind == "star":
        return [(0, b) for b in range(1, size)]
    closing = [(0, size - 1)] if kind == "ring" and size > 2 else []
    return [(b - 1, b) for b in range(1, size)] + closing


def _random_edges(size: int, count: int, seed: int) -> _Edges:
    """A random tree, then random edges.

    Every robot must draw the same graph, and of all generators only `random()` itself is
    promised to stay the same from one version to the next.
    """
    draw = random.Random(seed).random
    edges = {(int(draw() * b), b) for b in range(1, size)}
    while len(edges) < count:
        a, b = sorted((int(draw() * size), int(draw() * size)))
        if a != b:
            edges.add((a, b))
    return edges


def _check_count(block: Field, edges: float) -> None:
    check_count(block, edges, limits.EDGES, "edges")
