"""The orthonormal polynomial of one degree from the Riemann-Hilbert solution, at a cost per point free of n.

pi_n is the entry Y11, so each point undoes the transformations from Y to R that apply where it lies. Points are taken
from the nearer end and reflected into the upper half plane. With (y1, y2) the first row of R E, there are four cases:

    on the support, between the discs    p_n sqrt(w) is an amplitude times cos(Theta);
    in a disc, on the line               p_n sqrt(w) is y1 nu Psi11 + y2 Psi21 / nu, with Psi as in the series solver;
    in a disc, elsewhere                 the same, but W is known only as the log potential plus phi;
    outside                              p_n is (R N)11, plus (R N)12 exp(phi) in the lens, times exp(n g).

All are over a common norm. The first two give p_n sqrt(w) without forming either factor, which would cancel.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from math import factorial

import numpy as np

from rhcore._equilibrium.conditions import CUT, lens_height
from rhcore._equilibrium.equilibria import eta_of, u_at_angle
from rhcore._errors import MethodError
from rhcore._kernels import chebyshev
from rhcore._numeric import EPS, Array
from rhcore._polynomials.in_disc import value_in_disc
from rhcore._polynomials.scaled import Scaled, log_root_weight
from rhcore._riemann_hilbert.parametrices import OUTER_FIRST_MOMENT
from rhcore._riemann_hilbert.phase import bulk_phase
from rhcore._riemann_hilbert.series import SeriesSolution

_ALLOWED_DRIFT = 64 * EPS  # times 2N, which is what rounding x does to a value anyway
_CIRCLE_POINTS, _CIRCLE_POINTS_PER_ORDER = 20, 3  # aliasing in Cauchy's formula then stays below rounding
# The share of a disc's radius at which |zeta| is about 1, and the wavelength stops shrinking towards the end.
_LAST_WAVE_AT_HARD_EDGE, _LAST_WAVE_AT_SOFT_EDGE = 1 / 400, 1 / 8


class _Region(IntEnum):
    BULK = 0
    DISC_ON_THE_LINE = 1
    DISC_ELSEWHERE = 2
    OUTSIDE = 3


@dataclass(frozen=True, eq=False, repr=False)
class _Group:
    """The points x[indices] that share a region and a nearer end, and their u, with Im u >= 0 after any reflection."""

    region: int
    side: int
    indices: Array
    x: Array
    u: Array
    is_reflected: Array


class AsymptoticPolynomial:
    def __init__(self, solution: SeriesSolution) -> None:
        self.solution, self.equilibria = solution, solution.equilibria
        self.alpha, self.n = float(self.equilibria.frame.alpha[0]), int(self.equilibria.degrees[0])
        # The integral of pi_n^2 w is (alpha / 2)^(2N) exp(-W[0]) times this.
        self._norm = self.alpha * float((-2j * np.pi * (solution.moments[0] + OUTER_FIRST_MOMENT)[0, 0, 1]).real)

    @property
    def log_norm(self) -> float:
        """log of the L2 norm of the monic polynomial."""
        twice_degree, mean_potential = self.equilibria.twice_degree[0], self.equilibria.mean_potential[0]
        return float(twice_degree * np.log(self.alpha / 2) - mean_potential + np.log(self._norm)) / 2

    def values(self, x: Array, nudge: Array | float = 0.0) -> Scaled:
        """p_n at x + nudge, a sum that is never rounded."""
        return self._gathered(self._plain, x, nudge)

    def weighted_values(self, x: Array) -> Scaled:
        """p_n sqrt(w)."""
        return self._gathered(self._weighted, x, 0.0)

    def _gathered(self, evaluate: Callable[[_Group], Scaled], x: Array, nudge: Array | float) -> Scaled:
        mantissa, log_scale = np.empty((2, len(x)), complex)
        for group in self._groups(x, nudge):
            found, parity = evaluate(group), 1 if group.side else (-1) ** self.n
            mantissa[group.indices], log_scale[group.indices] = found.mantissa, found.log_scale
            mantissa[group.indices] *= parity / np.sqrt(self._norm)
            reflected = group.indices[group.is_reflected]
            mantissa[reflected], log_scale[reflected] = mantissa[reflected].conj(), log_scale[reflected].conj()
        if np.isrealobj(x) and np.isrealobj(nudge):
            return Scaled((mantissa * np.exp(1j * log_scale.imag)).real.copy(), log_scale.real)
        return Scaled(mantissa, log_scale)

    def _groups(self, x: Array, nudge: Array | float) -> Iterator[_Group]:
        frame = self.equilibria.frame
        offsets = x - frame.origin
        is_right = offsets.real >= frame.middle[0]
        for side, indices in enumerate((np.flatnonzero(~is_right), np.flatnonzero(is_right))):
            u = (1 if side else -1) * ((offsets - frame.end(side)[0]) + nudge)[indices] / self.alpha
            is_reflected = np.signbit(np.imag(u))
            u = np.where(is_reflected, np.conj(u), u)
            regions = self._regions(side, u)
            for region in _Region:
                if (here := regions == region).any():
                    yield _Group(region, side, indices[here], x[indices[here]], u[here], is_reflected[here])

    def _regions(self, side: int, u: Array) -> Array:
        disc, _ = self.solution.discs_from(side)
        in_disc = abs(u) < disc.radius[0]
        if np.iscomplexobj(u):
            return np.where(in_disc, _Region.DISC_ELSEWHERE, _Region.OUTSIDE)
        beyond = _Region.DISC_ELSEWHERE if disc.is_hard else _Region.DISC_ON_THE_LINE  # Q stops at a hard edge
        of_disc = np.where(u <= 0, _Region.DISC_ON_THE_LINE, beyond)
        return np.where(in_disc, of_disc, np.where(u < 0, _Region.BULK, _Region.OUTSIDE))

    def _plain(self, group: _Group) -> Scaled:
        """p_n. The weight is exp(-W) times the factors of the near and far ends, of which a disc lacks the first."""
        equilibria, side, u = self.equilibria, group.side, group.u
        disc, _ = self.solution.discs_from(side)
        far = self._log_root_factor(1 - side, 2 + u + 0j)
        if group.region in (_Region.BULK, _Region.DISC_ON_THE_LINE):
            half_potential = equilibria.potential(group.x - equilibria.frame.origin) / 2
            if group.region == _Region.BULK:
                return self._bulk(side, u).times_exp(half_potential - far - self._log_root_factor(side, -u))
            return value_in_disc(disc, u, self.alpha).times_exp(half_potential - far)
        u = u + 0j
        half_log_potential = equilibria.log_potential(side, eta_of(u)[None])[0] / 2
        if group.region == _Region.OUTSIDE:
            return Scaled(self._outer(side, u), half_log_potential - far - self._log_root_factor(side, u))
        s = u / disc.radius[0]
        zeta = np.sqrt(s) * chebyshev.power_sum(disc.zeta[0], s)
        return value_in_disc(disc, u, self.alpha).times_exp(half_log_potential + zeta - far)

    def _weighted(self, group: _Group) -> Scaled:
        """p_n sqrt(w)."""
        if group.region == _Region.BULK:
            return self._bulk(group.side, group.u)
        if group.region == _Region.DISC_ON_THE_LINE:
            disc, _ = self.solution.discs_from(group.side)
            return value_in_disc(disc, group.u, self.alpha).times_exp(self._log_root_factor(group.side, abs(group.u)))
        root = log_root_weight(self.equilibria.piece, group.x).astype(group.x.dtype)
        return self._plain(group).times_exp(np.where(group.is_reflected, root.conj(), root))

    def _log_root_factor(self, side: int, distance: Array) -> Array | float:
        """Half the logarithm of the weight's factor at a hard edge, at this distance in t from it."""
        exponent = self.equilibria.exponents[side]
        return exponent / 2 * np.log(self.alpha * distance) if exponent else 0.0

    def _bulk(self, side: int, u: Array) -> Scaled:
        phase, amplitude = bulk_phase(self.solution).at(side, -u)
        return Scaled(amplitude * np.cos(phase), np.zeros(len(u)))

    def _outer(self, side: int, u: Array) -> Array:
        """(R N)11 = (y1 nu + y2 / nu) / 2, and in the lens exp(phi) times (R N)12 = (y1 nu - y2 / nu) / 2i as well."""
        equilibria, eta = self.equilibria, eta_of(u)
        first, second = self.solution.row_outside(side, u)
        nu = np.sqrt(np.tanh(eta / 2))
        values = (first * nu + second / nu) / 2
        rate = equilibria.rate(side, u_at_angle(eta.imag[None]))[0]
        in_lens = eta.real < lens_height(rate)
        if not equilibria.frame.hard[side]:
            in_lens &= np.sqrt(3) * eta.real < eta.imag  # the lens leaves a soft edge at arg u = 2 pi / 3
        if in_lens.any():
            phi = self._phi_in_lens(side, eta[in_lens], rate[in_lens])
            second_column = -0.5j * (first * nu - second / nu)[in_lens]
            values[in_lens] += second_column * np.exp(phi + 1j * np.pi * equilibria.exponents[side])
        return values

    def _phi_in_lens(self, side: int, eta: Array, rate: Array) -> Array:
        """Off the line the chopped series drifts from phi, which may happen only where exp(phi) is negligible."""
        equilibria, depth = self.equilibria, -rate * eta.real
        log_drift = np.log(equilibria.series.noise[0]) + equilibria.series.c.shape[1] * eta.real
        matters = depth < CUT
        if (matters & (log_drift - depth > np.log(_ALLOWED_DRIFT * equilibria.twice_degree[0]))).any():
            raise MethodError("Q cannot be continued this far off the real line")
        return np.where(matters | (log_drift < 0), equilibria.phi(side, eta[None])[0], -depth)

    def derivatives(self, x: Array, order: int) -> tuple[list[Array], Array]:
        """Derivatives 0 to `order` with a common log scale, by Cauchy's formula on circles of the local wavelength."""
        count, radius = _CIRCLE_POINTS + _CIRCLE_POINTS_PER_ORDER * order, order / self._growth_rate(x)
        turns = np.exp(2j * np.pi * (np.arange(count) + 0.5) / count)
        nudge = np.multiply.outer(radius, turns)
        around = self.values(np.repeat(x, count), nudge.ravel())
        logs = around.log_scale.reshape(nudge.shape)
        common = logs.real.max(axis=1, initial=-np.inf)
        values = around.mantissa.reshape(nudge.shape) * np.exp(logs - common[:, None])
        found = [(values @ turns**-k) * (factorial(k) / count / radius**k) for k in range(order + 1)]
        return [each.real.copy() for each in found] if np.isrealobj(x) else found, common

    def _growth_rate(self, x: Array) -> Array:
        """|n g'(x)|, held off the ends, where it would be infinite or zero."""
        equilibria, frame = self.equilibria, self.equilibria.frame
        t = (x - frame.origin - frame.middle[0]) / self.alpha + 0j
        for sign, disc in ((-1, self.solution.left), (1, self.solution.right)):
            least = disc.radius[0] * (_LAST_WAVE_AT_HARD_EDGE if disc.is_hard else _LAST_WAVE_AT_SOFT_EDGE)
            t = np.where(abs(t - sign) < least, sign * (1 - least), t)
        eta = np.arccosh(t)
        slope = equilibria.twice_degree[0] - chebyshev.power_sum(equilibria.rate_terms[1][0], np.exp(-eta))
        return abs(slope / np.sinh(eta)) / (2 * self.alpha)
