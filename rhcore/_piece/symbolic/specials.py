"""The trees of the special functions: the kernel's scaled function times an exponential, and a series next to 0.

The other passes then see what they know already. They take the logarithm of the exponential, so that no tail
underflows, and read the exponent at 0 from the series. The kernel's operations take (z, order):

    jv, yv       J_v(z), Y_v(z)              expne   e^z E_n(z)
    ive          e^-|z| I_v(z)               expie   e^-z Ei(z)
    kve          e^z K_v(z)                  erfcx   e^(z^2) erfc(z)
    airy         Ai, Ai', Bi or Bi' for the order 0, 1, 2 or 3
    airye        the same times e^zeta for Ai and e^-zeta for Bi, with zeta = 2/3 z^(3/2) and z >= 0
"""

import math

from rhcore._kernels.expression import PI
from rhcore._kernels.formula import HIGHEST_ORDER
from rhcore._piece.symbolic.expression import HALF, ONE, TWO, ZERO, Node, apply, choice, number

_AIRY = ("airyai", "airyaiprime", "airybi", "airybiprime")
_SERIES_RADIUS = 1.0
_SERIES_TERMS = 14  # within that radius the next is below any rounding, also beside an order that is nearly whole
_LOG_OF_HUGE = math.log(1e250)  # Y and K are left to their series from this size on, well before SciPy overflows
_LEAST_OVERFLOWING_ORDER = 0.9  # with a lower one they stay doubles down to the least argument


def special_tree(name: str, args: tuple[Node, ...]) -> Node | str:
    """For one of a program's SPECIAL_FUNCTIONS. A string says what is wrong with its order."""
    order, z = args[0], args[-1]
    if name in _AIRY:
        return apply("airy", z, number(float(_AIRY.index(name))))
    if name == "ei":
        return apply("expie", z, ZERO) * apply("exp", z)
    if name == "erfcx":
        return apply("where", -z, apply("exp", z * z) * apply("erfc", z), apply("erfcx", z, ZERO))
    if order.op != "number":  # a batch whose members differ in the order is thus left to each member
        return "the order comes first and must be a constant; if it is the variable, pass a function instead"
    if abs(order.value) > HIGHEST_ORDER:
        return f"the order is {order.value:g} and the limit is {HIGHEST_ORDER}; pass a function instead"
    if name == "expint":
        if order.value < 0 or not order.value.is_integer():
            return f"the order of an exponential integral must be 0, 1, 2, ..., not {order.value:g}"
        return (apply("expne", z, order) if order.value else ONE / z) * apply("exp", -z)
    return _bessel(name.removeprefix("bessel"), order.value, z)


def _bessel(kind: str, v: float, z: Node) -> Node:
    """`kind` is j, y, i or k, or ie or ke for the scaled ones."""
    if v < 0 and (kind[0] == "k" or v.is_integer()):
        return number((-1.0) ** v if kind in "jy" else 1.0) * _bessel(kind, -v, z)
    if v < 0 and kind == "y":  # Y_v = cos(pi v) Y_-v - sin(pi v) J_-v
        cosine = ZERO if v % 1 == 0.5 else apply("cos", PI * number(v))
        return cosine * _bessel("y", -v, z) - apply("sin", PI * number(v)) * _bessel("j", -v, z)
    general = apply(kind[0] + ("v" if kind in "jy" else "ve"), z, number(v))
    growth = ZERO if kind in "jy" else apply("abs", z) if kind[0] == "i" else -z
    if kind[0] in "ji":
        radius, near = _SERIES_RADIUS, _series(v, z, -1 if kind == "j" else 1) / apply("gamma", number(v) + ONE)
    elif v >= _LEAST_OVERFLOWING_ORDER:
        radius = 2 * math.exp((math.lgamma(v) - _LOG_OF_HUGE) / v)
        size = apply("gamma", number(v)) * (-ONE / PI if kind == "y" else HALF)
        near = size * _series(-v, apply("sqrt", z) ** TWO, -1 if kind == "y" else 1, math.ceil(v) - 1)
    else:
        return general if kind.endswith("e") else general * apply("exp", growth)
    if kind.endswith("e"):
        return choice(z, radius, near * apply("exp", -growth), general)
    return choice(z, radius, near, general * apply("exp", growth))


def _series(v: float, z: Node, sign: int, last: int = _SERIES_TERMS) -> Node:
    """(z/2)^v times the sum of (sign z^2/4)^k / (k! (v + 1) ... (v + k)) up to k = last.

    With -v for v it is the part of Y_v or K_v that is singular at 0, which is all that counts where they are huge.
    """
    total, square = ONE, z**TWO
    for k in range(min(last, _SERIES_TERMS), 0, -1):
        total = ONE + square * total * (number(sign / 4) / (number(float(k)) * (number(v) + number(float(k)))))
    return HALF ** number(v) * z ** number(v) * total
