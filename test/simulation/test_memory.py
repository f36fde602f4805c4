import tracemalloc

import pytest

from moma_ros import InputError, build, simulate
from moma_ros.simulation.memory import estimated_bytes
from moma_ros.simulation.runner import run, start

APART = "sumsq(x - 1)"
COUPLED = "sumsq(diff(x)) + sumsq(x - 1)"


def team(count, size, objective, topology):
    agents = {f"a{index}": {"objective": objective} for index in range(count)}
    algorithm = {"law": "exact", "mode": "async", "tolerance": 1e-6}
    return build(variables={"x": size}, topology=topology, agents=agents, algorithm=algorithm)


@pytest.mark.parametrize(
    ("shape", "cause"),
    [((12, 2000, COUPLED, "line"), "matrices"), ((400, 600, "x[0]^2", "complete"), "links")],
)
def test_a_team_that_one_process_could_not_hold_opens_but_is_not_simulated(shape, cause):
    scenario = team(*shape)
    with pytest.raises(InputError, match=f"GB, mostly for their {cause}; the limit is 4 GB"):
        simulate(scenario)


@pytest.mark.parametrize(
    "shape", [(3, 150, COUPLED, "line"), (3, 1000, APART, "line"), (16, 200, APART, "complete")]
)
def test_the_estimate_covers_what_a_run_takes(shape):
    scenario = team(*shape)
    run(start(scenario))  # Compiles its expressions.
    tracemalloc.start()
    try:
        assert run(start(scenario)).settled
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < sum(estimated_bytes(scenario).values()) < 4 * peak


@pytest.mark.parametrize(
    ("count", "own", "totals"),
    [(10, {"size": 2000}, []), (200, {"size": 100, "binary": True}, ["total(p) == 1"])],
    ids=["apart", "assignment"],
)
def test_own_variables_that_need_no_matrices_are_not_refused(count, own, totals):
    agent = {"variables": {"p": own}, "objective": "sum(p)" if totals else "sumsq(p)"}
    agent["constraints"] = ["sum(p) <= 1"] * len(totals)
    agents = {f"a{index}": agent for index in range(count)}
    scenario = build(topology="ring", agents=agents, constraints=totals, algorithm={"law": "exact"})
    assert sum(estimated_bytes(scenario).values()) < 1e8
