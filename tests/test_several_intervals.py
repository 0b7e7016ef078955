import pickle

import mpmath
import numpy as np
import pytest
from numpy.polynomial import Chebyshev

import rhcore
from rhcore import Weight, equilibrium_measure

UNIT = (-1, 1)
QUARTIC_ENDS = np.array([-(5**0.5), -1, 1, 5**0.5])


def real_only(function):
    """A function from which no complex step can take a derivative."""
    return lambda x: function(np.real(x))


def assert_ends(measure, exact, largest_error):
    assert np.shape(exact) == (2 * len(measure.intervals),)
    assert abs(np.ravel(measure.intervals) - exact).max() / measure.alpha <= measure.error <= largest_error


def log_potential(measure, x):
    """The integral of log|x - y| against the density, by the tanh-sinh rule in each interval's angle, cut at x."""
    s = np.arange(-66, 67) / 22
    shares, total = 1 / (1 + np.exp(-np.pi * np.sinh(s))), 0.0
    weights = np.pi * np.cosh(s) * shares * shares[::-1] / 22
    for low, high in measure.intervals:
        middle, radius = (low + high) / 2, (high - low) / 2
        cut = np.arccos((x - middle) / radius) if low < x < high else np.pi / 2
        for step in (-cut, np.pi - cut):
            angles = cut + step * shares
            y = np.clip(middle + radius * np.cos(angles), np.nextafter(low, high), np.nextafter(high, low))
            distance = 2 * radius * np.sin((angles + cut) / 2) * np.sin(step * shares / 2) if low < x < high else x - y
            total += (
                abs(step) * weights @ (np.log(abs(distance)) * measure.density(y) * np.sqrt((y - low) * (high - y)))
            )
    return total


def assert_is_the_minimiser(measure, potential, support=(-np.inf, np.inf), tolerance=1e-11):
    """The variational conditions. Only `density` enters the constant, and `g` is tested against it."""
    ends = np.array(measure.intervals)
    on_bands = (ends[:, :1] + np.diff(ends) * [0.21, 0.83]).ravel()
    potentials = np.array([log_potential(measure, x) for x in on_bands])
    constants = potential(on_bands) / (2 * measure.n) - potentials
    np.testing.assert_allclose(constants, constants.mean(), rtol=0, atol=tolerance)
    np.testing.assert_allclose(measure.g(on_bands).real, potentials, rtol=0, atol=tolerance)
    x = np.linspace(*np.clip(measure.beta + 2 * measure.alpha * np.array(UNIT), *support), 4000)
    assert (potential(x) / (2 * measure.n) - measure.g(x).real).min() > constants.mean() - tolerance
    assert sum(measure.masses) == pytest.approx(1, rel=1e-15, abs=0) and min(measure.masses) > 0


@pytest.mark.parametrize(("c", "error"), [("1.5", 1e-13), ("10000", 1e-12), ("1.0001", 1e-10), ("1.00000001", 1e-6)])
def test_the_quartic(c, error):
    measure = equilibrium_measure(Weight.varying(f"x^4/4 - {c}*x^2", 50), 50)
    with mpmath.workdps(30):
        inner, outer = (float(mpmath.sqrt(2 * mpmath.mpf(c) + shift)) for shift in (-2, 2))
    assert_ends(measure, [-outer, -inner, inner, outer], error)
    assert measure.masses == pytest.approx((0.5, 0.5), rel=0, abs=1e-13) and measure.hard == (False, False)
    assert (*measure.support, measure.alpha, measure.beta) == pytest.approx(
        (-outer, outer, outer, 0), rel=0, abs=1e-15 * outer
    )


def test_the_density_keeps_its_digits_next_to_an_edge():
    measure = pickle.loads(pickle.dumps(equilibrium_measure("exp(-x^4 + 10*x^2)", 16)))
    x = np.array([1 + 1e-4, 1.5, 2, 3 - 1e-3])
    exact = x * np.sqrt((x - 1) * (x + 1) * (3 - x) * (3 + x)) / (8 * np.pi)
    np.testing.assert_allclose(measure.density([x, -x]), [exact, exact], rtol=1e-11, atol=0)
    assert measure.density(1 + 2.0**-30) == pytest.approx(2.0**-16 / np.pi, rel=1e-6, abs=0)
    assert not measure.density([-4, 0, 0.999, *np.ravel(measure.intervals)]).any()
    assert repr(measure) == "EquilibriumMeasure(n=16, support=(-3, 3), 2 intervals)"


