"""Nodes and weights of a Jacobi matrix in decimal arithmetic, for nodes that doubles cannot tell apart.

The precision is that of the current context. b[0] is the mass.
"""

from decimal import Decimal, getcontext

from rhcore._errors import AccuracyError

_MOST_SWEEPS = 200  # for one eigenvalue; convergence is cubic, and two or three are usual


def decimal_nodes(a: list[Decimal], b: list[Decimal]) -> list[Decimal]:
    """The eigenvalues, by the QL iteration without square roots of Pal, Walker and Kahan, with Wilkinson's shift."""
    n, diagonal, squares = len(a), list(a), [*b[1:], Decimal(0)]
    negligible = (max(value * value for value in a) + max(squares)).scaleb(-2 * getcontext().prec)
    for top in range(n - 1):
        for _ in range(_MOST_SWEEPS):
            if not squares[top] > negligible:
                break
            half_gap = (diagonal[top + 1] - diagonal[top]) / 2
            shift = diagonal[top] - squares[top] / (half_gap + (half_gap**2 + squares[top]).sqrt().copy_sign(half_gap))
            _sweep(diagonal, squares, top, shift)
        else:
            raise AccuracyError("the eigenvalue iteration did not converge; ask for a smaller n")
    return sorted(diagonal)


def _sweep(diagonal: list[Decimal], squares: list[Decimal], top: int, shift: Decimal) -> None:
    """One QL step on the rows from `top` on. `cosine` and `sine` are squares, and so is `pivot`."""
    cosine, sine, gamma = Decimal(1), Decimal(0), diagonal[-1] - shift
    pivot = gamma * gamma
    for k in range(len(diagonal) - 2, top - 1, -1):
        square, last_cosine, last_gamma = squares[k], cosine, gamma
        total = pivot + square
        squares[k + 1] = sine * total
        cosine, sine = pivot / total, square / total
        gamma = cosine * (diagonal[k] - shift) - sine * last_gamma
        diagonal[k + 1] = last_gamma + (diagonal[k] - gamma)
        pivot = gamma * gamma / cosine if cosine else last_cosine * square
    squares[top], diagonal[top] = sine * pivot, shift + gamma


def decimal_weight(a: list[Decimal], b: list[Decimal], x: Decimal) -> Decimal:
    """b_0 z_0^2 / |z|^2 for the eigenvector z of the node x, from a twisted factorisation.

    The ratios of neighbouring entries come from elimination towards the largest entry, downwards above it and upwards
    below it. That is the stable direction on both sides, so even the smallest weight is accurate in relative terms.
    """
    shifted, couplings = [value - x for value in a], b[1:]
    down, up = _pivots(shifted, couplings), _pivots(shifted[::-1], couplings[::-1])[::-1]
    residuals = [abs(p + q - value) for p, q, value in zip(down, up, shifted, strict=True)]
    twist = residuals.index(min(residuals))
    norm = first = last = Decimal(1)
    for k in range(twist - 1, -1, -1):
        first *= couplings[k] / (down[k] * down[k])
        norm += first
    for k in range(twist + 1, len(a)):
        last *= couplings[k - 1] / (up[k] * up[k])
        norm += last
    return b[0] * first / norm


def _pivots(shifted: list[Decimal], couplings: list[Decimal]) -> list[Decimal]:
    """A zero pivot is moved by far less than a rounding error."""
    pivots, pivot = [], shifted[0]
    for value, coupling in zip(shifted[1:], couplings, strict=True):
        pivot = pivot or coupling.sqrt().scaleb(-2 * getcontext().prec)
        pivots.append(pivot)
        pivot = value - coupling / pivot
    return [*pivots, pivot]
