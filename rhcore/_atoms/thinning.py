"""A few points of a very long stretch of a lattice that stand for all of it, if the mass function is smooth."""

from dataclasses import dataclass

import numpy as np

from rhcore._arguments import require_memory
from rhcore._atoms.summation import discrete_transforms
from rhcore._atoms.window import noise_of_neighbours
from rhcore._kernels.piece import legendre_nodes
from rhcore._numeric import EPS, Array, runs_of

_NODES = 24
_SMOOTH_TERMS = 16  # of the series of the log mass on a panel. The others are its noise
_SHORTEST_PANEL = 256  # on which the nodes stay apart, and their weights positive, when they move to whole numbers
_GROWTH = 1.2  # of panels away from a place where the mass may be singular; the terms then fall by 22 times each
_PANELS_PER_ROW, _LEAST_PANELS = 6, 64  # the zeros of p_n may fill only a third of a window
_DOUBLES_PER_NODE = 32
_LONGEST_FULL_WINDOW = 2**17  # its masses take about as long to evaluate as the rest of a small job


def panels_for(n: int, length: float) -> int:
    """How many panels a stretch of so many points needs for n rows, or 0 if it is better listed in full."""
    panels = _PANELS_PER_ROW * n + _LEAST_PANELS
    return panels if length > max(_LONGEST_FULL_WINDOW, 2 * _SHORTEST_PANEL * panels) else 0


def thinned_size(panels: int) -> int:
    return _NODES * panels


@dataclass(frozen=True, eq=False, repr=False)
class Thinning:
    """Ascending whole `offsets`, and for how many points each one `counts`.

    The nodes of the long panels are offsets[nodes], of shape (panels, nodes), and `last_terms` maps values there to
    the terms of their series that a smooth function lacks. Every other offset counts once.
    """

    panels: int
    offsets: Array
    counts: Array
    nodes: Array
    last_terms: Array

    @classmethod
    def between(cls, first: int, last: int, panels: int) -> "Thinning":
        """The panels have equal angles, like the zeros of T_n, and are also graded towards the ends and towards 0."""
        require_memory(_DOUBLES_PER_NODE * thinned_size(panels), "ask for fewer rows")
        length = last + 1 - first
        graded = _GROWTH ** np.arange(np.log(length) / np.log(_GROWTH))
        cuts = [first + length * np.sin(np.linspace(0, np.pi / 2, panels + 1)) ** 2]
        cuts += [first + graded, -graded, graded, last + 1 - graded]
        edges = np.unique(np.rint(np.concatenate(cuts)).clip(first, last + 1))
        is_long = np.diff(edges) >= _SHORTEST_PANEL
        sizes = np.where(is_long, _NODES, np.diff(edges)).astype(np.intp)
        starts = np.cumsum(sizes) - sizes
        offsets, counts = np.arange(sizes.sum()) + np.repeat(edges[:-1] - starts, sizes), np.ones(sizes.sum())
        nodes, lengths = starts[is_long, None] + np.arange(_NODES), np.diff(edges)[is_long, None]
        steps = np.floor(lengths * legendre_nodes(_NODES))
        maps = discrete_transforms((steps + 0.5) / lengths, lengths, [0, *range(_SMOOTH_TERMS, _NODES)])
        offsets[nodes], counts[nodes] = edges[:-1][is_long, None] + steps, lengths * maps[:, :, 0]
        return cls(panels, offsets, counts, nodes, maps[:, :, 1:])

    def noise(self, log_mass: Array) -> Array:
        """The error of each finite log mass. On a long panel, whatever is not smooth counts as one."""
        noise, is_listed = EPS * (1 + abs(log_mass)), np.isfinite(log_mass)
        is_listed[self.nodes] = False
        for first, stop in runs_of(is_listed):
            noise[first:stop] = noise_of_neighbours(log_mass[first:stop])
        logs = log_mass[self.nodes] - log_mass[self.nodes[:, :1]]
        terms = np.einsum("pi,pik->pk", logs, self.last_terms)
        noise[self.nodes] = np.fmax(noise[self.nodes], np.sqrt(_NODES * (terms**2).mean(axis=1, keepdims=True)))
        return noise
