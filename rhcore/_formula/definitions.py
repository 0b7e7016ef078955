"""Every function that a formula may call, in terms of the operations of a program."""

import re
from functools import cache

from rhcore._formula.program import SPECIAL_FUNCTIONS
from rhcore._kernels.parser import PLAIN_FUNCTIONS, Instruction, Token, read_tokens

# The arguments are a, b and c. A truth is 1 or 0, and choose(c, a, b) is a program's "where".
_DEFINITIONS = {
    "hypot(a,b)": "sqrt(a^2 + b^2)", "hypot(a,b,c)": "sqrt(a^2 + b^2 + c^2)", "square(a)": "a^2", "exp2(a)": "2^a",
    "exp10(a)": "10^a", "cbrt(a)": "odd_root(a, 3)", "odd_root(a,b)": "sign(a)*abs(a)^(1/b)", "root(a,b)": "a^(1/b)",
    "nthroot(a,b)": "root(a, b)",
    "rational(a,b)": "a/b", "log_to_base(a,b)": "log(a)/log(b)", "sinpi(a)": "sin(pi*a)", "cospi(a)": "cos(pi*a)",
    "asec(a)": "acos(1/a)", "acsc(a)": "asin(1/a)", "acot(a)": "atan(1/a)",
    "asech(a)": "acosh(1/a)", "acsch(a)": "asinh(1/a)", "acoth(a)": "atanh(1/a)",
    "atan2(a,b)": "choose(sign(b), atan(a/b), choose(greater_equal(a, 0), pi, -pi)/2 - atan(b/a))",
    "unnormalised_sinc(a)": "sin(a)/a", "normalised_sinc(a)": "sin(pi*a)/(pi*a)",
    "expit(a)": "1/(1 + exp(-a))", "ndtr(a)": "erfc(-a/sqrt(2))/2",
    "factorial(a)": "gamma(a + 1)", "gamma_sign(a)": "choose(a, 1, sign(sin(pi*a)))",
    # By logarithms, as the gammas themselves overflow at 171.
    "beta(a,b)": "gamma_sign(a)*gamma_sign(b)*gamma_sign(a + b)*exp(lgamma(a) + lgamma(b) - lgamma(a + b))",
    "binomial(a,b)": "gamma_sign(a + 1)*gamma_sign(b + 1)*gamma_sign(a - b + 1)"
                     "*exp(lgamma(a + 1) - lgamma(b + 1) - lgamma(a - b + 1))",

    "greater(a,b)": "choose(sign(a - b), 1, 0)", "less(a,b)": "greater(b, a)",
    "greater_equal(a,b)": "choose(0.5 + sign(a - b), 1, 0)", "less_equal(a,b)": "greater_equal(b, a)",
    "equal(a,b)": "and(greater_equal(a, b), less_equal(a, b))", "not_equal(a,b)": "not(equal(a, b))",
    "and(a,b)": "choose(a, choose(b, 1, 0), 0)", "or(a,b)": "choose(a, 1, choose(b, 1, 0))",
    "not(a)": "choose(a, 0, 1)", "boole(a)": "choose(a, 1, 0)", "where(a,b,c)": "choose(a, b, c)",
    "merge(a,b,c)": "choose(c, a, b)", "unitstep(a)": "greater_equal(a, 0)", "ramp(a)": "max(a, 0)",
    "heaviside(a,b)": "choose(sign(a), 1, choose(sign(-a), 0, b))", "unitbox(a)": "less_equal(abs(a), 0.5)",
    "clip(a,b,c)": "min(max(a, b), c)",

    "expint(a)": "expint(1, a)", "exp1(a)": "expint(1, a)", "ei(a,b)": "expint(a, b)", "airy(a)": "airyai(a)",
    "spherical_jn(a,b)": "sign(b)^a*sqrt(pi/2/abs(b))*besselj(a + 0.5, abs(b))",
    "spherical_yn(a,b)": "sign(b)^(a + 1)*sqrt(pi/2/abs(b))*bessely(a + 0.5, abs(b))",
    "spherical_in(a,b)": "sign(b)^a*sqrt(pi/2/abs(b))*besseli(a + 0.5, abs(b))",
    "spherical_kn(a,b)": "sqrt(pi/2/b)*besselk(a + 0.5, b)",
    **{f"{kind}{order}(a)": f"bessel{kind}({order}, a)" for kind in "jyik" for order in "01"},
    **{f"{kind}{order}e(a)": f"bessel{kind}e({order}, a)" for kind in "ik" for order in "01"},
}  # fmt: skip
_BY_COUNT = {(head.partition("(")[0], head.count(",") + 1): body for head, body in _DEFINITIONS.items()}
_OPERATIONS = {**SPECIAL_FUNCTIONS, "choose": 3}

