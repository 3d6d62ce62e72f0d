"""Writes a benchmark's tables into the manual, between `<!-- name -->` and `<!-- end -->`."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).parents[1]


def table(header: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1) -> str:
    """Return a Markdown table. The first `left` columns are aligned left, and the rest right."""
    rule = ["---"] * left + ["--:"] * (len(header) - left)
    first, *rest = ("| " + " | ".join(map(str, row)) + " |" for row in (header, *rows))
    return "\n".join([first, f"|{'|'.join(rule)}|", *rest])


def publish(page: str, name: str, text: str) -> None:
    """Print `text`, and write it after `<!-- name -->` on `page`, in place of what was there."""
    print(f"\n{text}", flush=True)
    path = ROOT / page
    place = re.compile(rf"(<!-- {re.escape(name)} -->\n).*?(<!-- end -->)", re.DOTALL)
    new, found = place.subn(lambda match: f"{match[1]}{text}\n{match[2]}", path.read_text("utf-8"))
    if not found:
        raise SystemExit(f"{page} has no <!-- {name} --> marker followed by <!-- end -->.")
    path.write_text(new, "utf-8")
