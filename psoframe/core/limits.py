"""Limits on the size of input, and readers of numbers that enforce them.

Each limit is a round number far above real use. Its purpose is that a typing error ends in a
message, and not in a huge allocation.
"""

import math
import numbers

from psoframe.core.errors import InputError, brief

SPEC_CHARACTERS = 100_000
SPEC_DEPTH = 20
SWEEP = 1_000
FILE_BYTES = 1_000_000
IMPORTED_BYTES = 100_000_000
UNPACKED_BYTES = 2_000_000_000
UNPACKED_FILES = 100_000
DIM = 100_000
OBJECTIVES = 5  # The time for an exact hypervolume grows exponentially with the objectives.
SWARM_COORDINATES = 100_000_000
BUDGET = 10**15
RUNS = 100_000
TOTAL_RUNS = 5_000_000
OPTIMIZERS = 1_000
BLOCKS = 10_000
INSTANCE = 10**9
SEED = 2**63 - 1
WORKERS = 1_024
TUNING_RUNS = 100_000


def whole_number(name: str, value: object, most: int, least: int = 1) -> int:
    """Return `value` as an int, if it is a whole number in range. Accept `1e4`, but not `True`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value % 1 != 0:
        raise InputError(f"{name} must be a whole number, not {brief(value)}.")
    number = int(value)  # type: ignore[call-overload]
    if number < least:
        raise InputError(f"{name} must be at least {least}, not {brief(value)}.")
    if number > most:
        raise InputError(f"{name} is {brief(value)}, over the limit of {most:,}.")
    return number


def real_number(name: str, value: object, least: float = -math.inf) -> float:
    """Return `value` as a float, if it is a number that is at least `least`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not float(value) >= least:
        wanted = "a number" if least == -math.inf else f"a number from {least:g} up"
        raise InputError(f"{name} must be {wanted}, not {brief(value)}.")
    return float(value)
