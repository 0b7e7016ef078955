"""The measure that every job starts from."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rhcore._arguments import Options
from rhcore._atoms.lattice import Lattice
from rhcore._atoms.point_masses import PointMasses
from rhcore._atoms.points import Discretisation, Points, too_few_points
from rhcore._cached import cached_property
from rhcore._errors import InputError
from rhcore._jacobi.matrix import JacobiMatrix
from rhcore._jacobi.sensitivity import noise_of, perturbed
from rhcore._jacobi.spectrum import whole_spectrum
from rhcore._moments.known import KnownRows
from rhcore._numeric import Array
from rhcore._piece.piece import Piece
from rhcore._piece.potential import Support
from rhcore._stieltjes.rows import stieltjes_rows

Atoms = PointMasses | Lattice | KnownRows


@dataclass(eq=False, repr=False)
class Measure:
    """The sum of some pieces, which have a density, and some sets of atoms. Their supports may overlap.

    Whatever its parts, it can be `discretised`, and so has rows and rules. The faster solvers need a `sole_piece`.
    `name` is how results and pictures refer to it.
    """

    pieces: tuple[Piece, ...] = ()
    atoms: tuple[Atoms, ...] = ()
    name: str = ""

    @property
    def parts(self) -> tuple[Piece | Atoms, ...]:
        return self.pieces + self.atoms

    @property
    def sole_piece(self) -> Piece | None:
        return self.pieces[0] if len(self.pieces) == 1 and not self.atoms else None

    @property
    def known_rows(self) -> KnownRows | None:
        """Its only part, if that is known by its moments or first rows."""
        is_sole = len(self.atoms) == 1 and not self.pieces
        return self.atoms[0] if is_sole and isinstance(self.atoms[0], KnownRows) else None

    @property
    def kind(self) -> str:
        """What a message says of a measure that is not one piece."""
        if known := self.known_rows:
            return f"is known only by its {known.source.noun}"
        is_discrete = not self.pieces and not any(isinstance(atoms, KnownRows) for atoms in self.atoms)
        return "is discrete" if is_discrete else "has several parts"

    def piece_for(self, purpose: str) -> Piece:
        """The sole piece, without which the purpose is refused."""
        if (piece := self.sole_piece) is None:
            raise InputError(f"{purpose} needs a weight with a density, and this one {self.kind}")
        return piece

    @cached_property
    def support(self) -> Support:
        """The least interval that holds all parts."""
        return min(part.support[0] for part in self.parts), max(part.support[1] for part in self.parts)

    @property
    def has_unit_mass(self) -> bool:
        """Whether the mass is known to be 1, as a distribution's is."""
        return len(parts := self.pieces + self.atoms) == 1 and parts[0].has_unit_mass

    @property
    def size(self) -> float:
        """The largest n that it can have: the number of its points if they are all listed, and otherwise infinity.

        If it `is_truncated`, it is instead the most rows that the data of each part can fix.
        """
        if truncated := self._truncated_parts:
            return min(part.size for part in truncated)
        return math.inf if self.pieces else sum(atoms.size for atoms in self.atoms)

    @property
    def is_truncated(self) -> bool:
        """Whether it may go on beyond its `size`, so that the rule of that size is not the measure itself."""
        return bool(self._truncated_parts)

    @property
    def _truncated_parts(self) -> list[KnownRows]:
        return [atoms for atoms in self.atoms if isinstance(atoms, KnownRows) and atoms.is_truncated]

    def has_density_at(self, x: Array) -> Array:
        """Whether each real x lies in the support of a piece."""
        return np.any([(x >= piece.support[0]) & (x <= piece.support[1]) for piece in self.pieces], axis=0)

    def require_degree(self, n: int) -> None:
        """Rows 0 to n - 1 exist if there are n points, and the moments up to 2n - 1."""
        for part in self.pieces + self.atoms:
            part.require_moments(n)
        if not self.pieces and n > self.size:
            raise too_few_points(int(self.size), n)

    def with_atoms_listed(self, reach: int) -> "Measure":
        """With each lattice that ends within this reach of its centre written out, so that its `size` is known."""
        return Measure(self.pieces, tuple(atoms.listed(reach) for atoms in self.atoms), self.name)

    def times_distance(self, sides: Sequence[int]) -> "Measure":
        """A measure of one piece, times the distance to its lower end (0), its upper end (1) or both."""
        return Measure((self.piece_for("a factor at an end").times_distance(sides),))

    def discretised(self, n: int, options: Options) -> Discretisation:
        """Finitely many points with the same moments up to degree 2n - 1, and so with the same n rows."""

        def size_for(has_a_second_row: bool) -> int:
            """Lone nodes may coincide, and then show no width to judge their error by."""
            return 2 if n == 1 and len(self.parts) > 1 and has_a_second_row else n

        parts = [_gauss_points(piece, size_for(piece.survey.has_moments(2)), options) for piece in self.pieces]
        parts += [atoms.discretised(n, options) for atoms in self.atoms]
        for place, atoms in enumerate(self.atoms, len(self.pieces)):
            if isinstance(atoms, KnownRows) and len(parts) > 1:  # what its rounding does depends on the others
                others = [part.points for part in parts if part is not parts[place]]
                parts[place] = atoms.discretised(size_for(atoms.size > 1), options, others)
        whole = Discretisation.joined(parts)
        if n > whole.points.size:
            raise too_few_points(whole.points.size, n)
        return whole


def _gauss_points(piece: Piece, n: int, options: Options) -> Discretisation:
    """The piece's own n-node Gauss rule. The moved points are that of rows which are moved by their error."""
    rows = stieltjes_rows(piece, n, options).rows
    points = _points_of(rows, rows.a, rows.b, options)
    moved = _points_of(rows, *perturbed(rows.a, rows.b, noise_of(rows)), options)
    # Far from 0 both rules would round to the same doubles, which would hide what that rounding does.
    moved = Points(np.nextafter(moved.x, np.inf * (-1.0) ** np.arange(n)), moved.log_mass)
    cause = "the nodes that stand for its density are rounded to doubles; shift x towards 0, or pass a larger tol"
    return Discretisation(points, moved, rows.error, rows.error, cause)


def _points_of(rows: JacobiMatrix, a: Array, b: Array, options: Options) -> Points:
    found, _ = whole_spectrum(a, b, options.workers)
    return Points(found.nodes + rows.centre, found.log_weights + rows.log_mass)
