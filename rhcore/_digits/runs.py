"""Repeats a job with more bits and a finer grid until two runs agree. Their difference is the error."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rhcore._digits.arithmetic import arb, arf, middle, precision, root, vector
from rhcore._digits.formula import Constant
from rhcore._digits.rows import Rows, with_eigenvalues
from rhcore._digits.source import Source
from rhcore._digits.spectrum import Nodes, nodes_of
from rhcore._errors import AccuracyError, MethodError
from rhcore._jacobi.kronrod import extend_rows
from rhcore._numeric import Array

_SPARE_DIGITS = 2  # of agreement, so that the last digit asked for is right even after rounding
_NEWTON_DIGITS = 4
_SURE_OF_SIGN = 1e-3  # two runs that agree so well on a negative b have shown it


class Agreed(NamedTuple):
    rows: Rows
    nodes: Nodes | None
    error: arf
    bits: int


def power_of_ten(exponent: int) -> arf:
    return middle(arb(10) ** exponent)


def widths_of(b: Array, source: Source) -> Array:
    """What a_k is measured against, beside itself."""
    roots = vector(map(root, b[1:]))
    return np.append(roots[:1], roots) if len(roots) else vector([source.width()])


def _largest(differences: Array, sizes: Array) -> arf:
    return max(
        abs(difference) / size if difference else difference
        for difference, size in zip(differences, sizes, strict=True)
    )


def _distance_of_rows(rows: Rows, other: Rows, source: Source) -> arf:
    sizes = abs(rows[0]) + widths_of(rows[1], source)
    return max(_largest(rows[1] - other[1], rows[1]), _largest(rows[0] - other[0], sizes))


def _distance_of_nodes(nodes: Nodes, other: Nodes) -> arf:
    """A node next to 0 is measured against the gap beside it."""
    of_weights = _largest(nodes.weights - other.weights, nodes.weights)
    return max(of_weights, _largest(nodes.x - other.x, np.maximum(abs(nodes.x), nodes.gaps)), nodes.error)


def _agreed(
    source: Source, digits: int, run: Callable[[Rows, Agreed | None], tuple[Rows, Nodes | None] | None]
) -> Agreed:
    last, least = None, arf(1)
    for number in range(source.runs):
        with precision(bits := source.bits(number)):
            rows = source.rows(number)
            if not (found := rows and run(rows, last)):
                continue
            if last:
                rows, nodes = found
                error = (
                    _distance_of_nodes(nodes, last.nodes)
                    if nodes and last.nodes
                    else _distance_of_rows(rows, last.rows, source)
                )
                error += arf((1, -source.bits(0)))
                if error <= power_of_ten(-digits - _SPARE_DIGITS):
                    return Agreed(rows, nodes, error, bits)
                if source.is_rounded and number > 1 and least / 16 < error < 1:
                    break
                least = min(least, error)
            last = Agreed(*found, least, bits)
    reached = max(int(-float(arb(least).log()) / np.log(10)) - _SPARE_DIGITS, 0)
    if source.is_rounded:
        raise AccuracyError(f"the data are rounded, and fix only {reached} of the {digits} digits; give more of theirs")
    advice = ", or name each narrow feature and singular point exactly as a breakpoint" * bool(source.densities)
    raise AccuracyError(
        f"the finest runs agree to only {reached} of the {digits} digits; ask for fewer digits or rows{advice}"
    )


def _is_positive(rows: Rows) -> bool:
    return all(b > 0 for b in rows[1]) and all(each.is_finite() for column in rows for each in column)


def agreed_rows(source: Source, digits: int) -> Agreed:
    return _agreed(source, digits, lambda rows, last: (rows, None) if _is_positive(rows) else None)


def agreed_nodes(source: Source, digits: int, fixed: Sequence[Constant] = (), extended: int = 0) -> Agreed:
    """With nodes at `fixed`, or for the Kronrod extension of the rule with `extended` nodes."""
    doubts: list[Array] = []
    is_unbounded = False  # whether the last row is only noise divided by noise

    def run(rows: Rows, last: Agreed | None) -> tuple[Rows, Nodes | None] | None:
        nonlocal is_unbounded
        if extended:
            rows = _kronrod_rows(rows, extended)
        elif fixed:
            size = abs(rows[0][:-1]).sum() + widths_of(abs(rows[1]), source)[0]
            rows = with_eigenvalues(rows, [middle(x()) for x in fixed])
            is_unbounded = len(rows[0]) > 1 and not abs(rows[0][-1]) < size * power_of_ten(digits)
        if not _is_positive(rows):
            if (extended or fixed) and doubts and _has_no_rule(rows, doubts[-1]):
                raise _no_rule(len(rows[0]), extended)
            doubts.append(rows[1])
            return None
        nodes = nodes_of(rows, power_of_ten(-digits - _NEWTON_DIGITS), last.nodes.x if last and last.nodes else None)
        if nodes and len(nodes.x) == 1:  # it has no neighbour
            nodes = nodes._replace(gaps=vector([source.width() or arf(1)]))
        return (rows, nodes) if nodes else None

    try:
        return _agreed(source, digits, run)
    except AccuracyError:
        if fixed and is_unbounded:
            raise MethodError(
                "a fixed node is a node of the Gauss rule with one node fewer, so another would be infinite; move it"
            ) from None
        raise


def _kronrod_rows(known: Rows, n: int) -> Rows:
    a, b = np.full((2, 2 * n + 1), arf(0), object)
    a[: 3 * n // 2 + 1], b[: len(known[1])] = known[0][: 3 * n // 2 + 1], known[1]
    extend_rows(a, b, n, lambda first, second, _: (first, second))
    return a, b


def _has_no_rule(rows: Rows, earlier_b: Array) -> bool:
    """Whether two runs agree on the first b that is not positive, or both have only a last a that is infinite."""
    for b, earlier in zip(rows[1], earlier_b, strict=True):
        if not b > 0:
            return abs(b - earlier) <= abs(b) * _SURE_OF_SIGN or not (b.is_finite() or earlier.is_finite())
    return True


def _no_rule(count: int, extended: int) -> MethodError:
    if extended:
        return MethodError(
            f"the {extended}-node rule of this weight has no Kronrod extension with real nodes and positive weights; "
            "compare Gauss rules of two sizes to estimate an error instead"
        )
    return MethodError(f"no {count}-node rule with real nodes and positive weights has those nodes; move them outwards")
