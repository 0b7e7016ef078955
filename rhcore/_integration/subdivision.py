"""Adaptive subdivision, for an f that no one polynomial fits: with steps, kinks, singularities or many waves."""

import numpy as np

from rhcore._integration.integrand import ROUNDING, Estimate, Integrand, total
from rhcore._integration.panel_sums import Sums, sums_on
from rhcore._integration.panels import NODES, Grid, resolved
from rhcore._kernels.piece import Job, cut_panels
from rhcore._numeric import EPS, Array

_MOST_EVALUATIONS = 2**20  # beyond those on the first panels
_MOST_VALUES = 2**25  # likewise, counting each component of f
_MOST_ROUNDS = 200  # enough to reach the least double from an anchor
_VALUES_AT_ONCE = 2**21
_QUARTERS = np.linspace(0, 1, 5)
_TOWARDS_THE_ANCHOR = np.array([0, 1 / 64, 1 / 16, 1 / 4, 1])  # which is where f is most likely to be singular
_AIM = 0.25  # of the tolerance, so that an estimate has room to be short


def by_subdivision(f: Integrand, job: Job, grid: Grid, tol: float) -> Estimate:
    """Each round splits the worst panels, until the others would meet the tolerance."""
    records, sums = grid.records, _sums(f, grid)
    budget = f.evaluations + min(_MOST_EVALUATIONS, _MOST_VALUES // sums.value.shape[1])
    for _ in range(_MOST_ROUNDS):
        size = sums.size.sum(axis=0)
        target = np.maximum(_AIM * tol * abs(total(sums.value)), ROUNDING * size)
        if not (worst := _worst(records, sums, target)).size or f.evaluations >= budget:
            break
        worst = worst[-((budget - f.evaluations) // (4 * NODES) + 1) :]
        kept, finer = np.ones(len(records), bool), resolved(job, _split(records[worst], sums.outlier[worst]))
        kept[worst] = False
        records, sums = np.append(records[kept], finer.records), Sums(*(field[kept] for field in sums))
        if len(finer.records):
            sums = _joined([sums, _sums(f, finer)])
    errors, size = sums.error + sums.noise, sums.size.sum(axis=0)
    estimate = Estimate(total(sums.value), errors.sum(axis=0) + ROUNDING * size, size, NODES * len(records))
    return estimate._replace(doubt=_doubt(records, sums, f.evaluations >= budget, estimate.doubt))


def _split(records: Array, outliers: Array) -> Array:
    """In four, with one cut at the outlier. So a spike that a node has met is at an edge, and is not lost again."""
    cuts = np.where(records["near"][:, None] == 0, _TOWARDS_THE_ANCHOR, _QUARTERS)
    cuts[np.arange(len(cuts)), 1 + abs(cuts[:, 1:-1] - outliers[:, None]).argmin(axis=1)] = outliers
    edges = records["near"][:, None] + (records["far"] - records["near"])[:, None] * cuts
    edges[:, -1] = records["far"]
    parts = cut_panels(records, _QUARTERS)
    parts["near"], parts["far"] = edges[:, :-1].ravel(), edges[:, 1:].ravel()
    return parts


def _sums(f: Integrand, grid: Grid) -> Sums:
    count = _VALUES_AT_ONCE // (NODES * int(np.prod(f.shape or ()))) + 1
    return _joined([sums_on(f, grid.part(slice(i, i + count))) for i in range(0, len(grid.records), count)])


def _joined(parts: list[Sums]) -> Sums:
    return parts[0] if len(parts) == 1 else Sums(*map(np.concatenate, zip(*parts, strict=True)))


def _worst(records: Array, sums: Sums, target: Array) -> Array:
    """The panels to split, with the worst last."""
    mendable = np.where(sums.error > sums.floor, sums.error, 0)
    mendable += sums.size * np.where(records["roughness"] > records["noise"], records["roughness"], 0)[:, None]
    shares = np.where(mendable > 0, mendable / target, 0) * records["can_be_cut"][:, None]
    if not (shares.sum(axis=0) > 1).any():
        return np.empty(0, int)
    order = np.argsort(badness := shares.max(axis=1))
    return order[np.cumsum(badness[order]) > 0.5]


def _doubt(records: Array, sums: Sums, is_out_of_budget: bool, rounding: str) -> str:
    size = np.maximum(sums.size.sum(axis=0), np.finfo(float).tiny)
    errors, noises = (sums.error / size).max(axis=1), (sums.noise / size).max(axis=1)
    if max(errors.sum(), noises.sum()) < 256 * EPS:
        return rounding
    worst = records[np.argmax(errors + noises)]
    place = worst["anchor"] + worst["near"]
    if noises.sum() > errors.sum():
        return f"the weight is rough or noisy near x = {place:.6g}; give it as a formula, or pass a larger tol"
    if is_out_of_budget:
        return (
            f"f is noisy, or oscillates too much for {NODES * len(records)} nodes, most of all near x = {place:.6g}; "
            "pass a larger tol, or restrict the support"
        )
    return (
        f"near x = {place:.6g} the integral diverges, or f changes too fast for the doubles there; move a singular "
        "factor of f into the weight's formula, shift x so that this point is 0, or pass a larger tol"
    )
