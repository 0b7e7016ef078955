"""Pictures of the results and of the method. They need matplotlib.

Each function returns a matplotlib Figure. It draws on `axes` if they are given, and otherwise on a new figure.
"""

from typing import Any

import numpy as np

from rhcore._arguments import whole_number
from rhcore._equilibrium.conditions import CUT, single_equilibrium
from rhcore._equilibrium.equilibria import eta_of
from rhcore._equilibrium.public import EquilibriumMeasure
from rhcore._figures import axes_for
from rhcore._measure.weight import WeightLike, measure_of
from rhcore._nodes.rule import Rule
from rhcore._numeric import Array, quiet
from rhcore._recurrence import Recurrence
from rhcore._riemann_hilbert.contours import lensed_contour

__all__ = ["contours", "density", "recurrence", "rule"]

_MOST_MARKERS = 150
_MOST_POINTS = 4000
_PIXELS = 301


def _thinned(count: int) -> Array:
    return np.unique(np.linspace(0, count - 1, min(count, _MOST_POINTS)).astype(int))


def _style(count: int) -> str:
    return "." if count <= _MOST_MARKERS else "-"


def rule(result: Rule, axes: Any = None) -> Any:
    """The weights against the nodes, as they are and as logarithms. Takes two axes."""
    figure, (top, bottom) = axes_for(axes, 2)
    heavy = np.flatnonzero(result.weights > 1e-4 * result.weights.max(initial=0))
    shown = np.union1d(_thinned(len(result.nodes)), heavy[_thinned(len(heavy))])
    top.plot(result.nodes[shown], result.weights[shown], _style(len(shown)))
    bottom.plot(result.nodes[shown], result.log_weights[shown] / np.log(10), _style(len(shown)))
    top.set(ylabel="weight $w_j$", title=f"{len(result.nodes)} nodes, estimated error {result.error:.0e}")
    bottom.set(ylabel=r"$\log_{10} w_j$", xlabel="node $x_j$")
    return figure


def recurrence(result: Recurrence, axes: Any = None) -> Any:
    """a_k and sqrt(b_k), coloured by the method that made them. Takes two axes."""
    figure, (top, bottom) = axes_for(axes, 2)
    for name, first, stop in result.methods:
        k = first + _thinned(stop - first)
        top.plot(k, result.a[k - result.start], _style(len(result.a)), label=name)
        bottom.plot(k[k > 0], np.sqrt(result.b[k[k > 0] - result.start]), _style(len(result.a)))
    top.set(ylabel="$a_k$", title=f"{len(result.a)} rows, estimated error {result.error:.0e}")
    bottom.set(ylabel=r"$\sqrt{b_k}$", xlabel="row $k$")
    top.legend()
    return figure


def density(measure: EquilibriumMeasure, axes: Any = None) -> Any:
    """The density of an equilibrium measure."""
    figure, (panel,) = axes_for(axes, 1)
    x = measure.beta + measure.alpha * np.cos(np.linspace(np.pi, 0, 1001)[1:-1])
    values = measure.density(x)
    panel.fill_between(x, values, alpha=0.25)
    panel.plot(x, values)
    top = np.percentile(values, 85) * 1.5 if any(measure.hard) else values.max() * 1.1
    panel.set(xlabel="$x$", ylabel="density", ylim=(0, top), title=f"Equilibrium measure, n = {measure.n:g}")
    return figure


@quiet
def contours(weight: WeightLike, n: int, axes: Any = None) -> Any:
    """The truncated contours that collocation uses at degree n, over Re phi, in the scaled variable t."""
    measure = measure_of(weight)
    contour = lensed_contour(single_equilibrium(measure.piece_for("a contour"), whole_number(n, "n")))
    figure, (panel,) = axes_for(axes, 1)
    ends = np.array([[s.origin + s.start, s.origin + s.end] for s in contour.segments])
    width, height = 1.1 * abs(ends.real).max(), max(1.3 * ends.imag.max(), 0.3)
    x, y = np.linspace(-width, width, 2 * _PIXELS), np.linspace(-height, height, _PIXELS)
    eta = eta_of(abs(x) - 1 + 1j * abs(y)[:, None])
    left, right = (contour.equilibria.phi(side, eta.reshape(1, -1)).real.reshape(eta.shape) for side in (0, 1))
    phi, limit = np.where(x < 0, left, right), 1.5 * CUT
    image = panel.pcolormesh(x, y, phi, cmap="RdBu_r", vmin=-limit, vmax=limit, rasterized=True)
    panel.contour(x, y, np.clip(phi, -limit, limit), [-CUT], colors="white", linewidths=0.8)
    panel.plot([-1, 1], [0, 0], ":", color="grey")
    for half in (ends, ends.conj()):
        panel.plot(half.real.T, half.imag.T, color="black", linewidth=1.4)
    figure.colorbar(image, ax=panel, label=r"Re $\varphi$", extend="both", shrink=0.8)
    lens = "cut short" if contour.is_cut else "kept where needed"
    panel.set(xlabel="Re $t$", ylabel="Im $t$", title=f"n = {n}: lens {lens}; dashed is Re $\\varphi$ = −{CUT:g}")
    return figure
