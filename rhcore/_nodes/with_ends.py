"""The nodes of a Radau or Lobatto rule at the ends of the support."""

from dataclasses import replace

import numpy as np

from rhcore._jacobi.matrix import JacobiMatrix
from rhcore._measure.measure import Measure
from rhcore._nodes.node_potential import potential_at_nodes
from rhcore._nodes.nodes import Nodes, Scaling, rule_from_logs
from rhcore._nodes.rule import Rule
from rhcore._numeric import EXTENDED
from rhcore._polynomials.christoffel import EndWeight


class NodesWithEnds(Nodes):
    """The `free` nodes are the Gauss nodes of w times the distance to each fixed end, so this too can be O(n).

    `ends` has the weight at each fixed side, and `first_row` the mass.
    """

    def __init__(self, free: Nodes, ends: dict[int, EndWeight], first_row: JacobiMatrix) -> None:
        self._free, self._ends, self._mass_error = free, ends, first_row.error
        self.log_mass, self._error_of_ends = first_row.log_mass, max(end.error for end in ends.values())

    def weighted_by(self, measure: Measure, scaling: Scaling) -> Rule:
        of_a_part = Scaling(scaling.log_factor)  # neither has the whole mass
        free, x = self._free.weighted_by(measure, of_a_part), np.array([measure.support[side] for side in self._ends])
        logs = np.array([end.log_weight for end in self._ends.values()], EXTENDED)
        potential = potential_at_nodes(measure.pieces[0], x, np.zeros(len(x), EXTENDED))
        ends, below = (
            rule_from_logs(x, np.zeros(len(x)), logs, potential, self._error_of_ends, of_a_part, "", "", ""),
            1 if 0 in self._ends else 0,
        )
        nodes, weights, logs, scaled = (
            np.concatenate([getattr(ends, name)[:below], getattr(free, name), getattr(ends, name)[below:]])
            for name in ("nodes", "weights", "log_weights", "scaled_weights")
        )
        error = max(free.error, ends.error) + (self._mass_error if scaling.log_factor else 0)
        reasons = [f"for the weight at an end, {end.reason}" for end in self._ends.values() if end.reason]
        whole = replace(free, nodes=nodes, weights=weights, log_weights=logs, scaled_weights=scaled)
        return replace(whole, error=error, reason=free.reason or next(iter(reasons), ""))
