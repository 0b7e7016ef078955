"""Writes data/truth.json with mpmath: python tests/make_truth.py (a few minutes).

rhcore only supplies starting guesses. Each node is refined in 50 digits and its place confirmed by a Sturm count.
"""

import json
from decimal import Context, Decimal, setcontext
from pathlib import Path

from mpmath import mp, mpf

import rhcore

mp.dps = 50
setcontext(Context(prec=mp.dps, Emin=-(10**9), Emax=10**9))
DIGITS = 22

# Formula, the same in mpmath, a window, and the rows to keep.
POTENTIALS = [
    ("x^4 + x", lambda x: x**4 + x, (-6, 6), 320),
    ("cosh(x) + x/3", lambda x: mp.cosh(x) + x / 3, (-8, 8), 320),
    ("x^2 + cos(x)", lambda x: x**2 + mp.cos(x), (-32, 32), 320),
    ("x^4 - 8*x^2", lambda x: x**4 - 8 * x**2, (-6, 6), 120),
    ("40*(x^2/5 - 4*x^3/15 + x^4/20 + 8*x/5)", lambda x: 8 * x**2 - 32 * x**3 / 3 + 2 * x**4 + 64 * x, (-4, 6), 60),
]


def exact(value):
    """The long recurrences run in the decimal module, which is thirty times as fast."""
    return Decimal(mp.nstr(value, mp.dps))


def hermite(k):
    return 0, Decimal(k) / 2 if k else exact(mp.sqrt(mp.pi))


def laguerre(k, p=Decimal("0.25")):
    return 2 * k + 1 + p, k * (k + p) if k else exact(mp.gamma(float(p) + 1))


def jacobi(k, p=Decimal("-0.75"), q=Decimal("2.5")):
    s = 2 * k + p + q
    if k == 0:
        return (p - q) / (s + 2), 2 ** (s + 1) * exact(mp.beta(float(p) + 1, float(q) + 1))
    return (p * p - q * q) / (s * (s + 2)), 4 * k * (k + p) * (k + q) * (s - k) / (s * s * (s * s - 1))


CLASSICAL = [
    ({"Q": "x^2"}, hermite, lambda x: x * x),
    ({"Q": "x", "support": [0, "inf"], "exponents": [0.25, 0]}, laguerre, lambda x: x - mp.log(x) / 4),
    (
        {"Q": "0", "support": [-1, 1], "exponents": [-0.75, 2.5]},
        jacobi,
        lambda x: 0.75 * mp.log(1 + x) - 2.5 * mp.log(1 - x),
    ),
]


def stieltjes(Q, window, n, points):
    step = mpf(window[1] - window[0]) / points
    x = [window[0] + step * i for i in range(points + 1)]
    p, before, rows = [mp.sqrt(step * mp.exp(-Q(t))) for t in x], [0] * len(x), []
    for _ in range(n):
        b = mp.fdot(p, p)
        root = mp.sqrt(b)
        p = [value / root for value in p]
        xp = [t * value for t, value in zip(x, p, strict=True)]
        a = mp.fdot(xp, p)
        p, before = [u - a * v - root * w for u, v, w in zip(xp, p, before, strict=True)], p
        rows.append((a, b))
    return rows


def node_and_scaled_weight(rows, Q, guess, index):
    x = Decimal(guess)
    for _ in range(4):
        p, before, slope, slope_before, norm, above = Decimal(1), 0, 0, 0, 1, 0
        for a, b in rows:
            above += (p < 0) != (before < 0)
            p, before, slope, slope_before = (x - a) * p - b * before, p, (x - a) * slope + p - b * slope_before, slope
            norm *= b
        x -= p / slope
        if converged := abs(p / slope) / (1 + abs(x)) < 1e-29:
            break
    assert above == len(rows) - 1 - index and converged
    x, weight = mpf(str(x)), mpf(str(norm / (slope * before - slope_before * p)))
    return [index, mp.nstr(x, DIGITS), mp.nstr(weight * mp.exp(Q(x)), DIGITS)]


def sampled_rule(arguments, rows, Q):
    n = len(rows)
    guesses = rhcore.gauss(rhcore.Weight(**arguments), n).nodes
    indices = sorted({0, 1, 5, 6, 9, n // 3, n // 2, n - 8, n - 2, n - 1} if n < 10**5 else {0, 7, n // 2, n - 1})
    return {"weight": arguments, "n": n, "nodes": [node_and_scaled_weight(rows, Q, guesses[i], i) for i in indices]}


def main():
    truth = {"rows": {}, "rules": []}
    for formula, Q, window, n in POTENTIALS:
        rows, check = (stieltjes(Q, window, n, points) for points in (5 * n + 400, 4 * n + 300))
        assert max(abs(p[1] / q[1] - 1) for p, q in zip(rows, check, strict=True)) < 1e-25
        truth["rows"][formula] = [[mp.nstr(mp.chop(a), DIGITS), mp.nstr(b, DIGITS)] for a, b in rows]
        rows = [(exact(a), exact(b)) for a, b in rows]
        truth["rules"] += [sampled_rule({"Q": formula}, rows[:size], Q) for size in (20, n)]
    for arguments, row, Q in CLASSICAL:
        for n in (20, 128, 129, 1001, 10**4, 10**6):
            truth["rules"].append(sampled_rule(arguments, [row(k) for k in range(n)], Q))
    (Path(__file__).parent / "data" / "truth.json").write_text(json.dumps(truth, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
