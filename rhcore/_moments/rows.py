"""Rows that are known to more than a double, with what the rounding of their data can do to them."""

from dataclasses import dataclass, replace

import numpy as np

from rhcore._cached import cached_property
from rhcore._jacobi.matrix import JacobiMatrix
from rhcore._numeric import EPS, Array, Real

_RANDOM_WAYS = 6
_NO_EFFECT = 1e-30  # a change that is lost in a pair of doubles


def random_signs(count: int) -> Array:
    """A few ways to move so many numbers up or down, as [way, number]."""
    return np.where(np.random.default_rng(0).random((_RANDOM_WAYS, count)) < 0.5, -1.0, 1.0)


def pair_sum(pairs: Array, addend: Array | float) -> Array:
    """pairs[k, 0] + pairs[k, 1] + addend, again as a high and a low part."""
    high, low = pairs.T
    for _ in range(2):  # Knuth's exact sum, first with the addend and then with all that is left over
        total = high + addend
        share = total - high
        high, addend, low = total, (high - (total - share)) + (addend - share) + low, 0.0
    return np.column_stack([high, addend])


def centre_of(a: Array, b: Array) -> float:
    """a[0], if the whole spectrum is so close to it that differences from it are exact; and otherwise 0."""
    is_far = len(a) > 1 and np.ptp(a) + 4 * np.sqrt(abs(b[1:]).max()) < abs(a[0]) / 2
    return float(a[0]) if is_far else 0.0


@dataclass(frozen=True, eq=False, repr=False)
class UncertainRows:
    """a, measured from `centre`, and b, with b_0 = 1, as [row, high or low part].

    changes[0] holds the most that each a_k and log b_k can be off, where b_0 stands for the mass. The others are ways
    in which they can be off together: first the two that move the last a and b most, and then those of `random_signs`.
    `lone_width` stands for sqrt(b_1) if there is one row.
    """

    centre: float
    a: Array
    b: Array
    log_mass: Real
    changes: Array
    lone_width: float

    @classmethod
    def centred(cls, a: Array, b: Array, log_mass: Real, changes: Array, lone_width: float) -> "UncertainRows":
        centre = centre_of(a[:, 0], b[:, 0])
        return cls(centre, pair_sum(a, -centre) if centre else a, b, log_mass, changes, lone_width)

    def __len__(self) -> int:
        return len(self.a)

    @cached_property
    def errors(self) -> Array:
        """Of each row, in the sense of `row_distance`, before it is rounded to doubles."""
        width = np.sqrt(abs(self.b[:, 0]))
        width[0] = width[1] if len(self) > 1 else self.lone_width
        return np.maximum(self.changes[0, 0] / (abs(self.a[:, 0]) + width), self.changes[0, 1])

    @property
    def matrix(self) -> JacobiMatrix:
        a, b = self.a.sum(axis=1), self.b.sum(axis=1)
        return JacobiMatrix(self.centre, a, b, self.log_mass, float(self.errors.max()) + EPS)

    def padded(self, width: float) -> "UncertainRows":
        """With one more row, which the caller is about to set or does not depend on."""
        a, b = np.vstack([self.a, self.a[-1]]), np.vstack([self.b, self.b[-1] if len(self) > 1 else [width**2, 0]])
        return replace(
            self, a=a, b=b, changes=np.concatenate([self.changes, np.zeros((len(self.changes), 2, 1))], axis=2)
        )

    def moved(self, in_all_ways: bool = False) -> list["UncertainRows"]:
        """Other rows that the data allow, if those differ. The first two ways are enough for their own rule."""
        found = []
        for shifts, shares in self.changes[1 : None if in_all_ways else 3] if self.errors.max() > _NO_EFFECT else ():
            a, b = pair_sum(self.a, shifts), pair_sum(self.b, self.b[:, 0] * np.append(0, shares[1:]))
            found.append(replace(self, a=a, b=b, log_mass=self.log_mass + shares[0]))
        return found
