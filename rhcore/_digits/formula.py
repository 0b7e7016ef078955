"""Runs a formula's program in ball arithmetic, with its literals exact."""

import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache

from rhcore._digits.arithmetic import arb, ball, ctx
from rhcore._formula.parser import parse
from rhcore._formula.program import Program
from rhcore._measure.exact import Exact

Constant = Callable[[], arb]  # a number, at whatever the working precision is


def _product(f: arb, g: arb) -> arb:
    """A step that is 0 switches off a factor that is undefined there."""
    return f if f.is_zero() else g if g.is_zero() else f * g


def _log_gamma(f: arb) -> arb:
    return f.lgamma() if f > 0 else abs(f.gamma()).log()


_OPERATIONS: dict[str, Callable[..., arb]] = {
    "pi": arb.pi,
    "e": arb.const_e,
    "add": operator.add,
    "negative": operator.neg,
    "multiply": _product,
    "divide": lambda f, g: f if f.is_zero() and not g.is_zero() else f / g,
    "power": operator.pow,
    "max": lambda f, g: f if f >= g else g if g >= f else f.max(g),
    "min": lambda f, g: f if f <= g else g if g <= f else f.min(g),
    "where": lambda condition, yes, no: yes if condition > 0 else no if condition <= 0 else yes.union(no),
    "abs": abs,
    "sign": arb.sgn,
    "lgamma": _log_gamma,
    "besselj": lambda order, z: z.bessel_j(order),
    "bessely": lambda order, z: z.bessel_y(order),
    "besseli": lambda order, z: z.bessel_i(order),
    "besselk": lambda order, z: z.bessel_k(order),
    "besselie": lambda order, z: z.bessel_i(order) * (-abs(z)).exp(),
    "besselke": lambda order, z: z.bessel_k(order, scaled=True),
    "expint": lambda order, z: z.expint(order),
    "airyai": arb.airy_ai,
    "airybi": arb.airy_bi,
    "airyaiprime": lambda z: z.airy_ai(derivative=1),
    "airybiprime": lambda z: z.airy_bi(derivative=1),
    "erfcx": lambda z: z.erfc() * (z * z).exp(),
}
# At a point mass, a ball about 0 is a tie, and 0 times infinity is left to a limit.
_AT_A_POINT: dict[str, Callable[..., arb]] = {
    "multiply": operator.mul,
    "divide": operator.truediv,
    "sign": lambda f: arb(0) if f.is_finite() and f.contains(0) else f.sgn(),
    "where": lambda condition, yes, no: yes if condition > 0 else no if condition.is_finite() else condition,
}
# Constants stay fractions through these, so that 3*(1/3) is a whole exponent.
_RATIONAL: dict[str, Callable[..., Fraction]] = {
    "add": operator.add, "negative": operator.neg, "multiply": operator.mul, "divide": operator.truediv,
}  # fmt: skip


def constant(given: Exact) -> Constant:
    if isinstance(given, str):
        formula = Formula(parse(given), {})
        return lambda: formula(arb(0))
    return lambda: ball(given)


class Formula:
    def __init__(self, program: Program, parameters: Mapping[str, Exact], is_at_points: bool = False) -> None:
        self.instructions = program.instructions
        operations = _OPERATIONS | _AT_A_POINT if is_at_points else _OPERATIONS
        self._leaves: dict[int, Constant] = {}
        self.varies: list[bool] = []
        fractions: dict[int, Fraction] = {}
        for i, (op, args, text, _) in enumerate(self.instructions):
            self.varies.append(op == "x" or any(self.varies[arg] for arg in args))
            given = Fraction(text) if op == "literal" else parameters[text] if op == "parameter" else None
            if op in _RATIONAL and all(arg in fractions for arg in args) and (op != "divide" or fractions[args[1]]):
                given = _RATIONAL[op](*[fractions[arg] for arg in args])
            if given is not None:
                self._leaves[i] = constant(given)
                if not isinstance(given, str):
                    fractions[i] = Fraction(given)
        self._steps = [
            (i, None if op == "x" else operations.get(op) or getattr(arb, op), args)
            for i, (op, args, _, _) in enumerate(self.instructions)
            if i not in self._leaves
        ]
        self._varying_steps = [step for step in self._steps if self.varies[step[0]]]
        self._constants = cache(self._values_of_constants)

    def _values_of_constants(self, bits: int) -> list[arb]:
        values = [self._leaves[i]() if i in self._leaves else arb(0) for i in range(len(self.instructions))]
        for i, function, args in self._steps:
            if function and not self.varies[i]:
                values[i] = function(*[values[arg] for arg in args])
        return values

    def values(self, x: arb) -> list[arb]:
        """Of every instruction."""
        values = self._constants(ctx.prec).copy()
        for i, function, args in self._varying_steps:
            values[i] = function(*[values[arg] for arg in args]) if function else x
        return values

    def __call__(self, x: arb) -> arb:
        return self.values(x)[-1]
