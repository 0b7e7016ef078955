"""Writes data/moments.json: the first moments of formulas that are hard to evaluate, by mpmath at 200 digits."""

import json
from pathlib import Path

import mpmath as mp

mp.mp.dps = 40
PI, INF = +mp.pi, mp.inf
TAIL = [0, 1, 3, 10, 30, 100, 300]
LINE = [-300, -100, -30, -10, -3, -1, *TAIL]
NAMES = {**vars(mp), "max": max, "heaviside": lambda t: mp.mpf(t > 0)}


def around(place, width):
    return [place + width * k for k in (-12, -6, -3, -1, 0, 1, 3, 6, 12)]


# For each kind: the formula, its support if that is not the span of the cuts, and the cuts for the quadrature.
KINDS = {
    "rewrites": [
        ("1-(2*x-1)^16", None, [0, 0.5, 1]),
        ("(x-6)*(1+(x-6)^7)", None, [6, 7]),
        ("(1e-20+(x-2))^-0.9", None, [2, *(2 + mp.mpf(10) ** -k for k in range(22, -1, -1))]),
        ("x^2-0.2*x+0.01", None, [0, 1]),
        ("1/(1+((x+4)/0.03)^6)", None, [-5, *around(-4, 0.03), -3]),
        ("x^1.5*heaviside(x)+sqrt(-x)*heaviside(-x)", None, [-1, 0, 1]),
        ("sqrt(max(0,2-x^2))", (-INF, INF), [-mp.sqrt(2), mp.sqrt(2)]),
    ],
    "ends": [
        ("1/sqrt(cos(x))", None, [-PI / 2, 0, PI / 2]),
        ("1/sqrt(cos(x)-cos(1))", None, [-1, 0, 1]),
        ("(-log(x))^(-0.5)", None, [0, 0.5, 1]),
        ("1/sqrt(1-x^4)", None, [-1, 0, 1]),
        ("1/sqrt(2-x^2)", None, [-mp.sqrt(2), 0, mp.sqrt(2)]),
        ("1/sqrt(acos(x))", None, [0, 1]),
        ("1/(1+sin(x))^0.25", None, [0, 3 * PI / 2]),
        ("tan(x)/x", None, [0, 1]),
        ("erf(sqrt(x))/sqrt(x)", None, [0, 1, 4]),
        ("sin(x)*log(1/x)/x^1.5", None, [0, 1]),
        ("exp(-1/x)/x^2", None, [0, 0.01, 0.1, 1]),
        ("exp(-1/(1-x^2))/(1-x^2)^2", None, [-1, -0.9, 0, 0.9, 1]),
        ("1/(x^5*(exp(0.0144/(300*x))-1))", None, [0, 1e-6, 3e-6, 1e-5, 3e-5, 1e-4]),
        ("1/gamma(x)/x", (0, INF), [0, 1, 3, 10, 30, 60]),
        ("x^x", None, [0, 1]),
    ],
    "cancellation at a point": [
        ("(x-sin(x))/x^3", None, [0, 1, 5]),
        ("(1-cos(x))/x^2", None, [-3, 0, 3]),
        ("(1-sin(x)/x)/x^2", None, [0, 2]),
        ("(sin(x)-x*cos(x))^2/x^6", None, list(range(11))),
        ("(coth(x)-1/x)*exp(-x)", (0, INF), TAIL),
        ("(exp(x)-1-x)/x^2", None, [-1, 0, 2]),
        ("1/x^2-1/sinh(x)^2", None, [0, 1, 3]),
        ("(sqrt(1+x)-1)/x^1.5", None, [0, 1]),
        ("(2^x-1)/x", None, [0, 1]),
        ("log(1+x)/x", None, [0, 1]),
        ("(cosh(x)-1)/x^2", None, [0, 1]),
        ("x^3/(exp(x)-1)", (0, INF), TAIL),
        ("sin(x-1)/(x-1)", None, [0, 1, 3]),
        ("(1-cos(x-1))/(x-1)^2", None, [0, 1, 3]),
    ],
    "cancellation in a tail": [
        ("1-tanh(x)^2", (-INF, INF), LINE),
        ("0.5-0.5*tanh(x)", (0, INF), TAIL),
        ("coth(x)-1", (1, INF), TAIL[1:]),
        ("x+x*coth(50*x)", None, [-1, -0.2, 0, 0.2, 1]),
        ("1+erf(x)", (-INF, 0), [-15, -6, -3, 0]),
        ("tanh(x+1)-tanh(x-1)", (-INF, INF), LINE),
        ("erf(x+1)-erf(x-1)", (-INF, INF), [-14, -8, -4, 0, 4, 8, 14]),
        ("1-1/(1+exp(-x))", (0, INF), TAIL),
        ("log(1+exp(-x))", (0, INF), TAIL),
        ("(pi/2-atan(x))^12", None, [0, 1, 10, 100, 1000, INF]),
        ("(1/x-sin(1/x))^4", None, [1, 3, 10, 100, INF]),
    ],
    "features": [
        ("exp(-x^2)/sqrt(abs(sin(x)))", (-INF, INF), [k * PI for k in range(-4, 5)]),
        ("exp(-x)*abs(sin(x))", (0, INF), [k * PI for k in range(22)]),
        ("exp(-x^2)*abs(x^3-2)^(-0.5)", (-INF, INF), [-12, -3, 0, mp.cbrt(2), 4, 12]),
        ("(x^2-2*x+1)^(-0.25)", None, [0, 1, 3]),
        ("exp(-x)+exp(-(log(x/300)/1e-4)^2)", (0, INF), [*TAIL[:-1], *around(300, 0.03)]),
        ("heaviside(1e-2-abs(sin(x)-0.3))", (0, 1), [mp.asin(mp.mpf(0.3) - 1e-2), mp.asin(mp.mpf(0.3) + 1e-2)]),
        ("1+tanh(1e4*(sin(x)-0.3))-tanh(1e4*(sin(x)-0.301))", None, [0, *mp.linspace(0.3, 0.31, 41), 1]),
        (
            "1+1/(1+((x^3-0.2)/1e-6)^2)",
            None,
            [0, *sorted(mp.cbrt(0.2) + s * 0.1**k for s in (-1, 1) for k in range(1, 8)), 1],
        ),
        ("1+1e-7*exp(-((sqrt(x)-0.6)/1e-4)^2)", None, [0, *around(0.36, 1.2e-4), 1]),
        ("exp(-x^2-1e4*sin(3*x)^2)", (-INF, INF), [x for k in range(-7, 8) for x in around(k * PI / 3, 0.004)]),
    ],
}


def moments(formula, cuts):
    w = eval("lambda x: " + formula.replace("^", "**"), NAMES)

    def integrand(t, k):
        with mp.workdps(200):
            try:
                return mp.re(w(t)) * t**k
            except ZeroDivisionError:
                return 0

    return [float(mp.quad(lambda t, k=k: integrand(t, k), cuts)) for k in range(4)]


if __name__ == "__main__":
    cases = [
        {"kind": kind, "w": formula, "support": [str(float(end)) for end in support or (cuts[0], cuts[-1])],
         "moments": moments(formula, cuts)}
        for kind, entries in KINDS.items() for formula, support, cuts in entries
    ]  # fmt: skip
    lines = ",\n".join(map(json.dumps, cases))
    (Path(__file__).parent / "data" / "moments.json").write_text(f"[\n{lines}\n]\n")
