"""The most usual weights, (x - lo)^p (hi - x)^q times the exponential of a polynomial, which need no rewriting."""

from rhcore._piece.potential import Support
from rhcore._piece.symbolic.expression import HALF, ONE, ZERO, Node, apply, number

_MOST_FACTORS = 32  # a NumPy polynomial may be a very long product


def plain_form(weight: Node, support: Support, given: tuple[float, float]) -> tuple[Node, tuple[float, float]] | None:
    """The polynomial Q and (p, q), for this weight times the factors with the given exponents. None if it is not so."""
    potential, exponents, pending = ZERO, [number(given[0]), number(given[1])], [(weight, ONE)]
    for _ in range(_MOST_FACTORS):
        if not pending:
            return (potential, (exponents[0].value, exponents[1].value)) if potential.degree is not None else None
        factor, power = pending.pop()
        op, args = factor.op, factor.args
        if op == "multiply" or op == "divide":
            pending += (args[0], power), (args[1], power if op == "multiply" else -power)
        elif op == "exp":
            potential -= power * args[0]
        elif op == "sqrt" or (op == "power" and args[1].op == "number"):
            pending.append((args[0], power * (HALF if op == "sqrt" else args[1])))
        elif op == "number" and factor.value > 0:
            potential -= power * apply("log", factor)
        else:
            side = op == "negative"
            distance = args[0] if side else factor
            if not (distance.is_variable and distance.value == support[side] and power.op == "number"):
                return None
            exponents[side] += power
    return None
