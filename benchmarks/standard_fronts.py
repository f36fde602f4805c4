"""pymoo's test problems as teams: the hypervolume of `explore`, beside the true front's.

pymoo gives the true fronts, and judges each decision by its own objectives and constraints.
"""

import sys
import time
from typing import NamedTuple

import numpy as np
from pymoo.indicators.hv import HV
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions

import moma_ros

TARGET = 0.99
SECONDS = 60
_ZDT_G = f"(1 + 9/29*({' + '.join(f'x{k}' for k in range(2, 31))}))"
_DTLZ_R = f"(1 + {' + '.join(f'(x{k} - 0.5)^2' for k in range(3, 13))})"


class Case(NamedTuple):
    objectives: list[str]
    constraints: dict
    points: int = 20
    initial: float = 0.0


CASES = {
    # Its second constraint, the outside of a disc, is not convex. It cuts off none of the front.
    "bnh": Case(
        ["4*x1^2 + 4*x2^2", "(x1 - 5)^2 + (x2 - 5)^2"],
        {"balls": [{"center": [5, 0], "radius": 5}]},
    ),
    "srn": Case(
        ["2 + (x1 - 2)^2 + (x2 - 1)^2", "9*x1 - (x2 - 1)^2"],
        {"linear": ["x1 - 3*x2 + 10 <= 0"], "balls": [{"center": [0, 0], "radius": 15}]},
    ),
    # The root has no gradient at 0, where the others start.
    "zdt1": Case(["x1", f"{_ZDT_G} - sqrt(x1*{_ZDT_G})"], {}, initial=0.5),
    "zdt2": Case(["x1", f"{_ZDT_G} - x1^2/{_ZDT_G}"], {}),
    "dtlz2": Case(
        [
            f"{_DTLZ_R}*cos(x1*pi/2)*cos(x2*pi/2)",
            f"{_DTLZ_R}*cos(x1*pi/2)*sin(x2*pi/2)",
            f"{_DTLZ_R}*sin(x1*pi/2)",
        ],
        {},
        points=45,
    ),
}


def reference(name):
    return get_problem(name, n_var=12, n_obj=3) if name == "dtlz2" else get_problem(name)


def team(name):
    case = CASES[name]
    problem = reference(name)
    start = [case.initial] * problem.n_var
    return moma_ros.build(
        variables=problem.n_var,
        algorithm={"law": "exact"},
        topology="line",
        constraints={"lower": problem.xl, "upper": problem.xu, **case.constraints},
        agents={
            f"f{number}": {"objective": text, "initial": start}
            for number, text in enumerate(case.objectives, 1)
        },
    )


def evenly_on_the_true_front(name, count):
    """Equal steps along a curve; on DTLZ2's sphere, Das and Dennis's lattice."""
    problem = reference(name)
    if problem.n_obj == 3:
        return problem.pareto_front(get_reference_directions("das-dennis", 3, n_points=count))
    curve = problem.pareto_front(use_cache=False)
    curve = curve[np.argsort(curve[:, 0])]
    steps = np.linalg.norm(np.diff(curve / np.ptp(curve, axis=0), axis=0), axis=1)
    lengths = np.append(0, np.cumsum(steps))
    marks = np.linspace(0, lengths[-1], count)
    return np.column_stack([np.interp(marks, lengths, column) for column in curve.T])


def share_of_hypervolume(name, front, count):
    """Objectives are scaled to the true front's ranges, and the reference point is 1.1."""
    problem = reference(name)
    true = evenly_on_the_true_front(name, count)
    xs = np.array([point.x for point in front.points])
    inside = np.clip(xs, problem.xl, problem.xu)
    costs, excess = problem.evaluate(inside, return_values_of=["F", "G"])
    assert len(xs) <= count and abs(xs - inside).max() < 1e-9 and (excess < 1e-6).all()
    np.testing.assert_allclose(front.objectives, costs, rtol=0, atol=1e-6)
    volume = HV(np.full(problem.n_obj, 1.1))
    least = true.min(0)
    ranges = np.ptp(true, axis=0)
    return volume((costs - least) / ranges) / volume((true - least) / ranges)


def main() -> None:
    print("| problem | variables | points | of which min-max | runs | CPU time | hypervolume |")
    print("| --- " * 7 + "|")
    missed = []
    for name in sys.argv[1:] or CASES:
        scenario = team(name)
        count = CASES[name].points
        began = time.process_time()
        front = moma_ros.explore(scenario, count)
        seconds = time.process_time() - began
        share = share_of_hypervolume(name, front, count)
        worst = sum(point.compromise == "worst" for point in front.points)
        print(
            f"| {name.upper()} | {len(scenario.variables)} | {len(front.points)} | {worst} "
            f"| {front.runs} | {seconds:.0f} s | {share:.1%} |",
            flush=True,
        )
        missed += [name] * bool(share < TARGET or seconds > SECONDS)
    if missed:
        sys.exit(f"under {TARGET:.0%}, or over {SECONDS} s: {', '.join(missed)}")


if __name__ == "__main__":
    main()
