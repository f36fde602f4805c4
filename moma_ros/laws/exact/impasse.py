"""Why a solve has ended short of the optimum, and what to try."""

from moma_ros.laws.exact.messages import Query, Request, Status
from moma_ros.laws.status import RunStatus, impasse_sentence
from moma_ros.team.problem import Problem

_EXPLANATIONS: dict[float, str] = {
    Status.INFEASIBLE: "the {agents:.0f} agents present cannot meet {what}; relax a limit, or "
    "bring in more agents",
    Status.NOT_WHOLE: "the optimum with binary variables anywhere from 0 to 1 is fractional, and "
    "rounding it could not be trusted; keep their costs linear and their constraints to counts, "
    "as in an assignment, or use a mixed-integer solver",
    Status.INACCURATE: "rounding errors limit the accuracy to about {distance:.0e}, and the "
    "tolerance is {tolerance:g}; measure the variables and the data from a nearer origin, in "
    "units of similar size, or raise the tolerance",
    Status.UNBOUNDED: "the prioritised sum of the agents present is unbounded below; add a "
    "constraint or a quadratic term",
    Status.NO_PROGRESS: "the steps do not converge; check that the problem is convex, well "
    "scaled and has a solution, write a nonsmooth term with norm, abs, max or min, or start from "
    "another `initial`",
}
_NO_PLACE = (
    "no free place is within the constraints and the reach of all {agents:.0f} agents present; "
    "look for a wall or a narrow door between them, or relax a limit"
)


def why_not(query: Query, problem: Problem) -> str:
    if query.request != Request.STOP or query.status not in _EXPLANATIONS:
        return ""
    wording = _NO_PLACE if problem.cells else _EXPLANATIONS[query.status]
    explanation = wording.format(
        agents=query.agents,
        what=problem.total_at(int(query.unmet) - 1) or "all of the constraints at once",
        distance=query.distance,
        tolerance=problem.tolerance,
    )
    return impasse_sentence(RunStatus[Status(int(query.status)).name], explanation)
