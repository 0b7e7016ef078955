"""What the public functions return for `digits=`: the same classes, with arrays of mpmath numbers."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rhcore._arguments import Options, refuse_missing
from rhcore._digits.arithmetic import (
    BITS_PER_DIGIT,
    arb,
    arf,
    from_mpmath,
    middle,
    mpmath,
    precision,
    to_mpmath,
    vector,
)
from rhcore._digits.density import Density, only_doubles
from rhcore._digits.formula import Constant, constant
from rhcore._digits.parts import Part, known_rows, parts_of
from rhcore._digits.runs import Agreed, agreed_nodes, agreed_rows, widths_of
from rhcore._digits.source import Source
from rhcore._errors import InputError, RangeError, warn
from rhcore._jacobi.kronrod import rows_needed
from rhcore._measure.batch import Batch
from rhcore._measure.exact import Exact, as_fraction, exact_array
from rhcore._measure.measure import Measure
from rhcore._measure.weight import Weight, source_of
from rhcore._nodes.rule import Rule
from rhcore._numeric import EPS, Array
from rhcore._plan import executor
from rhcore._plan.planner import plan_digits

_KEPT_DIGITS = 10  # beyond those asked for, so that rounding adds nothing to the error
_DOUBLE_BITS = 64
_NOISE = 16  # times the error: a number that small beside its scale is 0
_ANY_ERROR = Options(tol=0.5)


def _measure_of(weight: Weight) -> Measure:
    if isinstance(source := source_of(weight), Batch):
        raise InputError("digits= takes one weight at a time, and this is a batch; loop over its members")
    return source


def _source(weight: Weight, rows: int, digits: int, nodes: int, spare_moments: int = 0) -> Source:
    """The doubles refuse first whatever does not exist. Points that they merge may still be distinct."""
    measure = _measure_of(weight)
    parts = parts_of(weight)
    with precision(_DOUBLE_BITS):
        if weight._constructor == "from_moments":
            _require_moments(measure, rows - (spare_moments + 1) // 2)
            if (count := len(weight._arguments["m"])) < 2 * rows - spare_moments:
                measure.require_degree(max(rows, count // 2 + 1))
        elif weight._constructor not in ("from_points", "from_samples") and not any(
            isinstance(part, Density) and part.functions for part in parts
        ):
            measure.require_degree(rows)
        return Source(parts, rows, digits, nodes)


def _require_moments(measure: Measure, n: int) -> None:
    try:
        executor.rows(measure, 0, max(n, 1), _ANY_ERROR)
    except RangeError:
        measure.require_degree(n)


def _kept(digits: int) -> Any:
    return precision(int((digits + _KEPT_DIGITS) * BITS_PER_DIGIT))


def _error(found: Agreed, digits: int) -> Any:
    with precision(_DOUBLE_BITS):
        return to_mpmath(found.error) + mpmath.mpf(10) ** (1 - digits - _KEPT_DIGITS)


def _without_noise(values: Array, scales: Array, error: arf) -> Array:
    return np.where(abs(values) <= scales * (error * _NOISE), vector([arf(0)]), values)


def rows_to_digits(
    weight: Weight, n: int, digits: int, options: Options, normalize: bool
) -> tuple[Array, Array, Any, Any, str]:
    """a, b, the log mass, the error and the reason."""
    plan = plan_digits(n, digits, options)
    found = agreed_rows(source := _source(weight, n, digits, 0), digits)
    with _kept(digits):
        a, b = _without_noise(found.rows[0], widths_of(found.rows[1], source), found.error), found.rows[1]
        b[0] = arf(1) if normalize else b[0]
        log_mass = to_mpmath(arb(b[0]).log())
        return vector(map(to_mpmath, a)), vector(map(to_mpmath, b)), log_mass, _error(found, digits), plan.reason


def rule_to_digits(
    weight: Weight,
    n: int,
    digits: int,
    options: Options,
    normalize: bool,
    fixed: Sequence[Exact] | int = (),
    is_kronrod: bool = False,
) -> Rule:
    """`fixed` gives the nodes that are, or else how many of the support's ends."""
    size, count = 2 * n + 1 if is_kronrod else n, fixed if isinstance(fixed, int) else len(fixed)
    plan = plan_digits(size, digits, options)
    rows, spare = (rows_needed(n), n % 2) if is_kronrod else (n, count)
    source = _source(weight, rows, digits, size, spare)
    with precision(source.bits(1)):
        ends = source.ends() if count or is_kronrod else []
        nodes = ends[:count] if isinstance(fixed, int) else [constant(x) for x in fixed]
        named = [float(each()) for each in nodes]
    found = agreed_nodes(source, digits, nodes, n * is_kronrod)
    rule = _rule(source.parts, found, nodes, digits, normalize, plan.reason, _measure_of(weight).name)
    _warn_if_outside(rule, weight.support, named, 4 * EPS + 10.0**-digits)
    return rule


