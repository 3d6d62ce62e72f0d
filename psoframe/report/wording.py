"""Formats numbers, names and lists for the report."""

import math
from collections import Counter
from collections.abc import Sequence

from psoframe.analysis.inference import ALPHA
from psoframe.analysis.scale import MAX_ERROR
from psoframe.analysis.scores import Scores
from psoframe.store.design import Block

NOTHING = "\N{EN DASH}"
"""Stands in a table for a number that is missing."""

_WRITTEN_OUT_BELOW = 1e7  # From here on, an exponent is easier to read than all the digits.
_AT_FLOOR = 1 + 1e-9  # A quantile of errors at the floor may exceed the floor by its rounding.


def number(value: float | None, digits: int = 3) -> str:
    """Format a number to `digits` significant digits. One in the thousands is written in full."""
    if value is None or math.isnan(value):
        return NOTHING
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if 10**digits - 0.5 <= abs(value) < _WRITTEN_OUT_BELOW:
        return f"{value:,.0f}"
    # Adding 0.0 turns -0.0 into 0.0.
    return f"{value + 0.0:.{digits}g}".replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")


def fixed(value: float | None, places: int = 2) -> str:
    """Format a number to `places` decimal places."""
    return NOTHING if value is None or math.isnan(value) else f"{value:.{places}f}"


def percent(share: float | None) -> str:
    """Format a share as a percentage. It has a decimal where a whole number would mislead."""
    if share is None:
        return NOTHING
    whole = f"{share:.0%}"
    misleads = whole in ("0%", "50%", "100%") and round(share, 3) not in (0, 0.5, 1)
    return f"{share:.1%}" if misleads else whole


def error(value: float | None, scores: Scores | None = None) -> str:
    """Format one of `Scores.errors`. Given `scores`, an error at the floor reads "≤1e-8" or "0"."""
    if value is not None and value > MAX_ERROR:
        return "no result"
    if value is not None and scores is not None and value <= scores.floor * _AT_FLOOR:
        return f"≤{number(scores.floor)}" if scores.block.optimum_known else "0"
    return number(value)


def left_out(runs: int) -> str:
    """Return a caption's sentence on the runs with no result, or "" if there are none."""
    if not runs:
        return ""
    return f" It leaves out {count(runs, 'run')} that failed or had no feasible value."


def p_value(p: float | None) -> str:
    """Format a p-value to two significant digits, without rounding it to or across 0.05."""
    if p is None or math.isnan(p):
        return NOTHING
    shown = float(f"{p:.2g}")
    if shown == ALPHA != p:
        shown = 0.049 if p < ALPHA else 0.051
    return f"{shown:#.2g}".replace("e-0", "e-")


def scientific(value: float, digits: int) -> str:
    """Format a number as `1.23e-4`, always with an exponent, so that a column is easy to scan."""
    if value == 0 or not math.isfinite(value):
        return number(value)
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def titles(blocks: Sequence[Block]) -> dict[str, str]:
    """Map each problem's label to the name to show, such as `CEC2022 F1`.

    A problem's title replaces its label only if the label is just a spec, and no other problem has
    the same title.
    """
    found = {}
    for block in blocks:
        title = block.tags.get("title")
        if (
            title is None and "bbob" in block.tags and "name" in block.tags
        ):  # Format 1 has no title.
            title = f"f{block.tags['bbob']} {block.tags['name']}"
        name, call, _ = block.problem.partition("(")
        is_spec = call and block.spec.startswith(name + call)
        found[block.problem] = title if title and is_spec else block.problem
    shared = Counter(found.values())
    return {label: title if shared[title] == 1 else label for label, title in found.items()}


def count(n: int, noun: str) -> str:
    """Return a count with its noun, such as `1 problem` or `3 problems`."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def listing(names: Sequence[str], most: int = 5, last: str = "and") -> str:
    """Join names as `a, b and c`. A long list shows `most` names, and says how many more follow."""
    shown = [*names[:most], f"{len(names) - most} more"] if len(names) > most + 1 else list(names)
    if len(shown) > 1 and any(", " in name for name in shown):
        return f"{'; '.join(shown[:-1])}; {last} {shown[-1]}"
    return f" {last} ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