@pytest.mark.parametrize("z", [4.0, 2.0, 0.5, -1.5, -7.0, complex(-7, -0.0), 0.3 + 1e-3j, -2 - 1j, 1e200j])
def test_g_and_its_branch(z):
    """The measure is the semicircle on (1, 9) in y = x^2."""
    with mpmath.workdps(20):

        def integrand(angle):
            x = mpmath.sqrt(5 + 4 * mpmath.cos(angle))
            return (mpmath.log(z - x) + mpmath.log(z + x)) * mpmath.sin(angle) ** 2 / mpmath.pi

        cut = mpmath.acos((mpmath.mpf(z) ** 2 - 5) / 4) if 1 < abs(z) < 3 and not z.imag else 1
        exact = complex(mpmath.quad(lambda angle: integrand(angle + 1e-19), [0, cut, mpmath.pi]))
    g = equilibrium_measure("exp(-x^4 + 10*x^2)", 16).g
    assert g(z) == pytest.approx(exact, rel=2e-15, abs=2e-15) and g([[z, z]]).shape == (1, 2)


@pytest.mark.parametrize(
    ("degree", "middle", "radius", "error"),
    [(3, 0.25, 0.5, 1e-13), (7, -0.125, 0.75, 1e-13), (4, 0, 0.9999, 1e-10), (24, 0.25, 0.5, 1e-13)],
)
def test_preimages_of_a_semicircle(degree, middle, radius, error):
    """For Q = 2n ((T(x) - middle) / radius)^2 / degree, y = T(x) has the semicircle law on middle +- radius."""
    formula = f"2*30*((cos({degree}*acos(x)) - {middle})/{radius!r})^2/{degree}"
    measure = equilibrium_measure(Weight(Q=formula, support=UNIT), 30)
    with mpmath.workdps(30):
        levels = [mpmath.mpf(middle) + sign * mpmath.mpf(repr(radius)) for sign in UNIT]
        ends = [float(mpmath.cos((mpmath.acos(y) + 2 * mpmath.pi * k) / degree)) for y in levels for k in range(degree)]
    assert_ends(measure, np.sort(ends), error)
    np.testing.assert_allclose(measure.masses, 1 / degree, rtol=1e-11, atol=0)
    x, polynomial = np.mean(measure.intervals, axis=1), Chebyshev.basis(degree)
    semicircle = 2 * np.sqrt(radius**2 - (polynomial(x) - middle) ** 2) / (np.pi * radius**2)
    np.testing.assert_allclose(measure.density(x), semicircle * abs(polynomial.deriv()(x)) / degree, rtol=1e-11, atol=0)


def test_gaps_that_have_just_closed_beside_open_ones():
    """y = T_5(x) fills (-1/2, 1), so the two gaps about the maxima of T_5 have length 0."""
    measure = equilibrium_measure(Weight(Q="8*((16*x^5 - 20*x^3 + 5*x - 1/4)/(3/4))^2"), 20)
    with mpmath.workdps(30):
        assert_ends(measure, [float(mpmath.cos(mpmath.pi * k / 15)) for k in (14, 10, 8, 4, 2, 0)], 1e-14)
    assert measure.masses == pytest.approx((0.4, 0.4, 0.2), rel=1e-14, abs=0)


def test_degenerate_edges_admit_their_uncertainty():
    potential = "20*(y^2/5 - 4*y^3/15 + y^4/20 + 8*y/5)".replace("y", "(x^2 - 3)")
    assert_ends(equilibrium_measure(Weight(Q=potential), 40), QUARTIC_ENDS, 1e-3)


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-8, 0), (1e8, 0), (1, 1e8), (2.0**-10, -3)])
@pytest.mark.parametrize("kind", ["formula", "function", "real function"])
def test_any_scale_and_shift(scale, shift, kind):
    def function(x):
        return 25 * ((x - shift) / scale) ** 4 - 150 * ((x - shift) / scale) ** 2

    formula = "25*y^4 - 150*y^2".replace("y", f"((x - ({shift}))/{scale!r})")
    potential = {"formula": formula, "function": function, "real function": real_only(function)}[kind]
    measure = equilibrium_measure(Weight(Q=potential), 100)
    assert_ends(measure, shift + scale * QUARTIC_ENDS, 1e-12 + 1e-14 * abs(shift) / scale)


