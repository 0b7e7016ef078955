"""Carries out the jobs of a measure that is known only by its moments or its first rows.

Each job is made from just the moments that fix it. One that they do not support is refused with the largest n that
they do, which is found by trying.
"""

import contextlib
import contextvars
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from rhcore._arguments import Options
from rhcore._errors import AccuracyError, MethodError, RHCoreError, warning_handler
from rhcore._jacobi.matrix import JacobiMatrix
from rhcore._measure.measure import Measure
from rhcore._moments.decimal_rows import TooManyDigitsError
from rhcore._moments.known import KnownRows
from rhcore._moments.rows import pair_sum
from rhcore._moments.sources import too_little_data
from rhcore._moments.spectrum import distance_between_rules, refined_rule
from rhcore._moments.table import MOST_COMPILED_NODES
from rhcore._nodes.from_modified_rows import kronrod_nodes, nodes_by_last_row
from rhcore._nodes.nodes import ListedNodes
from rhcore._numeric import EXTENDED, EXTENDED_EPS
from rhcore._plan.given_rows import planned_spectrum

_Result = TypeVar("_Result", JacobiMatrix, ListedNodes)


class _Needs(NamedTuple):
    """A job of size n, from `least` on, needs per_n n + extra moments."""

    per_n: int
    extra: int
    least: int = 1

    def moments(self, n: int) -> int:
        return self.per_n * n + self.extra


def matrix(part: KnownRows, n: int, options: Options) -> JacobiMatrix:
    return _supported(part, n, _Needs(2, 0), lambda size: part.rows(2 * size).matrix, options)


def matrix_for_degree(part: KnownRows, n: int, is_monic: bool, options: Options) -> JacobiMatrix:
    """n + 1 rows, of which only what the polynomial of degree n depends on is true."""

    def job(degree: int) -> JacobiMatrix:
        if is_monic and degree:
            return part.rows(2 * degree).padded(1.0).matrix
        return part.rows(2 * degree + 1).matrix

    return _supported(part, n, _Needs(2, 0 if is_monic else 1, 0), job, options)


def nodes(measure: Measure, part: KnownRows, n: int, fixed: list[float], options: Options, reason: str) -> ListedNodes:
    """Those of a Gauss, Radau or Lobatto rule."""

    def job(size: int) -> ListedNodes:
        if found := _compiled(part, size, fixed, options, reason):
            return found
        rows = part.rows(2 * size - len(fixed))
        if len(fixed) == 2:
            rows = rows.padded((fixed[1] - fixed[0]) / 2)
        if not set(fixed) <= set(part.support):
            with _whatever_the_error(changed := rows.matrix, options) as lenient:
                return nodes_by_last_row(measure, changed, fixed, planned_spectrum, lenient, reason)
        rule, *moved = (refined_rule(each, fixed, options.workers, planned_spectrum) for each in (rows, *rows.moved()))
        x = np.clip(pair_sum(rule.nodes, rows.centre)[:, 0], *part.support)
        x[[-part.support.index(end) for end in fixed]] = fixed
        error = rule.error + max(
            [float(rows.changes[0, 1, 0])] + [distance_between_rules(rows, rule, each) for each in moved]
        )
        return ListedNodes(np.zeros(size), x, rule.log_weights, rows.log_mass, error, reason, method=rule.method)

    return _supported(part, n, _Needs(2, -len(fixed), max(1, len(fixed))), job, options)


def nodes_with_extension(measure: Measure, part: KnownRows, n: int, options: Options, reason: str) -> ListedNodes:
    """Those of a Kronrod rule, which is exact to degree 3n + 1."""

    def job(size: int) -> ListedNodes:
        with _whatever_the_error(rows := part.rows(3 * size + 2).matrix, options) as lenient:
            return kronrod_nodes(measure, rows, size, lenient, reason)

    return _supported(part, n, _Needs(3, 2), job, options)


def _compiled(part: KnownRows, n: int, fixed: list[float], options: Options, reason: str) -> ListedNodes | None:
    """As a batch of one, if that leaves nothing to be said."""
    if (table := part.source.table) is None or n > MOST_COMPILED_NODES:
        return None
    columns, errors, is_good = table.rules(n, fixed, True, options)
    if not is_good[0]:
        return None
    log_mass = np.log(EXTENDED(table.high[0, 0])) + part.log_factor
    logs = np.log(columns[1, 0].astype(EXTENDED)) + log_mass
    error = float(errors[0] + EXTENDED_EPS * abs(logs).max())
    return ListedNodes(np.zeros(n), columns[0, 0], logs, log_mass, error, reason)


@contextlib.contextmanager
def _whatever_the_error(rows: JacobiMatrix, options: Options) -> Iterator[Options]:
    """Around a rule from changed rows. That it does not exist cannot be said of rows that are too poor."""
    try:
        yield replace(options, tol=math.inf)
    except MethodError:
        if rows.error <= options.limit:
            raise
        raise AccuracyError(
            f"rounding leaves an error of {rows.error:.0e} in the rows, which give no such rule"
        ) from None


def _supported(part: KnownRows, n: int, needs: _Needs, job: Callable[[int], _Result], options: Options) -> _Result:
    """job(n), if the data are enough for it and its error is within the limit."""
    source = part.source
    if needs.moments(n) > source.count:
        largest = (source.count - needs.extra) // needs.per_n
        raise too_little_data(source.noun, needs.moments(n), source.count, largest if largest >= needs.least else 0)
    ways = []
    try:
        if (result := job(n)).error <= options.limit:
            return result
        cause = (
            f"at n = {n} the rounding of the {source.noun if source.remedy else 'rows'} leaves an estimated error of "
            f"{result.error:.1e}, above tol={options.limit:g}"
        )
        if (enough := _rounded_up(result.error)) < 1:
            ways.append(f"pass tol={enough:.0e}")
    except TooManyDigitsError as error:
        raise AccuracyError(str(error)) from None
    except AccuracyError as error:
        cause = str(error)
    largest = contextvars.copy_context().run(_largest_passing, job, needs.least, n, options)
    supported = (
        f"the largest n that they support is {largest}" if largest >= needs.least else "they support no n at all"
    )
    ways += [f"give {source.remedy}"] * bool(source.remedy)
    advice = f"; {', or '.join(ways)}" if ways else ""
    raise AccuracyError(f"{cause}. At this tol {supported}{advice}")


def _rounded_up(error: float) -> float:
    """To one digit, with a little room."""
    if not 0 < error < 1:
        return math.inf
    unit = 10.0 ** math.floor(math.log10(error))
    return math.ceil(1.01 * error / unit) * unit


def _largest_passing(job: Callable[[int], _Result], least: int, failing: int, options: Options) -> int:
    """By bisection, from below: the data often support far less than was asked for. It is least - 1 if none passes."""
    warning_handler.set(lambda message: None)
    passing = least - 1
    while failing - passing > 1:
        trial = min((passing + failing) // 2, 2 * passing + 4)
        try:
            does_pass = job(trial).error <= options.limit
        except RHCoreError:
            does_pass = False
        passing, failing = (trial, failing) if does_pass else (passing, trial)
    return passing
