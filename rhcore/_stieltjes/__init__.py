"""The rows of a piece in O(n^2), by the Stieltjes procedure on a grid that refines itself."""
