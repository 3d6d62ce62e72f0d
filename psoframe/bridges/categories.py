"""Encodes a categorical parameter as continuous coordinates, without putting its options in order.

Each option has one coordinate from 0 to 1, called its *key*, and the highest key is chosen. A
parameter with two options has a single key, which chooses the second option above 0.5.
"""

import hashlib

from psoframe.core.task import Array

# The middles of the upper and the lower half of a key's range. Keys of 1 and 0 would need a
# long step before another option could win.
_CHOSEN, _NOT_CHOSEN = 0.75, 0.25


def key_count(options: int) -> int:
    """Return the number of coordinates for a parameter with this many options."""
    return 1 if options == 2 else options


def keys_for(index: int, options: int) -> list[float]:
    """Return keys that choose the option numbered `index`."""
    keys = [_CHOSEN if option == index else _NOT_CHOSEN for option in range(options)]
    return keys[-key_count(options) :]


def pick(point: Array, offset: int, options: int) -> int:
    """Return the index of the option that is chosen by the keys starting at `point[offset]`."""
    keys = point[offset : offset + key_count(options)].tolist()
    if options == 2:
        return int(keys[0] > 0.5)
    highest = max(keys)
    tied = [option for option, key in enumerate(keys) if key == highest]
    if len(tied) == 1:
        return tied[0]
    # Keys often tie at a bound, and taking the first would favour options that are listed early.
    # A hash of the point breaks the tie evenly, and always decodes one point in the same way.
    digest = hashlib.blake2b(point.astype("<f8").tobytes() + b"%d" % offset, digest_size=8).digest()
    return tied[int.from_bytes(digest) % len(tied)]
