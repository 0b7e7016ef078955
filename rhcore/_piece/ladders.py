"""What the Python side shares with the survey of src_c/piece/, which samples a weight on geometric ladders."""

from rhcore._kernels.piece import FORMULA_LADDER

NEGLIGIBLE = 45.0  # a rise of the potential: e^-45 is far below a rounding error
FARTHEST = float(FORMULA_LADDER[-1])  # b_k is a length squared, and must fit in a double
FAR_TAIL = 2.0**58  # a weight that stops further out than this has met the range of some type, not its end
MOST_ANCHORS = 64  # the points that get a ladder of their own

__all__ = ["FARTHEST", "FAR_TAIL", "FORMULA_LADDER", "MOST_ANCHORS", "NEGLIGIBLE"]
