"""Puts a measure's weights on nodes, with the mass that the user has asked for."""

import numpy as np

from rhcore._arguments import Options
from rhcore._measure.measure import Measure
from rhcore._nodes.from_phase import size_of_potential
from rhcore._nodes.nodes import Nodes, Scaling
from rhcore._nodes.rule import Rule, above
from rhcore._numeric import LOG_LARGEST, LOG_SMALLEST
from rhcore._plan.executor import first_row

_SMALL_POTENTIAL = 6.0  # up to here the rounding of Q moves the sum of the weights by a rounding error or two


def weighted(nodes: Nodes, measure: Measure, normalize: bool, options: Options, threshold: float | None = None) -> Rule:
    """The whole rule, or the nodes whose weights reach the threshold."""
    scaling = _scaling(nodes, measure, normalize, threshold is None, options)
    if threshold is None:
        return nodes.weighted_by(measure, scaling)
    log_threshold = np.log(threshold)
    return above(nodes.reaching(log_threshold - scaling.log_factor).weighted_by(measure, scaling), log_threshold)


def _scaling(nodes: Nodes, measure: Measure, normalize: bool, is_whole: bool, options: Options) -> Scaling:
    """The phase does not need the mass. It is found if it is wanted, if it may be out of range, or if Q is so large
    that its rounding would show in the sum of all the weights.
    """
    if nodes.log_mass is not None:
        return Scaling.of(measure, nodes.log_mass, normalize)
    piece = measure.pieces[0]
    rough_log_mass = np.log(piece.survey.scale) - piece.survey.lowest
    is_wanted = normalize or measure.has_unit_mass or (is_whole and size_of_potential(piece) > _SMALL_POTENTIAL)
    if not is_wanted and LOG_SMALLEST / 2 < rough_log_mass < LOG_LARGEST / 2:
        return Scaling()
    log_mass = first_row(measure, options).log_mass
    lost_mass = abs(float(log_mass)) if measure.has_unit_mass else 0.0
    return Scaling.of(measure, log_mass, normalize, lost_mass)
