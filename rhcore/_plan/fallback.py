"""Goes down a plan's fallbacks until a solver applies, and keeps the reason why the others did not."""

import contextlib
from collections.abc import Callable, Iterator
from typing import TypeVar

from rhcore._errors import MethodError
from rhcore._plan.planner import Plan

_Result = TypeVar("_Result")


class DeclinedError(Exception):
    """The plan's solver does not apply, for the reason given. It never leaves `execute`."""


def execute(plan: Plan, n: int, solve: Callable[[Plan], _Result]) -> _Result:
    """The result of the plan for n rows or nodes; or of its fallback, whose reason then says why that was needed."""
    reason = plan.reason
    if n >= plan.fewest:
        try:
            return solve(plan)
        except DeclinedError as declined:
            reason = f"{reason}, and {declined}" if reason and plan.fallback else str(declined)
    if plan.fallback is None:
        raise MethodError(f"method={plan.solver!r} does not apply: {reason}; method='auto' picks one that does")
    return execute(plan.fallback._replace(reason=reason), n, solve)


@contextlib.contextmanager
def may_decline(advice: str = "") -> Iterator[None]:
    """Around a solver that has a fallback. A MethodError from anywhere else is for the user."""
    try:
        yield
    except MethodError as error:
        raise DeclinedError(f"{error}{advice}") from None


def require_error(plan: Plan, error: float, loss: float = 0.0) -> None:
    if error > plan.largest_error or loss > plan.largest_loss:
        raise DeclinedError(f"the {plan.solver} solver leaves an error of {error:.0e}")
