"""How far a weight is from a polynomial on each panel, beyond what the noise in its values explains."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rhcore._kernels import survey
from rhcore._numeric import EPS, EXTENDED, Array
from rhcore._piece.piece import Piece
from rhcore._piece.witnesses import Witnesses
from rhcore._stieltjes.panel_rules import panel_rule
from rhcore._stieltjes.panels import Panels

_ROUNDINGS = 64  # of the largest value on a panel, that are taken for noise without asking
NOISE_CEILING = 1e3  # noise in a potential beyond this says no more than this does
_FAINT_NOISE = 256  # times smaller than the roughness, it explains none of it
_NOISE_MARGIN = 4  # a bound on noise is to first order, and a measured one is a mean
_WITNESS_GAPS = 32  # nodes are at most 1/30 of a panel apart, so a wider gap is sampled anyway
_FAR_BELOW = 4.0  # every node of its panel
_DEEPEST_TREND = 40.0  # above the median potential, where the weight is as good as zero


@dataclass(frozen=True, eq=False, repr=False)
class _Samples:
    """Values at the m nodes and two probes of each panel, and at witnesses, with the noise in each.

    Witness j lies at the fraction `t[j]` of panel `owner[j]`, and stands for `share[j]` of the gap between two nodes.
    """

    values: Array
    noise: Array | None
    owner: Array
    t: Array
    share: Array
    seen: Array
    seen_noise: Array | float = 0.0


class Verdict(NamedTuple):
    """For each panel: its roughness, from 0 to 1; the scatter of its potential about a polynomial; and whether a
    witness shows mass that its nodes do not.
    """

    roughness: Array
    scatter: Array
    misses_mass: Array


def roughness_of(
    piece: Piece, panels: Panels, t: Array, offsets: Array, values: Array, witnesses: Witnesses
) -> Verdict:
    """`values` is the potential, less a panel's own power, at the fractions `t`, or `offsets` from its anchor."""
    samples, places, is_heavy = _with_witnesses(panels, values, witnesses)
    misses_mass = np.zeros(len(panels), bool)
    misses_mass[samples.owner[is_heavy & (samples.seen < values[:, :-2].min(axis=1)[samples.owner] - _FAR_BELOW)]] = (
        True
    )
    if piece.potential.hides_nothing:
        samples, places = _Samples(values, None, samples.owner[:0], *np.empty((3, 0))), places[:0]
    roughness, scatter = _misfit(panels, samples)
    if not (doubtful := roughness > 0).any():
        return Verdict(roughness, scatter, misses_mass)
    samples, places = _on(samples, doubtful), places[doubtful[samples.owner]]
    panels, t, least = panels[doubtful], t[doubtful], roughness[doubtful] / _FAINT_NOISE
    noise = _NOISE_MARGIN * noise_above(piece, offsets[doubtful], panels.anchor[:, None], least)
    seen_noise, is_noisy = np.zeros(len(places)), noise.max(axis=1)[samples.owner] > 0
    seen_noise[is_noisy] = _NOISE_MARGIN * piece.potential.noise(
        places[is_noisy], panels.anchor[samples.owner[is_noisy]]
    )
    samples = replace(samples, noise=noise, seen_noise=np.fmin(seen_noise, NOISE_CEILING))
    # Where the weight touches zero, as 1 + cos x does, it is smooth although its potential is not.
    found = np.minimum(_misfit(panels, samples), _misfit(panels, _as_weights(samples, t)))
    roughness[doubtful], scatter[doubtful] = found
    return Verdict(roughness, scatter, misses_mass)


