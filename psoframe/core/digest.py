"""Short, stable hashes."""

import hashlib
import json
from typing import Any


def digest(*parts: Any) -> str:
    """Return a hash of any values that JSON can hold.

    The random streams of runs are derived from this hash, so it must never change.
    """
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


def content_digest(content: bytes) -> str:
    """Return a hash of a file's content that is the same for Unix and Windows line endings."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:32]
