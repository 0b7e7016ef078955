"""Properties that need no oracle: a moved, mirrored or respelt weight has the same rule, and rules share moments."""

import numpy as np
import pytest

import rhcore
from rhcore import Weight, gauss

BASES = [("exp(-y^2)", (-np.inf, np.inf)), ("y^0.5*exp(-y)", (0, np.inf)), ("(1-y)^-0.25*exp(y)", (-1, 1))]
# Each factor in two spellings, with a place c, a width d and a height h to fill in.
FACTORS = [
    ("1+{h}*exp(-((y-{c})/{d})^2)", "1+{h}/exp((y-{c})^2/{d}^2)"),
    ("1/(1+((y-{c})/{d})^4)", "{d}^4/({d}^4+(y-{c})^4)"),
    ("abs(y-{c})^-0.5", "((y-{c})^2)^-0.25"),
    ("1.5+tanh((y-{c})/{d})", "0.5+2/(1+exp(2*({c}-y)/{d}))"),
    ("1+{h}*heaviside(y-{c})", "1+{h}/2+{h}/2*sign(y-{c})"),
    ("1+{h}*exp(-((sin(y)-sin({c}))/{d})^2)", "1+{h}*exp(-(2*cos((y+{c})/2)*sin((y-{c})/2)/{d})^2)"),
    ("(1-cos(y-{c}))/(y-{c})^2+{h}", "2*(sin((y-{c})/2)/(y-{c}))^2+{h}"),
]


def draw(seed):
    """Two spellings of a weight in y, its support and a size. The numbers are short, so that moving them is exact."""
    rng = np.random.default_rng(seed)
    (base, support), spellings = BASES[seed % len(BASES)], FACTORS[seed % len(FACTORS)]
    numbers = {"c": rng.integers(1, 60) / 64, "d": 2.0 ** -rng.integers(2, 9), "h": 2.0 ** -rng.integers(0, 20)}
    return [f"{base}*({text.format(**numbers)})" for text in spellings], support, int(rng.choice([3, 10, 25]))


def assert_same(rule, nodes, weights, error):
    limit = 4 * (rule.error + error)
    assert limit < 1e-9
    np.testing.assert_allclose(rule.nodes, nodes, rtol=0, atol=limit * abs(nodes).max())
    np.testing.assert_allclose(rule.weights, weights, rtol=limit + 2e-14, atol=0)


@pytest.mark.parametrize("seed", range(21))
def test_another_spelling(seed):
    spellings, support, n = draw(seed)
    first, second = (gauss(Weight(text, support=support), n) for text in spellings)
    assert_same(second, *first, first.error)


@pytest.mark.parametrize("seed", range(21, 42))
@pytest.mark.parametrize(("shift", "scale"), [(0, 2.0**-40), (0, 2.0**30), (4096, 1), (0, -1), (-96, -0.25)])
def test_a_shift_a_scaling_or_a_mirror_image(seed, shift, scale):
    (text, _), support, n = draw(seed)
    plain = gauss(Weight(text, support=support), n)
    moved = Weight(text.replace("y", f"((x-{shift})/{scale})"), support=sorted(shift + scale * end for end in support))
    order = slice(None, None, 1 if scale > 0 else -1)
    assert_same(gauss(moved, n), (shift + scale * plain.nodes)[order], abs(scale) * plain.weights[order], plain.error)


@pytest.mark.parametrize("seed", range(42, 63))
def test_all_rules_share_their_first_moments(seed):
    (text, _), support, n = draw(seed)
    weight, ends = Weight(text, support=support), np.isfinite(support).sum()
    rules = [
        gauss(weight, n),
        gauss(weight, 150),
        *(kind(weight, n + 2) for kind in (rhcore.radau, rhcore.lobatto)[:ends]),
    ]
    for k in range(5):
        moments, size = [w @ x**k for x, w in rules], rules[0].weights @ abs(rules[0].nodes) ** k
        np.testing.assert_allclose(moments, moments[0], rtol=0, atol=4 * max(rule.error for rule in rules) * size)
