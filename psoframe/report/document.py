"""The parts of a report, independent of any format. Text is plain, and each format escapes it."""

from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True, slots=True)
class TableCell:
    """One cell of a table.

    Attributes:
        text: What the cell shows.
        value: The number that the cell sorts by. A cell that has one is aligned to the right.
        optimizer: The index of an optimizer whose colour is shown beside the text.
        tone: Marks the best of its kind, or a significant win or loss.
        span: An interval to draw, as (low, estimate, high), each from 0 to 1.
        second: More text, such as an SD. A narrow column puts it on a second line.
    """

    text: str
    value: float | None = None
    optimizer: int | None = None
    tone: Literal["", "best", "win", "loss"] = ""
    span: tuple[float, float, float] | None = None
    second: str = ""


@dataclass(frozen=True)
class Table:
    """Rows under a header, with a caption that says how to read them.

    Attributes:
        footer: Rows of totals, which stay at the bottom when the table is sorted.
    """

    caption: str
    header: list[str]
    rows: list[list[TableCell]]
    footer: list[list[TableCell]] = field(default_factory=list)
    kind = "table"

    @property
    def numeric(self) -> list[bool]:
        """For each column, whether it holds numbers."""
        return [any(row[i].value is not None for row in self.rows) for i in range(len(self.header))]


@dataclass
class Picture:
    """A figure with its caption.

    Attributes:
        files: Maps paths in the output folder to the figure's bytes in each file format. The report
            shows the first.
        only: The one report format that shows the figure, or None for both.
    """

    caption: str
    files: dict[str, bytes]
    only: Literal["html", "markdown"] | None = None
    kind = "picture"


@dataclass(frozen=True)
class Text:
    """A paragraph, code, a verdict with a sentence a line, or warnings with one a line."""

    text: str
    kind: Literal["paragraph", "verdict", "warnings", "code"] = "paragraph"


@dataclass(frozen=True)
class Section:
    """A heading and its content. In HTML, a folded section is closed until it is clicked."""

    title: str
    items: list["Section | Table | Picture | Text"] = field(default_factory=list)
    folded: bool = False
    kind = "section"

    def walk(self) -> list["Section | Table | Picture | Text"]:
        """Return everything in the section and its subsections, in reading order."""
        return [
            inner
            for item in self.items
            for inner in ([item, *item.walk()] if isinstance(item, Section) else [item])
        ]
