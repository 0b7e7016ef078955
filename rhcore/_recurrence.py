"""recurrence and recurrence_row."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from rhcore._arguments import Options, require_memory, whole_number
from rhcore._batch.rows import Rows, batch_of_rows
from rhcore._digits import to_digits
from rhcore._errors import InputError
from rhcore._jacobi.matrix import JacobiMatrix, Methods
from rhcore._measure.batch import Batch
from rhcore._measure.forms import Count, Pair
from rhcore._measure.measure import Measure
from rhcore._measure.on_support import on_support
from rhcore._measure.weight import WeightLike, as_weight, measure_of, source_of
from rhcore._nodes.nodes import Scaling
from rhcore._numeric import Array, quiet, short
from rhcore._plan import executor


@dataclass(frozen=True, eq=False, repr=False)
class Recurrence:
    """Rows of pi_{k+1} = (x - a_k) pi_k - b_k pi_{k-1}, with b_0 the mass. Unpacks as ``a, b``.

    For a batch of weights, `a`, `b`, `log_mass` and `error` have its axes in front, and `methods` lists all that were
    used.

    Attributes
    ----------
    a, b : ndarray
        Rows `start`, `start` + 1, ...
    log_mass : float
        The logarithm of b_0, exact even where b_0 leaves the range of a double.
    error : float
        The estimated largest error of b_k relative to b_k, and of a_k relative to |a_k| + sqrt(b_k).
    methods : tuple of (name, first, stop)
        Which solver made rows first to stop - 1: "series", "collocation", "multilevel", "stieltjes",
        "rotations", "moments" or "given".
    reason : str
        Why the series solver did not make them all; empty if it did.
    weight_name : str
        The weight in a few words, as for a title.
    digits : int or None
        As asked for. The numbers are then mpmath's.
    """

    a: Array
    b: Array
    log_mass: Any
    error: Any
    methods: Methods
    start: int = 0
    reason: str = ""
    weight_name: str = ""
    digits: int | None = None

    def __iter__(self) -> Iterator[Array]:
        return iter((self.a, self.b))

    def __repr__(self) -> str:
        made = ", ".join(f"{name} {first}:{stop}" for name, first, stop in self.methods)
        if self.a.ndim > 1:
            size = f"a batch of {self.a.shape[:-1]} with {self.a.shape[-1]} rows"
            return f"Recurrence({size}, error<={self.error.max(initial=0):.1e}, {made})"
        return f"Recurrence({len(self.a)} rows, error={short(self.error)}, {made})"


@quiet
def recurrence(
    weight: WeightLike,
    n: Count,
    *,
    support: Pair | None = None,
    start: Count = 0,
    method: str = "auto",
    tol: float | None = None,
    normalize: bool = False,
    workers: int | None = None,
    digits: int | None = None,
) -> Recurrence:
    """The three-term recurrence of the weight's monic orthogonal polynomials.

    Parameters
    ----------
    weight : Weight, formula, callable or scipy.stats distribution
    n, start : int
        Rows `start` to n - 1 are returned.
    support : (lo, hi), optional
        That of a formula or a callable; the whole line by default.
    method : "auto", "collocation", "multilevel", "series" or "stieltjes"
        A named method does the work or says why it cannot. Row 0 is always a plain integral, and for a discrete
        measure "stieltjes" stands for the rotations, which are its stable form there.
    tol : float, optional
        Met or refused. Without it: full accuracy, refused only if the error exceeds 1e-9.
    normalize : bool
        Scale the weight to mass 1.
    workers : int, optional
        Threads to use; all cores by default. The result does not depend on it.
    digits : int, optional
        Return `mpmath.mpf` with so many correct digits. It needs the extra `digits`.

    Examples
    --------
    >>> a, b = recurrence("exp(-x^2)", 4)
    >>> b.round(12)
    array([1.77245385, 0.5       , 1.        , 1.5       ])
    """
    n, start, options = whole_number(n, "n"), whole_number(start, "start", 0), Options.checked(method, tol, workers)
    if start >= n:
        raise InputError(f"start must be below n, as rows start to n - 1 are returned; it is {start} and n is {n}")
    if digits is not None:
        weight, digits = as_weight(on_support(weight, support)), whole_number(digits, "digits")
        a, b, log_mass, error, reason = to_digits().rows_to_digits(weight, n, digits, options, bool(normalize))
        methods = (
            ({"from_moments": "moments", "from_recurrence": "given"}.get(weight._constructor, "stieltjes"), start, n),
        )
        return Recurrence(a[start:], b[start:], log_mass, error, methods, start, reason, source_of(weight).name, digits)
    require_memory(2 * (n - start), "use start= to take the rows a range at a time")

    def rows_of(measure: Measure, options: Options) -> Rows:
        rows = executor.rows(measure, start, n, options)
        options.enforce(rows.error)
        log_mass = 0.0 if normalize or measure.has_unit_mass else rows.log_mass
        if start == 0:
            rows.b[0] = _mass(measure, rows, normalize)
        return Rows(rows.a, rows.b, float(log_mass), rows.error, rows.methods, rows.reason)

    source = source_of(on_support(weight, support))
    found = (
        batch_of_rows(source, start, n, options, bool(normalize), rows_of)
        if isinstance(source, Batch)
        else rows_of(source, options)
    )
    return Recurrence(found.a, found.b, found.log_mass, found.error, found.methods, start, found.reason, source.name)


@quiet
def recurrence_row(
    weight: WeightLike, k: Count, *, support: Pair | None = None, method: str = "auto", tol: float | None = None
) -> tuple[float, float]:
    """(a_k, b_k), without the rows before it where a Riemann-Hilbert solver applies.

    Examples
    --------
    >>> round(recurrence_row("exp(-x^2)", 10**9)[1], 4)
    500000000.0
    """
    k, options, measure = whole_number(k, "k", 0), Options.checked(method, tol), measure_of(on_support(weight, support))
    rows = executor.rows(measure, k, k + 1, options, with_mass=False)
    options.enforce(rows.error)
    return float(rows.a[0]), float(rows.b[0] if k else _mass(measure, rows, normalize=False))


def _mass(measure: Measure, rows: JacobiMatrix, normalize: bool) -> float:
    return float(np.exp(rows.log_mass + Scaling.of(measure, rows.log_mass, normalize).log_factor))
