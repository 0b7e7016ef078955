"""What every potential Q = -log w offers, whatever it was made from."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rhcore._errors import MethodError, WeightError
from rhcore._kernels.densities import Neighbours
from rhcore._kernels.expression import Node
from rhcore._kernels.formula import Steps
from rhcore._numeric import Array, Origin, Real

Function = Callable[[Array], Array]
Support = tuple[float, float]
Sides = tuple[bool, bool]  # for the lower end and the upper
NEITHER: Sides = (False, False)


class Spot(NamedTuple):
    """A singularity may lie within `width` of the place, and a point at which a function cancels within `reach`."""

    place: float
    width: float
    reach: float


class Segments(NamedTuple):
    """A weight that is B(t) exp(-Q(t)) between each two knots, for 0 < t < 1.

    B has the coefficients controls[segment] in the Bernstein basis, and Q is linear with the ends levels[segment].
    """

    knots: Array
    controls: Array
    levels: Array | None = None


def negative_weight(places: Array) -> WeightError:
    return WeightError(
        f"the weight is negative at x = {float(places[np.argmin(abs(np.log(abs(places))))]):.6g}; "
        "a weight must not be, so restrict its support or move the sign into the integrand"
    )


class Potential:
    """Q at origin + offsets. The origin is a double, or an array of them that broadcasts against the offsets."""

    is_formula = False  # it has derivatives, and may be evaluated on any thread
    is_opaque = False  # nothing is known of it but its values
    resolves_offsets = False  # an offset counts even if it is too small to change the origin
    hides_nothing = False  # between breakpoints it is a polynomial, or the logarithm of one
    is_whole_law = False  # it is a distribution's own density, so its tails go on where its values stop
    may_hide_wells = False  # and its enclosure can find them
    is_polygon = False  # of the weight, so that the middles of two segments show the knot between them
    breakpoints: Sequence[float] = ()
    centres: Sequence[float] = ()  # places about which it may have features of any width
    landmarks: Array = np.empty(0)  # samples that show its known features
    segments: Segments | None = None  # if it is that simple
    # A formula's tree, whether that is of w, and the exponents, breakpoints and multiplier of Q that came with it.
    typed: tuple[Node, bool, tuple[float, float], Sequence[float], float] | None = None
    given_slope: Function | None = None
    continuation: Function | None = None  # Q at complex points

    def at(self, offsets: Array, origin: Origin = 0.0) -> Array:
        """The values, in the offsets' type."""
        raise NotImplementedError

    def shifted(self, function: Function, offsets: Array, origin: Origin) -> Array:
        """One of its derivatives at origin + offsets."""
        raise NotImplementedError

    def slope(self, x: Array, step: Array) -> Function | None:
        """Q', if it can be had to full accuracy. It may be tested by differences with these steps at these points."""
        return self.given_slope

    def derivatives(self, order: int) -> list[Function]:
        raise MethodError("this needs derivatives of Q itself; give the weight as a formula")

    def noise(self, offsets: Array, origin: Origin = 0.0) -> Array:
        """The error of `at` for offsets in extended precision, as far as it is known."""
        return np.zeros(offsets.shape)

    def source_of_noise(self, offset: Real, origin: float) -> str:
        """The cause of the noise at this point, and the way out."""
        return "its values are too inexact; give it as a formula"

    def program(self) -> tuple[Steps, int, bool]:
        """A formula's steps, the one that is the weight's sign or else -1, and whether they give Q and its noise."""
        raise NotImplementedError

    def is_even(self) -> bool | None:
        """None if only samples can tell."""
        return None

    def with_breakpoints_in(self, window: Support) -> "Potential | None":
        """The same potential with the breakpoints in this window, if there are too many to name them all at first."""
        return None

    def with_singular_point_near(self, spots: list[Spot]) -> "Potential | None":
        """The same potential with a breakpoint at those of the spots that hold a singular point."""
        return None


def between_doubles(
    function: Callable[[Array, Origin, Array], Array], offsets: Array, origin: Origin, support: Support
) -> Array:
    """function(x, origin, offsets), with x = origin + offsets, for a function that takes x only as a double.

    Where the sum is much rounded, the result is interpolated between the two nearest doubles.
    """
    doubles = Neighbours(offsets, origin, *support)

    def at_each_double(of_points: Origin) -> Array:
        flat = np.broadcast_to(of_points, offsets.shape).ravel()
        return np.concatenate([flat, flat[doubles.owners]])

    origins = origin if isinstance(origin, float) else at_each_double(origin)
    return doubles.interpolated(function(doubles.x, origins, at_each_double(offsets)))
