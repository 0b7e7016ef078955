"""What the polynomials inside a formula tell: endpoint factors, breakpoints and places worth a look."""

import operator
from functools import reduce

import numpy as np

from rhcore._numeric import EPS, EXTENDED, Array
from rhcore._weight.formula.expression import OFFSET, ONE, ZERO, Node, X, apply, combine, number, rewrite, walk

HIGHEST_EXPANDED_DEGREE = 16  # past this, expanding a polynomial loses more than finding its roots gains
MOST_ROOTS = 64
_SINGULAR_AT_ZERO = {"abs", "sign", "sqrt", "log", "log_abs", "log_sinh"}


def _coefficients(node: Node) -> Array:
    """Of a polynomial node, from the constant term up."""
    if not node.args:
        return np.array([0, 1] if node is X else [node.value], EXTENDED)
    first = _coefficients(node.args[0])
    if node.op == "negative":
        return -first
    if node.op == "power":
        exponent = int(node.args[1].value)
        return first**exponent if len(first) == 1 else reduce(np.convolve, [first] * exponent)
    second = _coefficients(node.args[1])
    if node.op in ("multiply", "divide"):
        return np.convolve(first, second) if node.op == "multiply" else first / second[0]
    total = np.zeros(max(len(first), len(second)), EXTENDED)
    total[: len(first)] = first
    total[: len(second)] += second if node.op == "add" else -second
    return total


def horner(coefficients: Array, variable: Node = X) -> Node:
    return reduce(lambda total, c: total * variable + number(c), coefficients[::-1], ZERO)


def _is_expandable(node: Node) -> bool:
    return node.degree is not None and 0 < node.degree <= HIGHEST_EXPANDED_DEGREE


def _deflate(coefficients: Array, root: float) -> tuple[Array, int]:
    """The quotient by (x - root)^m and the largest m that leaves no more than a rounding error."""
    multiplicity = 0
    while len(coefficients) > 1 and coefficients.any():
        partial, total, size = [], EXTENDED(0), EXTENDED(0)
        for c in coefficients[::-1]:
            total, size = total * root + c, size * abs(root) + abs(c)
            partial.append(total)
        if not abs(total) <= 2 * EPS * size < np.inf:
            break
        coefficients, multiplicity = np.array(partial[-2::-1]), multiplicity + 1
    return coefficients, multiplicity


def _terms(node: Node, factor: float) -> list[tuple[float, Node]]:
    """The node as a sum of constants times terms, opened only as far as it holds a logarithm."""
    args = node.args
    if node.degree is None:
        if node.op in ("add", "subtract"):
            return _terms(args[0], factor) + _terms(args[1], factor if node.op == "add" else -factor)
        if node.op == "negative":
            return _terms(args[0], -factor)
        if node.op in ("multiply", "divide") and args[1].op == "number" and args[1].value:
            return _terms(args[0], factor * args[1].value if node.op == "multiply" else factor / args[1].value)
        if node.op == "multiply" and args[0].op == "number":
            return _terms(args[1], factor * args[0].value)
    return [(factor, node)]


def take_endpoint_factors(potential: Node, support: tuple[float, float]) -> tuple[Node, list[float]]:
    """Q less its terms -p log(x - lo) - q log(hi - x), and the exponents p and q."""
    exponents, kept, changed = [0.0, 0.0], [], False
    for factor, term in _terms(potential, 1.0):
        if term.op in ("log", "log_abs") and _is_expandable(term.args[0]):
            rest = whole = _coefficients(term.args[0])
            for side, end in enumerate(support):
                rest, multiplicity = _deflate(rest, end) if np.isfinite(end) else (rest, 0)
                rest = -rest if side and multiplicity % 2 else rest
                exponents[side] -= factor * multiplicity
            if len(rest) < len(whole):
                term, changed = apply(term.op, horner(rest)), True
        kept.append(number(factor) * term)
    return combine(operator.add, kept, ZERO) if changed else potential, exponents


def localize(root: Node, origin: float) -> Node:
    """The same formula, with the polynomials that vanish at `origin` written through the offset from it."""
    outermost = {arg for node in walk(root) if node.degree is None for arg in node.args if _is_expandable(arg)}

    def through_offset(node: Node) -> Node | None:
        if node.degree != 1 and (node not in outermost or node.op not in ("add", "subtract")):
            return None
        rest, multiplicity = _deflate(_coefficients(node), origin)
        return OFFSET ** number(multiplicity) * horner(rest) if multiplicity else None

    return rewrite(root, through_offset)


def _real_roots(node: Node) -> list[float]:
    if node.op in ("multiply", "negative") or (node.op in ("power", "divide") and node.args[1].op == "number"):
        return [root for arg in node.args for root in _real_roots(arg)]
    if node is X or not _is_expandable(node):
        return [0.0] if node is X else []
    c = _coefficients(node)
    if not np.isfinite(c.astype(float)).all():
        return []
    if len(c) == 2:
        return [float(-c[0] / c[1])]
    try:
        roots = np.roots(c[::-1].astype(float))
    except np.linalg.LinAlgError:
        return []
    x = roots.real[abs(roots.imag) <= 1e-7 * abs(roots)].astype(EXTENDED)  # a double root is only this real
    step = np.polyval(c[::-1], x) / np.polyval(np.polyder(c[::-1]), x)
    return [float(root) for root in np.where(abs(step) < 1e-7 * abs(x), x - step, x)]


def special_points(root: Node) -> tuple[list[float], list[float]]:
    """Where the formula may not be analytic, and the centres c of terms in x - c, where it may have narrow features."""
    singular: list[float] = []
    centres: list[float] = []
    for node in walk(root):
        if node.op in _SINGULAR_AT_ZERO or (node.op == "power" and node.degree is None):
            singular += _real_roots(node.args[0])
        elif node.op == "divide":
            singular += _real_roots(node.args[1])
        elif node.op in ("max", "min"):
            singular += _real_roots(node.args[0] - node.args[1])
        if node.degree != 1 and node.op not in ("add", "subtract", "sin", "cos"):
            centres += [c for arg in node.args if _is_shifted(arg, node) for c in _real_roots(arg)]
    return _distinct(singular), _distinct(centres)


def _is_shifted(arg: Node, parent: Node) -> bool:
    return arg is not X and (arg.degree == 1 or (parent.op == "power" and arg.op in ("add", "subtract")))


def _distinct(points: list[float]) -> list[float]:
    return sorted({point + 0.0 for point in points if np.isfinite(point)})[:MOST_ROOTS]


def polynomial_tree(polynomial: "np.polynomial.Polynomial") -> Node:
    """The tree of a NumPy polynomial of any basis, in its own window so that nothing cancels anew."""
    shift, scale = polynomial.mapparms()
    t = number(shift) + number(scale) * X
    if isinstance(polynomial, np.polynomial.Chebyshev):
        last = before = ZERO
        for c in polynomial.coef[:0:-1]:
            last, before = (ONE + ONE) * t * last - before + number(c), last
        return t * last - before + number(polynomial.coef[0])
    plain = polynomial.convert(domain=polynomial.domain, window=polynomial.window, kind=np.polynomial.Polynomial)
    return horner(plain.coef, t)