# Other names, in lower case: those of SciPy, NumPy, Mathematica, MATLAB, Maple, Julia, R, Fortran, C and textbooks.
_OTHER_NAMES = {
    "pow": "power", "max": "maximum fmax pmax", "min": "minimum fmin pmin", "abs": "absolute dabs", "sqrt": "dsqrt",
    "log": "alog dlog", "sign": "sgn signum", "gamma": "tgamma", "lgamma": "gammaln loggamma lngamma", "tan": "tg",
    "cot": "ctg cotan", "csc": "cosec", "csch": "cosech", "cbrt": "cuberoot", "atan2": "arctan2", "binomial": "binom",
    "expit": "logistic logisticsigmoid sigmoid", "heaviside": "heavisidetheta step", "unitbox": "rect", "ramp": "relu",
    "clip": "clamp", "where": "if ifelse iif", "and": "logical_and", "or": "logical_or", "not": "logical_not",
    "besselj": "jv jn bessel_jn cyl_bessel_j", "bessely": "yv yn bessel_yn cyl_neumann", "besseli": "iv cyl_bessel_i",
    "besselk": "kv kn cyl_bessel_k", "besselie": "ive besselix", "besselke": "kve besselkx",
    "j0": "besselj0 bessel_j0", "j1": "besselj1 bessel_j1", "y0": "bessely0 bessel_y0", "y1": "bessely1 bessel_y1",
    "spherical_jn": "sphericalbesselj sph_bessel", "spherical_yn": "sphericalbessely sph_neumann",
    "airyai": "ai", "airybi": "bi", "expint": "expn expintegrale", "exp1": "e1", "erfcx": "erfc_scaled",
    "ei": "expi expinti expintegralei", "piecewise": "which", "nthroot": "surd",
    **{f"a{name}": f"arc{name}" for name in ("sec", "csc", "cot")},
    **{f"a{name}h": f"arc{name}h ar{name}h arg{name}h" for name in ("sin", "cos", "tan", "sec", "csc", "cot")},
}  # fmt: skip
_INTERNAL = {"choose", "gamma_sign", "odd_root", "root", "log_to_base", "normalised_sinc", "unnormalised_sinc"}
_OWN_NAMES = {*PLAIN_FUNCTIONS, *_OPERATIONS, *[name for name, _ in _BY_COUNT], "sinc", "piecewise"} - _INTERNAL
FUNCTION_NAMES = {
    **{name: name for name in sorted(_OWN_NAMES)},
    **{other: name for name, others in _OTHER_NAMES.items() for other in others.split()},
}
ASSOCIATIVE = ("max", "min", "and", "or")


def counts_of(name: str) -> list[int]:
    """The numbers of arguments that it may have."""
    own = {PLAIN_FUNCTIONS.get(name), _OPERATIONS.get(name)}
    return [count for count in (1, 2, 3) if count in own or (name, count) in _BY_COUNT]


@cache
def definition_of(name: str, count: int) -> tuple[Instruction, ...]:
    """For a Token. "piecewise" takes a condition and a value in turn, and last the value for the rest."""
    arguments = (Instruction("parameter", (), "", None),) * count
    if name == "piecewise":
        steps = [*arguments]
        for condition in range(count - 3, -1, -2):
            steps.append(Instruction("where", (condition, condition + 1, len(steps) - 1), "", None))
        return tuple(steps)
    if _OPERATIONS.get(name) == count:
        return (*arguments, Instruction("where" if name == "choose" else name, tuple(range(count)), "", None))
    letters = "abc"[:count]
    body = _BY_COUNT.get((name, count)) or f"{name}({','.join(letters)})"
    steps, places = [*arguments], list[int]()
    for op, args, text, _ in read_tokens(body, _tokens_of(body), [*letters], ""):
        if op != "parameter":
            steps.append(Instruction(op, tuple(places[i] for i in args), text, None))
        places.append(letters.index(text) if op == "parameter" else len(steps) - 1)
    return tuple(steps)


def _tokens_of(body: str) -> list[Token]:
    """In a definition, a name that has several numbers of arguments is called with the most."""
    tokens = []
    for text in re.findall(r"[a-z]\w*|[\d.]+|\S", body):
        if text not in PLAIN_FUNCTIONS and (counts := counts_of(text)):
            tokens.append(Token("call", text, 0, True, definition_of(text, counts[-1])))
        else:
            tokens.append(
                Token("name" if text[0].isalpha() else "number" if text[0].isdigit() else "symbol", text, 0, True)
            )
    return tokens
