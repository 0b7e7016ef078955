"""Nodes, apart from the weights that are put on them."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rhcore._errors import warn
from rhcore._kernels.weights import weigh
from rhcore._measure.measure import Measure
from rhcore._nodes.rule import Rule
from rhcore._numeric import EPS, EXTENDED, LOG_LARGEST, LOG_SMALLEST, Array, Real
from rhcore._piece.piece import Piece

LARGEST_ROUNDING = 1e-12  # a larger miss belongs to a few ill-determined weights, and must not spread to the rest
LEAST_MATCHED_MASS = LOG_SMALLEST - math.log(EPS)  # its logarithm; below it, weights that count have underflowed


class Scaling(NamedTuple):
    """All weights are multiplied by exp(log_factor). They should then add up to exp(log_mass), if that is known.

    `error` is what finding the mass has shown.
    """

    log_factor: Real = 0.0
    log_mass: Real | None = None
    error: float = 0.0

    @classmethod
    def of(cls, measure: Measure, own_log_mass: Real, normalize: bool, error: float = 0.0) -> "Scaling":
        """From the mass that a solver has found. It warns if the final one is out of range."""
        if normalize or measure.has_unit_mass:
            return cls(-own_log_mass, 0.0, error)
        if not LOG_SMALLEST < float(own_log_mass) < LOG_LARGEST:
            warn(
                f"the mass exp({float(own_log_mass):.6g}) is outside the range of a double; the logarithms in the "
                "result are exact, and normalize=True scales the weight to mass 1"
            )
        return cls(0.0, own_log_mass, error)


class Nodes(ABC):
    """The Gauss nodes x_j of a measure, with their scaled weights s_j = w_j / w(x_j).

    The rule for the weight w has the weights s_j w(x_j). So has the rule for w without its factors at some ends, apart
    from the nodes that it fixes there: that is how Radau and Lobatto rules are made. `log_mass` is that of the measure,
    if the solver has come across it.
    """

    log_mass: Real | None

    @abstractmethod
    def weighted_by(self, measure: Measure, scaling: Scaling) -> Rule:
        """The measure is the nodes' own, or differs from it only in the exponents at its ends."""

    def reaching(self, log_weight: float) -> "Nodes":
        """At least the nodes whose own log weight is this large. If not all, their rule has `indices`."""
        return self


@dataclass(eq=False, repr=False)
class ListedNodes(Nodes):
    """Nodes at origins + offsets, found by `method`. The arrays are in extended precision, except for the origins.

    A scaled weight is held as the two terms of its logarithm, `log_weights` + `potential`, because in a gap the second
    is infinite. A measure that is not one `piece` has no potential.
    """

    origins: Array
    offsets: Array
    log_weights: Array
    log_mass: Real
    error: float
    reason: str
    piece: Piece | None = None
    potential: Array | None = None
    method: str = "golub-welsch"

    def weighted_by(self, measure: Measure, scaling: Scaling) -> Rule:
        log_weights, potential = self.log_weights, self.potential
        if self.piece and potential is not None and self.piece is not measure.pieces[0]:
            # Only the factors that differ are divided out, because the rest of the weight may be zero at a node.
            for side, own in enumerate(self.piece.exponents):
                if power := own - measure.pieces[0].exponents[side]:
                    log_factor = power * np.log(self.piece.distance(side, self.origins, self.offsets))
                    log_weights, potential = log_weights - log_factor, potential + log_factor
        return rule_from_logs(
            self.origins,
            self.offsets,
            log_weights,
            potential,
            self.error,
            scaling,
            self.method,
            self.reason,
            measure.name,
        )


def rule_from_logs(
    origins: Array,
    offsets: Array,
    log_weights: Array,
    potential: Array | None,
    error: float,
    scaling: Scaling,
    method: str,
    reason: str,
    name: str,
) -> Rule:
    """From logarithms in extended precision. The scaling does not touch the scaled weights."""
    log_factor, log_mass, own_error = scaling
    if log_mass is not None and not LEAST_MATCHED_MASS < float(log_mass) < LOG_LARGEST:
        log_mass = None
    nodes, weights, logs, scaled, miss = weigh(
        origins, offsets, log_weights, potential, log_factor, log_mass, min(error, LARGEST_ROUNDING)
    )
    return Rule(nodes, weights, logs, scaled, max(error, miss) + own_error, method, None, reason, name)


def match_mass(weights: Array, log_mass: Real, uncertainty: float) -> float:
    """Scale the weights, in place, so that they add up to the mass. Returns by how much they missed it before.

    It is for weights that are doubles already; src_c/weights.pyx says why it is done.
    """
    if not LEAST_MATCHED_MASS < float(log_mass) < LOG_LARGEST:
        return 0.0
    total = np.add.reduce(weights)
    miss = float((np.exp(EXTENDED(log_mass)) - total) / total)
    if abs(miss) <= uncertainty + 8 * EPS:
        weights *= 1 + weights.dtype.type(miss)
    return abs(miss)
