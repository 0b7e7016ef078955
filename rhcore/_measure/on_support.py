"""The `support` that may go with a formula or a function, wherever one stands for a weight."""

from rhcore._errors import InputError
from rhcore._measure.forms import Pair
from rhcore._measure.weight import Weight, WeightLike, as_weight


def on_support(weight: WeightLike, support: Pair | None) -> WeightLike:
    if support is None:
        return weight
    if isinstance(weight, Weight):
        raise InputError("a Weight has its own support; leave support= out, or give it where the Weight is made")
    return as_weight(weight) if weight is None else Weight(weight, support=support)
