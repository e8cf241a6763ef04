"""The second look at a root that was found away from the guess."""

from flowsheet.solvers.convergence.criteria import judge_distant
from flowsheet.solvers.methods.driver import Outcome
from flowsheet.solvers.problem import Problem


def confirmed(problem: Problem, outcome: Outcome, tol: float) -> Outcome:
    """The outcome, with any root in it judged again as a distant one."""
    if not outcome.converged:
        return outcome
    verdict = judge_distant(problem, outcome.x, tol)
    return Outcome(verdict, outcome.method, verdict.reason)