def _warn_if_outside(rule: Rule, support: tuple[float, float], fixed: list[float], rounding: float) -> None:
    for x in map(float, rule.nodes):
        if not (support[0] <= x <= support[1] or any(abs(x - y) <= rounding * abs(x) for y in (*support, *fixed))):
            warn(f"the rule has a node outside the support, at {x:.6g}, where the integrand may not be defined")
            return


def rule_of_rows_to_digits(given_a: Any, given_b: Any, error: Any, name: str, digits: int) -> Rule:
    """`error` is that of a Recurrence, or None for rows that are exact."""
    if isinstance(error, float | np.ndarray):
        raise only_doubles("this Recurrence", "ask recurrence for digits= too")
    a, b = _exact_row(given_a, "a"), _exact_row(given_b, "b")
    plan = plan_digits(len(a), digits, Options())
    if len(a) != len(b):
        raise InputError(f"a has {len(a)} entries and b has {len(b)}; they must match, with b[0] the mass")
    with precision(_DOUBLE_BITS):
        if faults := [k for k, each in enumerate(b) if not constant(each)() > 0]:
            raise InputError(f"every b must be positive for a real rule to exist, and b[{faults[0]}] is not")
    source = Source([known_rows(a, b, error and from_mpmath(error))], len(a), digits, len(a))
    return _rule(source.parts, agreed_nodes(source, digits), [], digits, False, plan.reason, name)


def _exact_row(given: Any, name: str) -> Sequence[Exact]:
    """Fractions and mpmath's numbers may lie beyond the range of a double."""
    refuse_missing(given, name)
    entries = np.asarray(given, object)
    numbers = (each for each in entries.flat if not callable(each))  # mpmath's pi has any precision
    fractions = [fraction for each in numbers if (fraction := as_fraction(each)) is not None]
    if entries.shape == (len(fractions),) and fractions:
        return fractions
    doubles, exact = exact_array(given, name)
    return exact or doubles.tolist()


def _rule(
    parts: list[Part], found: Agreed, fixed: list[Constant], digits: int, normalize: bool, reason: str, name: str
) -> Rule:
    assert found.nodes is not None
    x, weights, gaps, _ = found.nodes
    with precision(found.bits):
        x = _without_noise(x, gaps, found.error)
        for node in (middle(each()) for each in fixed):
            x[np.argmin(abs(x - node))] = node
        scaled = _scaled_weights(parts, x, weights, gaps, found.error)
        weights = weights / found.rows[1][0] if normalize else weights
    with _kept(digits):
        columns = x, weights, [arb(each).log() for each in weights]
        nodes, weights, logs = (vector(map(to_mpmath, column)) for column in columns)
        ratios = (
            None if scaled is None else vector(to_mpmath(each) if each.is_finite() else mpmath.inf for each in scaled)
        )
    return Rule(nodes, weights, logs, ratios, _error(found, digits), "golub-welsch", None, reason, name, digits)


def _scaled_weights(parts: list[Part], x: Array, weights: Array, gaps: Array, error: arf) -> list[arb] | None:
    densities = [part for part in parts if isinstance(part, Density)]
    if len(densities) < len(parts):
        return None
    scaled = []
    for j, (node, weight, gap) in enumerate(zip(x, weights, gaps, strict=True)):
        side = 1 if 2 * j < len(x) else -1
        value = sum(each.at_node(arb(node), arb(gap * error), side, arb(gap)) for each in densities)
        scaled.append(arb(weight) / value if value < arb.pos_inf() else arb(0))
    return scaled
