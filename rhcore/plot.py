"""Pictures of the results and of the method. They need matplotlib.

Each function returns a matplotlib Figure. It draws on `axes` if they are given, and otherwise on a new figure.
"""

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from rhcore._arguments import whole_number
from rhcore._equilibrium.conditions import CUT, single_equilibrium
from rhcore._equilibrium.equilibria import eta_of
from rhcore._equilibrium.public import EquilibriumMeasure
from rhcore._errors import InputError
from rhcore._figures import axes_for
from rhcore._measure.weight import WeightLike, measure_of
from rhcore._nodes.rule import Rule
from rhcore._numeric import Array, quiet, short
from rhcore._recurrence import Recurrence
from rhcore._riemann_hilbert.contours import lensed_contour

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    GivenAxes = Axes | Sequence[Axes] | Array | None

__all__ = ["contours", "density", "recurrence", "rule"]

_MOST_MARKERS = 150
_MOST_POINTS = 4000
_POINTS_IN_AN_INTERVAL = 1001
_PIXELS = 301
_TITLE_WIDTH = 56  # characters
_VISIBLE = 2e-3  # of a panel's height: about a pixel
_FEWEST_TURNS = 8  # of a zigzag
_HEAVY = 1e-4  # of the largest weight: all that shows on a linear scale


def _thinned(count: int) -> Array:
    """At uneven steps, so that rows with a period are not all caught in the same phase."""
    if count <= _MOST_POINTS:
        return np.arange(count)
    places = (np.arange(_MOST_POINTS) + np.random.default_rng(0).random(_MOST_POINTS)) * (count / _MOST_POINTS)
    return np.unique([0, *places.astype(int), count - 1])


def _zigzags(values: Array) -> bool:
    """Whether the rows visibly turn back, again and again, within a few rows. A line through them is a blot."""
    steps = np.diff(values)
    is_turn = (steps[1:] * steps[:-1] < 0) & (abs(np.diff(steps)) > _VISIBLE * np.ptp(values))
    return bool(np.count_nonzero(is_turn) >= _FEWEST_TURNS)


def _draw(panel: "Axes", x: Array, y: Array, as_dots: bool, label: str | None = None) -> None:
    panel.plot(x, y, "." if as_dots else "-", markersize=6 if len(x) <= _MOST_MARKERS else 2, label=label)


def _title(weight_name: str, detail: str) -> str:
    return "\n".join([*textwrap.wrap(weight_name.replace("$", r"\$"), _TITLE_WIDTH), detail])


def _refuse_batch(values: Array) -> None:
    if values.ndim > 1:
        raise InputError("a picture shows one weight, and this is a batch; give each parameter a single number")


def _in_doubles(result: Any, *names: str) -> Any:
    return replace(result, **{name: getattr(result, name).astype(float) for name in names}) if result.digits else result


def rule(result: Rule, axes: "GivenAxes" = None) -> "Figure":
    """The weights against the nodes, as they are and as logarithms. Takes two axes."""
    _refuse_batch(result.nodes)
    result = _in_doubles(result, "nodes", "weights", "log_weights")
    figure, (top, bottom) = axes_for(axes, 2)
    heavy = np.flatnonzero(result.weights > _HEAVY * result.weights.max(initial=0))
    shown = np.union1d(_thinned(len(result.nodes)), heavy[_thinned(len(heavy))])
    as_dots = len(shown) <= _MOST_MARKERS or _zigzags(result.weights)
    _draw(top, result.nodes[shown], result.weights[shown], as_dots)
    _draw(bottom, result.nodes[shown], result.log_weights[shown] / np.log(10), as_dots)
    detail = f"{len(result.nodes)} nodes, estimated error {short(result.error)}"
    top.set(ylabel="weight $w_j$", title=_title(result.weight_name, detail))
    bottom.set(ylabel=r"$\log_{10} w_j$", xlabel="node $x_j$")
    return figure


def recurrence(result: Recurrence, axes: "GivenAxes" = None) -> "Figure":
    """a_k and sqrt(b_k), coloured by the method that made them. Takes two axes."""
    _refuse_batch(result.a)
    result = _in_doubles(result, "a", "b")
    figure, (top, bottom) = axes_for(axes, 2)
    root_b = np.sqrt(result.b)
    is_short = len(result.a) <= _MOST_MARKERS
    a_as_dots, b_as_dots = (is_short or _zigzags(values) for values in (result.a, root_b[1:]))  # b_0 is the mass
    for name, first, stop in result.methods:
        k = first + _thinned(stop - first)
        _draw(top, k, result.a[k - result.start], a_as_dots, name)
        _draw(bottom, k[k > 0], root_b[k[k > 0] - result.start], b_as_dots)
    detail = f"{len(result.a)} rows, estimated error {short(result.error)}"
    top.set(ylabel="$a_k$", title=_title(result.weight_name, detail))
    bottom.set(ylabel=r"$\sqrt{b_k}$", xlabel="row $k$")
    top.legend()
    return figure


def density(measure: EquilibriumMeasure, axes: "GivenAxes" = None) -> "Figure":
    """The density of an equilibrium measure, with one curve for each interval."""
    figure, (panel,) = axes_for(axes, 1)
    top, colour = 0.0, None
    for low, high in measure.intervals:
        x = (low + high) / 2 + (high - low) / 2 * np.cos(np.linspace(np.pi, 0, _POINTS_IN_AN_INTERVAL))
        x[[0, -1]] = low, high
        values = measure.density(x)
        is_finite = values < np.inf  # a hard edge is not
        x, values = x[is_finite], values[is_finite]
        colour = panel.plot(x, values, color=colour)[0].get_color()
        panel.fill_between(x, values, alpha=0.25, color=colour, linewidth=0)
        if is_finite.all():
            top = max(top, values.max() * 1.1)
        elif values.size:
            top = max(top, float(np.percentile(values, 85)) * 1.5)
    count = f", {len(measure.intervals)} intervals" if len(measure.intervals) > 1 else ""
    title = _title(measure.weight_name, f"equilibrium measure, n = {measure.n:g}{count}")
    panel.set(xlabel="$x$", ylabel="density", ylim=(0, top), title=title)
    return figure


@quiet
def contours(weight: WeightLike, n: int, axes: "GivenAxes" = None) -> "Figure":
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
    title = _title(measure.name, f"n = {n}: lens {lens}; dashed is Re $\\varphi$ = −{CUT:g}")
    panel.set(xlabel="Re $t$", ylabel="Im $t$", title=title)
    return figure
