"""A set of the points that have been tried, so that `gp_swarm` does not repeat one."""

import numpy as np
from numpy.typing import NDArray

from psoframe_variants.parts.series import Array

RESOLUTION = 2e-6
"""Coordinates of the unit cube that are closer than about this count as the same."""

# Stands for NaN in a hash. It lies outside the unit cube.
_ABSENT = 2
_MAX_HASH = np.uint64(2**64 - 1)
# Every row is hashed once for each of at most this many branches, the largest ones. Twenty switches
# give each row a branch of its own, and the time would otherwise grow with the square of the rows.
_MAX_BRANCHES = 32


class TriedPoints:
    """Looks up many points at once among the rows of `x`, in which NaN marks an absent variable.

    A point matches a row that it equals. It also matches a row of a large branch if they agree in
    every variable that the row has. That finds a repeat even if the switches are not known.

    A point's hash is a weighted sum of its rounded coordinates, with weight 0 for the variables
    that a branch lacks. The sum is taken in integers that wrap around, so unlike a sum of floats it
    does not depend on the size of the batch.
    """

    def __init__(self, x: Array) -> None:
        present = ~np.isnan(x)
        self._weights = np.asarray(np.random.PCG64(0).random_raw(x.shape[1]))
        self._branch_weights = np.empty((0, x.shape[1]), np.uint64)
        tried = self.keys(x)
        if not present.all():
            _, first_rows, branch_of_row, sizes = np.unique(
                present @ self._weights, return_index=True, return_inverse=True, return_counts=True
            )
            largest = (-sizes).argsort(kind="stable")[:_MAX_BRANCHES]
            self._branch_weights = present[first_rows[largest]] * self._weights
            hashes = _cells(x) @ self._branch_weights.T
            is_own_branch = branch_of_row[:, None] == largest
            own = hashes[is_own_branch]
            # If another row agrees with a row and has more variables, the shorter row is a trial
            # that returned early. It must not rule out every point that begins like it.
            others = np.append(np.sort(hashes[~is_own_branch]), _MAX_HASH)
            tried = np.append(tried, own[others[others.searchsorted(own)] != own])
        # The last element keeps the result of every binary search inside the array.
        self._sorted_hashes = np.append(np.sort(tried), _MAX_HASH)

    def keys(self, points: Array) -> NDArray[np.uint64]:
        """Return a number for each point, which is the same for equal points."""
        return _cells(points) @ self._weights

    def contains(self, points: Array, masked: Array) -> NDArray[np.bool]:
        """Return whether each of `points` matches a tried point.

        `masked` holds the same points, with NaN for the variables that are known to be absent.
        """
        hashes = np.column_stack([self.keys(masked), _cells(points) @ self._branch_weights.T])
        nearest = self._sorted_hashes[self._sorted_hashes.searchsorted(hashes)]
        return (nearest == hashes).any(axis=1)


def _cells(points: Array) -> NDArray[np.uint64]:
    # Adding 0.5 rounds. Adding 1 more makes a coordinate of 0 differ from one with no weight.
    return (np.nan_to_num(points, nan=_ABSENT) / RESOLUTION + 1.5).astype(np.uint64)
