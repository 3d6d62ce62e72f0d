"""A set of the points that have been tried, so that `gp_swarm` does not repeat one."""

import numpy as np
from numpy.typing import NDArray

from psoframe_variants.parts.series import Array

RESOLUTION = 2e-6
"""Coordinates of the unit cube that are closer than about this count as the same."""

# Stands for NaN in a hash. It lies outside the unit cube.
_ABSENT = 2
_MAX_HASH = np.uint64(2**64 - 1)


class TriedPoints:
    """Looks up many points at once among the rows of `x`, in which NaN marks an absent variable.

    A point matches a row if they agree in every variable that the row has. A point's hash is a
    weighted sum of its rounded coordinates, with weight 0 for the variables that a branch lacks.
    The sum is taken in integers that wrap around, so unlike a sum of floats it does not depend on
    the size of the batch.
    """

    def __init__(self, x: Array) -> None:
        present = ~np.isnan(x)
        weights = np.asarray(np.random.PCG64(0).random_raw(x.shape[1]))
        if present.all():
            self._branch_weights = weights[None]
            tried = self._hashes(x)[:, 0]
        else:
            _, first_rows, branch_of_row = np.unique(
                present @ weights, return_index=True, return_inverse=True
            )
            self._branch_weights = present[first_rows] * weights
            hashes = self._hashes(x)
            is_own_branch = branch_of_row[:, None] == np.arange(len(first_rows))
            tried = hashes[is_own_branch]
            # If another row agrees with a row and has more variables, the shorter row is a trial
            # that returned early. It must not rule out every point that begins like it.
            tried = tried[~np.isin(tried, hashes[~is_own_branch])]
        # The last element keeps the result of every binary search inside the array.
        self._sorted_hashes = np.append(np.sort(tried), _MAX_HASH)

    def contains(self, points: Array) -> NDArray[np.bool]:
        """Return whether each of `points` matches a tried point."""
        hashes = self._hashes(points)
        nearest = self._sorted_hashes[self._sorted_hashes.searchsorted(hashes)]
        return (nearest == hashes).any(axis=1)

    def _hashes(self, points: Array) -> NDArray[np.uint64]:
        """Return the hash of each point (row) in each branch (column)."""
        # Adding 0.5 rounds. Adding 1 more makes a coordinate of 0 differ from one with no weight.
        cells = (np.nan_to_num(points, nan=_ABSENT) / RESOLUTION + 1.5).astype(np.uint64)
        return cells @ self._branch_weights.T
