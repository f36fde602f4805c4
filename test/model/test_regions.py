import numpy as np
import pytest
from scipy.optimize import nnls

from moma_ros.model.constraints import Ball, NoPointError, Region, intersection

FREE = np.full(2, np.inf)


def region_around(rng, point):
    """Some walls pass through the point, and some pairs of them leave no room between."""
    size = len(point)
    normals = rng.normal(size=(rng.integers(0, 4), size))
    normals = np.vstack([normals, -normals[: rng.integers(2)]])
    normals /= np.linalg.norm(normals, axis=1)[:, None]
    offsets = normals @ point + rng.uniform(0, 1, len(normals)) * rng.integers(2)
    balls = []
    for _ in range(rng.integers(0, 3)):
        axes = rng.permutation(size)[: rng.integers(1, size + 1)]
        spoke = rng.normal(size=len(axes))
        balls.append(Ball(axes, point[axes] + spoke, np.linalg.norm(spoke) + rng.uniform(0.01, 1)))
    below, above = rng.choice([1, np.inf], (2, size))
    return Region(point - below, point + above, normals, offsets, tuple(balls))


def outward_normals(region, x):
    unit = np.eye(len(x))
    normals = np.vstack([region.normals, unit, -unit])
    offsets = np.concatenate([region.offsets, region.upper, -region.lower])
    touching = [np.zeros(len(x)), *normals[normals @ x > offsets - 1e-6]]
    for axes, center, radius in region.balls:
        if np.linalg.norm(x[axes] - center) > radius - 1e-6:
            touching.append(np.eye(len(x))[axes].T @ (x[axes] - center))
    return np.transpose(touching)


@pytest.mark.parametrize("pull", [1, 1e3, 1e6])
@pytest.mark.parametrize("offset", [0, 5e6])
def test_a_step_ends_where_the_walls_balance_the_slope(pull, offset):
    for seed in range(60):
        rng = np.random.default_rng(seed)
        start = offset + rng.normal(size=rng.integers(1, 6))
        region, root = region_around(rng, start), rng.normal(size=(len(start),) * 2)
        curvature, slope = root @ root.T + 0.01 * np.eye(len(start)), pull * root[0]
        x = region.minimise(start, curvature, slope)
        assert region.violation(x) <= 1e-12 * max(1, abs(x).max())
        unbalanced = nnls(outward_normals(region, x), -slope - curvature @ (x - start))[1]
        assert unbalanced < 1e-5 * pull
        assert region.project(x) == pytest.approx(x, rel=1e-12, abs=1e-9)


@pytest.mark.parametrize(
    "other",
    [
        Region(-FREE, FREE, np.array([[-1.0, 0]]), np.array([-1.001])),
        Region(np.full(2, 0.8), FREE, np.empty((0, 2)), np.empty(0)),
        Region(-FREE, FREE, np.empty((0, 2)), np.empty(0), (Ball([0, 1], np.array([3, 0]), 1.9),)),
    ],
)
def test_an_empty_intersection_is_reported(other):
    disc = Region(-FREE, FREE, np.empty((0, 2)), np.empty(0), (Ball([0, 1], np.zeros(2), 1.0),))
    with np.errstate(all="ignore"), pytest.raises(NoPointError):
        intersection([disc, None, other]).project(np.array([0.3, 2.0]))
