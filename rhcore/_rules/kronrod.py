"""kronrod: the extension of a Gauss rule that reuses its nodes."""

from rhcore._arguments import Options, whole_number
from rhcore._digits import to_digits
from rhcore._measure.forms import Count, Pair
from rhcore._measure.on_support import on_support
from rhcore._measure.weight import WeightLike, as_weight, measure_of
from rhcore._nodes.rule import Rule
from rhcore._numeric import quiet
from rhcore._plan.executor import nodes_with_extension
from rhcore._rules.weighting import weighted


@quiet
def kronrod(
    weight: WeightLike,
    n: Count,
    *,
    support: Pair | None = None,
    method: str = "auto",
    tol: float | None = None,
    normalize: bool = False,
    workers: int | None = None,
    digits: int | None = None,
) -> Rule:
    """The extension of the n-node Gauss rule to 2n + 1 nodes, exact to degree 3n + 1 at least.

    The Gauss nodes are ``nodes[1::2]``. It is refused if its nodes are not real or its weights not positive.

    Examples
    --------
    >>> kronrod(Weight("1", support=(-1, 1)), 7).nodes[-1].round(12).item()
    0.991455371121
    """
    n, options = whole_number(n, "n"), Options.checked(method, tol, workers)
    weight = as_weight(on_support(weight, support))
    if digits is not None:
        return to_digits().rule_to_digits(
            weight, n, whole_number(digits, "digits"), options, normalize, is_kronrod=True
        )
    measure = measure_of(weight)
    return weighted(nodes_with_extension(measure, n, options), measure, normalize, options)