def noise_above(piece: Piece, offsets: Array, anchors: Array, least: Array) -> Array:
    """The known noise at offsets[panel, node]; but 0 on a panel where a few nodes, at its ends too, all have less."""
    count, noise = offsets.shape[1], np.zeros(offsets.shape)
    few = offsets[:, np.r_[: count - 3 : count // 4, count - 3 : count]]
    if (is_noisy := ~(piece.potential.noise(few, anchors).max(axis=1) <= least)).any():
        noise[is_noisy] = np.fmin(piece.potential.noise(offsets[is_noisy], anchors[is_noisy]), NOISE_CEILING)
    return noise


def _with_witnesses(panels: Panels, values: Array, witnesses: Witnesses) -> tuple[_Samples, Array, Array]:
    """The samples; and for each witness among them its offset from its panel's anchor, and whether it is heavy."""
    width = panels.far - panels.near
    starts = panels.anchor + np.minimum(panels.near, panels.far)
    order = np.lexsort((abs(width), starts))
    owner = order[np.maximum(np.searchsorted(starts[order], witnesses.x, "right") - 1, 0)]
    places = witnesses.x.astype(EXTENDED) - panels.anchor[owner]
    t, share = ((places - panels.near[owner]) / width[owner]).astype(float), witnesses.gaps / abs(width[owner])
    chosen = (t > 0) & (t < 1) & (share < 2 / _WITNESS_GAPS)
    owner, t = owner[chosen], t[chosen]
    seen = witnesses.values[chosen] + panels.exponent[owner] * np.log(t)
    samples = _Samples(values, None, owner, t, np.minimum(_WITNESS_GAPS * share[chosen], 1), seen)
    return samples, places[chosen], witnesses.is_heavy[chosen]


def _on(samples: _Samples, panels: Array) -> _Samples:
    """Those of the panels that are marked."""
    kept = panels[samples.owner]
    owner = (np.cumsum(panels) - 1)[samples.owner[kept]]
    return _Samples(samples.values[panels], None, owner, samples.t[kept], samples.share[kept], samples.seen[kept])


def _as_weights(samples: _Samples, t: Array) -> _Samples:
    """The weight itself, over its exponential trend on each panel and relative to its median there."""
    middle = np.median(samples.values, axis=1, keepdims=True)
    level, centred = np.minimum(samples.values - middle, _DEEPEST_TREND), t - t.mean(axis=1, keepdims=True)
    trend = (level * centred).sum(axis=1, keepdims=True) / (centred**2).sum(axis=1, keepdims=True)
    base = np.median(samples.values - trend * t, axis=1, keepdims=True)
    values, owner = np.exp(base + trend * t - samples.values), samples.owner
    seen = np.exp(base[owner, 0] + trend[owner, 0] * samples.t - samples.seen)
    rounding = _ROUNDINGS * EPS * (abs(base) + abs(trend))
    noise, seen_noise = (samples.noise + rounding) * values, (samples.seen_noise + rounding[owner, 0]) * seen
    is_steep = ~(values.max(axis=1) < _ROUNDINGS)  # the rounding of its peak would hide anything in the rest
    values[is_steep] = np.nan
    return _Samples(values, noise, owner, samples.t, samples.share, seen, seen_noise)


def _misfit(panels: Panels, samples: _Samples) -> tuple[Array, Array]:
    values, m = samples.values, samples.values.shape[1] - 2
    level, misfit, size = values - values[:, m // 2, None], np.empty((len(panels), 4)), abs(values).max(axis=1)
    slack = np.repeat(_ROUNDINGS * EPS * (1 + size)[:, None], 4, axis=1)
    explained = np.zeros_like(slack)
    for chosen, rule in panels.rules(m):
        misfit[chosen] = abs(level[chosen] @ rule.roughness)
        if samples.noise is not None:
            explained[chosen] = samples.noise[chosen] @ abs(rule.roughness)
    excess = (misfit - slack - explained).max(axis=1)
    if len(samples.owner):
        np.maximum.at(excess, samples.owner, _witness_excess(panels, samples, slack[:, 0]))
    roughness, scatter = np.fmin(np.maximum(excess, 0), 1), np.fmin(misfit[:, :2].max(axis=1), 1)
    if not np.isfinite(size).all():
        is_empty = values.min(axis=1) == np.inf
        is_empty[samples.owner[samples.seen < np.inf]] = False
        roughness[is_empty] = scatter[is_empty] = 0
    return roughness, scatter


def _witness_excess(panels: Panels, samples: _Samples, slack: Array) -> Array:
    m, owner = samples.values.shape[1] - 2, samples.owner
    fitted, growth = np.empty((2, len(owner)))
    for exponent in set(panels.exponent.tolist()):
        chosen = panels.exponent[owner] == exponent
        fitted[chosen], growth[chosen] = survey.interpolate(
            *_barycentric(m, exponent), samples.values, owner[chosen], samples.t[chosen]
        )
    noise = slack if samples.noise is None else slack + samples.noise[:, :m].max(axis=1)
    excess = abs(fitted - samples.seen) - growth * noise[owner] - samples.seen_noise
    # A sample far below the fit is the edge of something that may hold any mass.
    return np.where(samples.seen < fitted - 1, 1, np.fmin(excess, 1) * samples.share) * (excess > 0)


@lru_cache(maxsize=32)
def _barycentric(m: int, exponent: float) -> tuple[Array, Array]:
    """The nodes of a panel's rule, and their weights in the barycentric formula."""
    nodes = panel_rule(m, exponent).samples[:m].copy()
    return nodes, 1 / (4 * (nodes[:, None] - nodes) / np.ptp(nodes) + np.eye(m)).prod(axis=1)
