"""Symmetric linear antenna arrays.

Angles are in degrees from the array's axis, so the main beam is at 90. Distances are in
wavelengths.
"""

from collections.abc import Callable, Sequence

import numpy as np

from psoframe import Problem
from psoframe_problems.box import Array

# The distance from the centre to each of ten pairs of elements at half-wavelength spacing.
_HALF_WAVE = np.arange(10) / 2 + 0.25
_OUTER = 2.25  # The fifth of those distances: the fixed outer pair of `antenna_spacing`.
_HARMONICS = 24  # Later terms in the cosine series of a ten-element pattern are below 1e-16.
_CHUNK_ROWS = 1024  # Each point has a field at hundreds of angles. Chunks limit the memory used.


def antenna_spacing() -> Problem:
    """Place ten antenna elements to minimise the peak sidelobe. The best known is -19.237 dB.

    The variables are the distances of four pairs of elements from the centre, in wavelengths. The
    fifth pair is fixed at 2.25. The sidelobes span 0 to 78.5 degrees. Equal spacing gives -12.966,
    and the paper's goal is -18.96.

    Source: "On the use of random variables in particle swarm optimizations: a comparative study of
    Gaussian and uniform distributions", equation 3. The fixed pair, the box and the grid of 0.1
    degrees are psoframe's choices. The optimum is also psoframe's: the best known, and not proven.
    """
    # The field is a short cosine series in the angle, so it can be interpolated from a few angles
    # to the whole grid. That is exact up to rounding, and needs a thirtieth of the cosines.
    nodes = (np.arange(_HARMONICS) + 0.5) * 90 / _HARMONICS
    to_grid = np.linalg.solve(_harmonics(nodes), _harmonics(_grid(78.5))).astype(float)

    def peak(x: Array) -> Array:
        return _peak_decibels(_rowwise_product(spacing_pattern(x, nodes), to_grid))

    solution = [0.198942067001027, 0.619383980079282, 1.06142780222104, 1.606690524127999]
    return _problem(peak, _OUTER, solution)


def antenna_null() -> Problem:
    """Feed twenty antenna elements to keep the pattern under a mask. The optimum is -0.289 dB.

    The variables are the magnitudes of ten pairs of elements, half a wavelength apart, from the
    centre outwards. The value is the largest excess over the mask, in dB, so a value of at most 0
    meets the mask. The mask is -55 dB from 50 to 60 degrees, and -40 dB elsewhere from 0 to 79.5
    degrees. Any multiple of the solution is equally good.

    Source: the paper of `antenna_spacing`, equation 4, which gives the null. The sidelobe level and
    its range are recalled from the literature, and have not been checked. The grid of 0.1 degrees
    is psoframe's choice, and the optimum was found by a linear program.
    """
    angles = _grid(79.5)
    fields = _fields(_HALF_WAVE, angles) / 10 ** (null_mask(angles) / 20)

    def excess(x: Array) -> Array:
        return _peak_decibels(_weighted_field(x, fields))

    solution = [
        *(1.0, 0.966050780899733, 0.876914260434435, 0.759966079524277, 0.629404031872432),
        *(0.480072060135862, 0.356375731265928, 0.256020123834905, 0.128741182002015),
        0.081254457107405,
    ]
    return _problem(excess, 1.0, solution)


def spacing_pattern(x: Array, angles: Array) -> Array:
    """Return the signed field of each `antenna_spacing` design, relative to the main beam."""
    return (_fields(x, angles).sum(axis=1) + _fields(np.array(_OUTER), angles)) / 5


def null_pattern(x: Array, angles: Array) -> Array:
    """Return the signed field of each `antenna_null` design, relative to the main beam."""
    return _weighted_field(x, _fields(_HALF_WAVE, angles))


def null_mask(angles: Array) -> Array:
    """Return the highest level that `antenna_null` allows at each sidelobe angle, in dB."""
    return np.where((angles >= 50) & (angles <= 60), -55.0, -40.0)


def _fields(distances: Array, angles: Array) -> Array:
    """Return the field of a pair of elements, cos(2 pi d cos(angle)). The last axis is angle."""
    return np.cos(np.multiply.outer(distances, 2 * np.pi * np.cos(np.radians(angles))))


def _weighted_field(magnitudes: Array, fields: Array) -> Array:
    """Return the mean of the pairs' `fields`, weighted by each row of `magnitudes`."""
    # If all magnitudes are 0, the pattern is undefined. Use the pattern of equal magnitudes.
    magnitudes = np.where(magnitudes.any(axis=1, keepdims=True), magnitudes, 1.0)
    shares = magnitudes / magnitudes.sum(axis=1, keepdims=True)
    return _rowwise_product(shares, fields)


def _rowwise_product(rows: Array, matrix: Array) -> Array:
    """Return `rows @ matrix`, computed row by row so that rounding is the same in any batch."""
    return (rows[:, None] @ matrix)[:, 0]


def _grid(last: float) -> Array:
    """Return the angles from 0 to `last`, in steps of 0.1 degrees."""
    return np.arange(round(10 * last) + 1) / 10


def _harmonics(angles: Array) -> Array:
    """Return cos(2 k angle), with a row for each angle and a column for each harmonic k."""
    return np.cos(np.outer(2 * np.arange(_HARMONICS), np.radians(angles)))


def _peak_decibels(fields: Array) -> Array:
    return 20 * np.log10(np.abs(fields).max(axis=1))


def _problem(level: Callable[[Array], Array], upper: float, solution: Sequence[float]) -> Problem:
    """Return the problem of minimising `level`, with each variable from 0 to `upper`."""

    def function(x: Array) -> Array:
        chunks = np.split(x, range(_CHUNK_ROWS, len(x), _CHUNK_ROWS))
        return np.concatenate([level(chunk) for chunk in chunks])

    return Problem(
        function,
        [(0.0, upper)] * len(solution),
        vectorized=True,
        optimum=level(np.array([solution]))[0],
        best_known=True,
        solution=solution,
    )
