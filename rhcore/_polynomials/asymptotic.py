"""The orthonormal polynomial of one degree from the Riemann-Hilbert solution, at a cost per point free of n."""

from math import factorial

import numpy as np

from rhcore._equilibrium.conditions import CUT, lens_height
from rhcore._equilibrium.measure import eta_of
from rhcore._errors import MethodError
from rhcore._kernels import chebyshev
from rhcore._numeric import EPS, Array
from rhcore._polynomials.scaled import Scaled
from rhcore._riemann_hilbert.parametrices import OUTER_FIRST_MOMENT
from rhcore._riemann_hilbert.phase import bulk_phase
from rhcore._riemann_hilbert.series import SeriesSolution

_BESSEL_TERMS = 24
_CIRCLE_POINTS = 20  # with three more for each order, aliasing on the circle stays below rounding


class AsymptoticPolynomial:
    def __init__(self, solution: SeriesSolution) -> None:
        self.solution, self.measures, frame = solution, solution.measures, solution.measures.frame
        self.alpha, self.n = float(frame.alpha[0]), int(self.measures.degrees[0])
        # The integral of pi_n^2 w is (alpha / 2)^(2N) exp(-w[0]) times this.
        self._norm = self.alpha * float((-2j * np.pi * (solution.moments[0] + OUTER_FIRST_MOMENT)[0, 0, 1]).real)

    @property
    def log_norm(self) -> float:
        """log of the L2 norm of the monic polynomial."""
        measures = self.measures
        return float(measures.charge[0] * np.log(self.alpha / 2) - measures.mean_potential[0] + np.log(self._norm)) / 2

    def values(self, x: Array, weighted: bool = False, nudge: Array | float = 0.0) -> tuple[Scaled, Array]:
        """p_n at x + nudge. With `weighted`, times sqrt(w) where that spares a cancellation; the mask says where."""
        frame = self.measures.frame
        mantissa, log_scale, included = np.empty(x.shape, complex), np.empty(x.shape, complex), np.zeros(x.shape, bool)
        offsets = x - frame.origin
        for side, sign in enumerate((-1, 1)):
            here = (offsets.real >= frame.middle[0]) == side
            u = sign * ((offsets - frame.end(side)[0]) + nudge)[here] / self.alpha
            lower = np.signbit(np.imag(u))
            parts = self._from_end(side, np.where(lower, np.conj(u), u), x[here] if np.isrealobj(u) else None, weighted)
            mantissa[here] = np.where(lower, parts[0].conj(), parts[0]) * (sign ** (self.n % 2) / np.sqrt(self._norm))
            log_scale[here], included[here] = np.where(lower, parts[1].conj(), parts[1]), parts[2]
        if np.isrealobj(x) and np.isrealobj(nudge):
            return Scaled((mantissa * np.exp(1j * log_scale.imag)).real.copy(), log_scale.real), included
        return Scaled(mantissa, log_scale), included

    def _from_end(self, side: int, u: Array, real_x: Array | None, weighted: bool) -> tuple[Array, Array, Array]:
        """In the upper half plane of one end's own frame."""
        measures, hard = self.measures, self.measures.frame.hard[side]
        own, other = measures.exponents[side], measures.exponents[1 - side]
        in_disc = abs(u) < self.solution.radius[0, side]
        on_support = ~in_disc & (u.real < 0) & (real_x is not None)
        mantissa, log_scale = np.empty(u.shape, complex), np.zeros(u.shape, complex)
        if on_support.any():
            phase, amplitude = bulk_phase(self.solution, side, -u[on_support])
            mantissa[on_support] = amplitude * np.cos(phase)
        if in_disc.any():
            mantissa[in_disc], log_scale[in_disc] = (self._bessel if hard else self._airy)(side, u[in_disc] + 0j)
        if (outside := ~in_disc & ~on_support).any():
            mantissa[outside] = self._outer(side, u[outside] + 0j)
        # So far this is p_n sqrt(w), less the end's own factor in a hard disc. Only on the line is W known directly.
        direct = on_support | (in_disc & (real_x is not None) & ((u.real <= 0) | (not hard)))
        if real_x is not None and not weighted:
            log_scale[direct] += measures.potential(real_x[direct] - measures.frame.origin) / 2
        if not direct.all():
            z, near = u[~direct] + 0j, in_disc[~direct]
            half_potential = measures.log_potential(side, eta_of(z)[None])[0] / 2
            half_potential[near] += self._zeta(side, z[near])
            log_scale[~direct] += half_potential
        included = direct & weighted
        if other:
            log_scale -= np.where(included, 0, other / 2 * np.log(self.alpha * (2 + u + 0j)))
        if own:
            power = np.where(in_disc, included, included - 1.0) * own / 2
            log_scale += np.where(
                power, power * np.log(self.alpha * np.where(direct, abs(u), u + 0j)).astype(complex).real, 0
            )
            log_scale -= 1j * np.where(outside, own / 2 * np.angle(u + 0j), 0)
        return mantissa, log_scale, included

    def _zeta(self, side: int, u: Array) -> Array:
        s = u / self.solution.radius[0, side]
        return np.sqrt(s) * chebyshev.power_sum(self.solution.zeta[0, side], s)

    def _outer(self, side: int, u: Array) -> Array:
        """(R N)[0,0], and inside the lens (R N)[0,1] exp(phi) as well."""
        measures, eta = self.measures, eta_of(u)
        first, second = self.solution.row_outside(side, u)
        nu = np.sqrt(np.tanh(eta / 2))
        values = (first * nu + second / nu) / 2
        rate = measures.rate(side, -2 * np.sin(eta.imag[None] / 2) ** 2)[0]
        in_lens = (eta.real < lens_height(rate)) & (measures.frame.hard[side] | (np.sqrt(3) * eta.real < eta.imag))
        if in_lens.any():
            eta, depth = eta[in_lens], -rate[in_lens] * eta.real[in_lens]
            # Off the line the chopped series drifts from phi, which may happen only where the term is negligible.
            drift = np.log(measures.series.noise[0]) + measures.series.c.shape[1] * eta.real
            if ((drift - depth > np.log(64 * EPS * measures.charge[0])) & (depth < CUT)).any():
                raise MethodError("Q cannot be continued this far off the real line")
            phi = np.where((drift < 0) | (depth < CUT), measures.phi(side, eta[None])[0], -depth)
            second_column = -0.5j * (first * nu - second / nu)[in_lens]
            values[in_lens] += second_column * np.exp(phi + 1j * np.pi * measures.exponents[side])
        return values

    def _airy(self, side: int, u: Array) -> tuple[Array, Array]:
        from scipy.special import airy, errstate

        radius = self.solution.radius[0, side]
        first, second, zeta = self.solution.inside_disc(side, u / radius)
        stretch = (1.5 * zeta) ** (2 / 3) / radius
        ratio, argument = (stretch * (2 + u)) ** 0.25, stretch * u
        with errstate(all="ignore"):
            ai, slope, _, _ = airy(argument if argument.imag.any() else argument.real)
        return np.sqrt(np.pi) * (second * ratio * ai - first / ratio * slope), np.zeros(len(u))

    def _bessel(self, side: int, u: Array) -> tuple[Array, Array]:
        radius, order = self.solution.radius[0, side], self.measures.exponents[side]
        first, second, zeta = self.solution.inside_disc(side, u / radius)
        stretch = -zeta / np.sqrt(radius)
        model, times_above, log_scale = _entire_bessel(order, stretch * np.sqrt(u))
        ratio = np.sqrt(stretch * np.sqrt(2 + u))
        mantissa = np.sqrt(np.pi / 2) * (second * ratio * model + first / ratio * (order * model + times_above))
        return mantissa, log_scale + order * np.log(stretch / np.sqrt(self.alpha))

    def derivatives(self, x: Array, order: int) -> tuple[list[Array], Array]:
        """Derivatives 0 to `order` with a common log scale, by Cauchy's formula on circles of the local wavelength."""
        count, radius = _CIRCLE_POINTS + 3 * order, order / self._growth_rate(x)
        turns = np.exp(2j * np.pi * (np.arange(count) + 0.5) / count)
        nudge = np.multiply.outer(radius, turns)
        around = self.values(np.repeat(x, count), nudge=nudge.ravel())[0]
        logs = around.log_scale.reshape(nudge.shape)
        common = logs.real.max(axis=1, initial=-np.inf)
        values = around.mantissa.reshape(nudge.shape) * np.exp(logs - common[:, None])
        found = [(values @ turns**-k) * (factorial(k) / count / radius**k) for k in range(order + 1)]
        return [each.real.copy() for each in found] if np.isrealobj(x) else found, common

    def _growth_rate(self, x: Array) -> Array:
        """|n g'(x)|, held off the ends by a fraction of their discs."""
        frame, measures = self.measures.frame, self.measures
        t = (x - frame.origin - frame.middle[0]) / self.alpha + 0j
        for side, sign in enumerate((-1, 1)):
            least = self.solution.radius[0, side] / (400 if frame.hard[side] else 8)
            t = np.where(abs(t - sign) < least, sign * (1 - least), t)
        eta = np.arccosh(t)
        slope = measures.charge[0] - chebyshev.power_sum(measures.rate_terms[1][0], np.exp(-eta))
        return abs(slope / np.sinh(eta)) / (2 * self.alpha)


def _entire_bessel(order: float, z: Array) -> tuple[Array, Array, Array]:
    """I_order(z) / z^order and z I_{order+1}(z) / z^order, as mantissas with a common log scale."""
    from scipy.special import errstate, gammaln, ive

    small, k = abs(z * z) < order + 2, np.arange(1, _BESSEL_TERMS)
    series = [np.append(1, np.cumprod(1 / (k * (k + v)))) for v in (order, order + 1)]
    model, above = (chebyshev.power_sum(terms, z * z / 4) for terms in series)
    with errstate(all="ignore"):  # it may underflow where the series is used
        scaled, scaled_above = ive(order, z), ive(order + 1, z)
    return (
        np.where(small, model, scaled),
        np.where(small, above * z * z / (2 * order + 2), z * scaled_above),
        np.where(small, -order * np.log(2) - gammaln(order + 1), abs(z.real) - order * np.log(z)),
    )
