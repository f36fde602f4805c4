"""Vector expressions, against NumPy's own reading of the same text."""

import numpy as np
import pytest
from small_team import refusal

from moma_ros.expr.parser import parse, parse_relation
from moma_ros.expr.rows import Formulas
from moma_ros.expr.scope import Scope
from moma_ros.expr.symbols import flattened

RNG = np.random.default_rng(0)
X = RNG.normal(size=12)
PARAMETERS = {"c": RNG.normal(size=3), "A": RNG.normal(size=(3, 4)), "max": 0.3}
LAYOUT = {"s": ((), 0), "v": ((3,), 1), "M": ((4, 2), 4)}
NUMPY = {
    "sum": np.sum,
    "sumsq": lambda a, axis=None: np.sum(np.square(a), axis),
    "norm": lambda a, order=None, axis=None: np.linalg.norm(np.atleast_1d(a), order, axis),
    "diff": lambda a, n=1, axis=0: np.diff(a, n, axis),
    "min": lambda a, b=None, axis=None: np.min(a, axis) if b is None else np.minimum(a, b),
    "max": lambda a, b=None, axis=None: np.max(a, axis) if b is None else np.maximum(a, b),
    "inf": np.inf,
    "exp": np.exp,
    "hypot": np.hypot,
}


def scope():
    return Scope(LAYOUT, {name: np.shape(value) for name, value in PARAMETERS.items()})


def rows_of(text):
    [(excess, _)] = parse_relation(f"{text} <= 0", scope())
    return Formulas(tuple(excess.items), len(X)).bind(flattened(PARAMETERS)), excess.shape


TEXTS = [
    "c @ v",
    "A @ M",
    "v @ A",
    "A.T @ v",
    "M @ [1, s]",
    "M - [1, 2]",
    "M * M[0] / 2",
    "M[:, :1] + v",
    "-v^2 + s",
    "M[1:, 0]",
    "M[::-2]",
    "M[-1][1] + M[2, 0]",
    "(A @ M)[0]",
    "diff(M)",
    "diff(M, 2)",
    "diff(M, axis=1)",
    "sum(M) + sumsq(v) + norm(M)",
    "sum(M, axis=0)",
    "norm(diff(M), axis=1)",
    "norm(v, 1) + norm(v - c, inf)",
    "norm(v)^2",
    "abs(v - c)",
    "max(v) - min(M)",
    "max(0, v)",
    "min(M, axis=0)",
    "max(norm(v) - 1, abs(s))",
    "exp(v) + hypot(v, s)",
]


@pytest.mark.parametrize("text", TEXTS)
def test_values_shapes_and_slopes_are_numpys(text):
    def reference(x):
        names = {"s": x[0], "v": x[1:4], "M": x[4:].reshape(4, 2), **PARAMETERS, **NUMPY}
        return np.asarray(eval(text.replace("^", "**"), names))

    rows, shape = rows_of(text)
    values, jacobian = rows.exact(X)
    slopes = [(reference(X + h) - reference(X - h)).ravel() / 2e-6 for h in 1e-6 * np.eye(len(X))]
    assert shape == reference(X).shape
    assert values == pytest.approx(reference(X).ravel())
    assert jacobian == pytest.approx(np.transpose(slopes), abs=1e-7)


def test_a_kinks_stand_in_becomes_exact_as_its_multiplier_is_updated():
    rows, _ = rows_of("max(norm(v) - 1, abs(s))^2 + min(v)")
    y, s = np.zeros(rows.kink_sizes.sum()), np.full(rows.kink_sizes.sum(), 3.0)
    assert rows.smoothed(X, y, s)[0] != pytest.approx(rows.exact(X)[0], abs=1e-2)
    for _ in range(200):
        values, jacobian, y = rows.smoothed(X, y, s)
    assert values == pytest.approx(rows.exact(X)[0])
    assert jacobian == pytest.approx(rows.exact(X)[1])


def test_a_parameter_may_have_a_functions_name():
    assert rows_of("max(max, -9)")[0].exact(X)[0] == [0.3]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "sum(v + M)",
            "character 7 of 'sum(v + M)': the shapes do not match: a vector of 3 and a 4",
        ),
        ("sum(v * [1, 2])", "a vector of 3 and a vector of 2"),
        ("sum(M @ v)", "cannot multiply a 4 by 2 matrix by a vector of 3"),
        ("s + v[3]", "character 6 of 's + v[3]': index 3 is out of range for a vector of 3"),
        ("M[0, -3]", "index -3 is out of range for a 4 by 2 matrix"),
        ("v[0, 0]", "a vector of 3 cannot take 2 indices"),
        ("s[0]", "a scalar cannot take an index"),
        ("sum(v[2:1])", "is empty"),
        ("sum(v[::0])", "is empty"),
        ("v[s]", "an index is a whole number"),
        ("v[0.5]", "an index is a whole number"),
        ("v[0", "still open; add ]"),
        ("sum([v, s])", "both a vector of 3 and a scalar"),
        ("v", "this is a vector of 3, but a scalar is needed"),
        ("norm(s, 2)", "a vector as [a, b]"),
        ("norm(M, 1)", "add axis=1"),
        ("sum(v, axis=1)", "has no axis 1"),
        ("sum(M, 0)", "axis=0"),
        ("sum(diff(v, 3))", "no differences of order 3"),
        ("total(s)", "top-level `constraints`"),
        ("sum(" + "A.T @ (A @ (" * 9 + "M" + "))" * 9 + ")", "over 1,000,000 operations"),
    ],
)
def test_a_wrong_shape_or_index_is_located_and_described(text, words):
    assert words in refusal(parse, text, scope())