def test_a_narrow_gap_without_a_derivative():
    c = 1 + 2.0**-14
    measure = equilibrium_measure(Weight(Q=real_only(lambda x: 64 * (x**4 / 4 - c * x**2))), 64)
    assert_ends(measure, np.sqrt(2 * c + np.array([2, -2, -2, 2])) * [-1, -1, 1, 1], 1e-9)


def test_narrow_gaps_between_the_points_of_a_grid():
    """y = T_5(x) stops just short of +-1. The one-interval solution is negative only between the points of its grid."""
    measure = equilibrium_measure(Weight(Q="8*((16*x^5 - 20*x^3 + 5*x)/0.99999)^2"), 20)
    with mpmath.workdps(30):
        angle = mpmath.acos(mpmath.mpf("0.99999"))
        ends = [float(mpmath.cos((k * mpmath.pi + angle) / 5)) for k in range(10)]
    assert_ends(measure, np.sort(ends), 1e-9)


@pytest.mark.parametrize(
    "weight",
    [
        "heaviside(abs(x) - 0.3)",
        lambda x: 1.0 * (abs(x) > 0.3),
        "heaviside(x^2 - 0.09)/sqrt(abs(x^2 - 0.09)*(1 - x^2))",
        lambda x: np.maximum(x * x - 0.09, 0),
    ],
)
def test_two_symmetric_hard_intervals(weight):
    measure = equilibrium_measure(Weight(weight, support=UNIT), 20)
    assert measure.intervals == ((-1, -0.3), (0.3, 1)) and measure.hard == (True, True)
    x = np.array([0.3001, 0.6, 0.9999])
    exact = x / (np.pi * np.sqrt((x - 0.3) * (x + 0.3) * (1 - x) * (1 + x)))
    np.testing.assert_allclose(measure.density(x), exact, rtol=1e-13, atol=0)
    assert measure.density([-1, -0.3, 0, 0.3, 1]).tolist() == [np.inf, np.inf, 0, np.inf, np.inf]


def test_exponents_at_hard_edges_add_to_the_degree():
    """y = 1 - x^2 has the Laguerre law of degree N / 2, which ends at 2N / 100."""
    measure = equilibrium_measure(Weight(Q="-100*x^2", support=UNIT, exponents=(2.5, -0.5)), 19)
    assert_ends(measure, [-1, -(0.6**0.5), 0.6**0.5, 1], 1e-13)


def test_a_factor_at_an_end_that_is_not_reached_stays_in_the_field():
    measure = equilibrium_measure(Weight(Q="30*(x - 1)^2*(x - 4)^2", support=(0, np.inf), exponents=(2, 0)), 20)
    assert measure.hard == (False, False)
    assert_is_the_minimiser(measure, lambda x: 30 * (x - 1) ** 2 * (x - 4) ** 2 - 2 * np.log(x), (1e-9, np.inf))


def test_a_zero_of_the_weight_opens_a_gap():
    """y = x^2 has the Marchenko-Pastur law."""
    measure = equilibrium_measure("abs(x)^10*exp(-x^2)", 20)
    inner, outer = np.sqrt(25 + np.array([-1, 1]) * np.sqrt(600, dtype=np.longdouble))
    assert_ends(measure, [-outer, -inner, inner, outer], 1e-13)


