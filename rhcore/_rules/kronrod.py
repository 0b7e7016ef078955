"""kronrod: the extension of a Gauss rule that reuses its nodes."""

from rhcore._arguments import Options, whole_number
from rhcore._jacobi.kronrod import rows_needed
from rhcore._measure.weight import WeightLike, measure_of
from rhcore._nodes.from_modified_rows import kronrod_nodes
from rhcore._nodes.nodes import Scaling
from rhcore._nodes.rule import Rule
from rhcore._numeric import quiet
from rhcore._plan.executor import whole_matrix
from rhcore._plan.planner import announce_quadratic, plan_kronrod


@quiet
def kronrod(
    weight: WeightLike,
    n: int,
    *,
    method: str = "auto",
    tol: float | None = None,
    normalize: bool = False,
    workers: int | None = None,
) -> Rule:
    """The extension of the n-node Gauss rule to 2n + 1 nodes, exact to degree 3n + 1 at least.

    The Gauss nodes are ``nodes[1::2]``. It is refused if its nodes are not real or its weights not positive.

    Examples
    --------
    >>> kronrod(Weight("1", support=(-1, 1)), 7).nodes[-1].round(12).item()
    0.991455371121
    """
    n, options, measure = whole_number(n, "n"), Options.checked(method, tol, workers), measure_of(weight)
    plan = plan_kronrod(measure, rows_needed(n), options)
    announce_quadratic(2 * n, plan.reason)
    nodes = kronrod_nodes(measure, whole_matrix(plan, measure, rows_needed(n), options).rows, n, options, plan.reason)
    return nodes.weighted_by(measure, Scaling.of(measure, nodes.log_mass, normalize))