@pytest.mark.parametrize(
    ("given", "potential", "support", "n", "count"),
    [
        ("x^2 + 20*sin(7*x)", lambda x: x * x + 20 * np.sin(7 * x), None, 20, None),
        ("x^2 - 3*abs(x - 0.3)", lambda x: x * x - 3 * abs(x - 0.3), None, 10, 2),
        (None, lambda x: x * x - 3 * abs(x - 0.3), None, 20, 2),
        (None, lambda x: -np.log(1 + 3.0 * (x.real > 0.3)), UNIT, 5, 2),
        ("x^2 - 6*exp(-1e6*(x - 7)^2)", lambda x: x * x - 6 * np.exp(-1e6 * (x - 7) ** 2), None, 20, 2),
        (None, lambda x: np.where((x + 0.5) * (x - 0.1) >= 0, -x, np.inf), UNIT, 3, 2),
        (None, lambda x: np.where(abs(x) >= 0.25, 100 * (x * x - 0.5) ** 2 + x, np.inf), UNIT, 5, 2),
    ],
)
def test_the_variational_conditions(given, potential, support, n, count):
    support = support or (-np.inf, np.inf)
    measure = equilibrium_measure(Weight(Q=given or potential, support=support), n)
    assert len(measure.intervals) == count if count else len(measure.intervals) > 10
    assert_is_the_minimiser(measure, potential, support)


def test_a_band_is_born_where_the_effective_potential_touches_its_constant():
    """The semicircle on (-2, 2), and a well at 3 that is too narrow to disturb it."""
    with mpmath.workdps(30):
        threshold = float(50 * (3 * mpmath.sqrt(5) / 2 - 2 * mpmath.acosh(1.5)))

    def with_depth(depth):
        return equilibrium_measure(Weight(Q=f"25*x^2 - {depth!r}*exp(-1e12*(x - 3)^2)"), 50)

    assert len(with_depth(threshold - 1e-8).intervals) == 1
    born = with_depth(threshold + 1e-8)
    assert born.intervals[1] == pytest.approx((3, 3), rel=0, abs=1e-10) and 0 < born.masses[1] < 1e-10


def test_the_masses_count_the_zeros():
    weight, n = Weight("exp(-x^2 - 20*sin(3*x))"), 150
    measure, nodes = equilibrium_measure(weight, n), rhcore.gauss(weight, n).nodes
    ends = np.array(measure.intervals)
    below_each_gap = np.searchsorted(nodes, (ends[1:, 0] + ends[:-1, 1]) / 2)
    np.testing.assert_allclose(below_each_gap, n * np.cumsum(measure.masses)[:-1], rtol=0, atol=1)


@pytest.mark.parametrize("seed", range(12))
def test_random_wells(seed):
    random = np.random.default_rng(seed)
    wells, n = random.uniform(-2, 2, random.integers(2, 6)), int(random.integers(1, 200))
    strength, tilt = n * 10 ** random.uniform(0, 2), n * random.normal() / 2

    def potential(x):
        return strength * np.prod([(x - well) ** 2 for well in wells], axis=0) + tilt * x

    formula = f"{strength}*" + "*".join(f"(x - ({well}))^2" for well in wells) + f" + ({tilt})*x"
    assert_is_the_minimiser(equilibrium_measure(Weight(Q=formula if seed % 2 else potential), n), potential)


@pytest.mark.parametrize(
    ("weight", "n", "reason"),
    [
        ("exp(-abs(x))", 20, "not analytic at x = 0, .* gauss"),
        (Weight(Q=lambda x: abs(x - 0.5) + x * x), 20, "not analytic at x = 0.5, .* gauss"),
        (Weight("log(1/x)", support=(0, 1)), 20, r"not analytic.* on \(0, 1\).* gauss"),
        (Weight.from_table(np.arange(50), 2 + np.sin(np.arange(50))), 20, "not analytic at"),
        (lambda x: np.exp(-x * x), 2000, "cannot be evaluated; .* potential Q"),
        (Weight(Q="12.9*sin(7.34*x + 5.46) - 6*x", support=UNIT, exponents=(0, -0.5)), 8, "pole at x = 1 "),
        (Weight(Q="3.44*sin(3.32*x + 3.43)", support=UNIT, exponents=(0, -0.5)), 2, "pole at x = 1 "),
        ("(1 + x^2)^-3", 20, "decays too slowly .* below 3"),
        ("exp(-x^2 - 20*sin(70*x))", 500, "more than 256 intervals"),
    ],
)
def test_refusals_name_their_cause(weight, n, reason):
    with pytest.raises(rhcore.MethodError, match=reason):
        equilibrium_measure(weight, n)
