"""The tables that say what each optimizer was: its spec, all its settings, and its tuning."""

from typing import Any

from psoframe.analysis.comparison import Comparison
from psoframe.report.document import Table, TableCell
from psoframe.report.tables import name_cell
from psoframe.report.wording import count, listing
from psoframe.store.design import Design


def specs(comparison: Comparison) -> Table:
    """Return the table of what each label stands for."""
    rows = []
    for i in comparison.order:
        optimizer = comparison.design.optimizers[i]
        rows.append(
            [name_cell(comparison, i), *map(TableCell, (optimizer.spec, optimizer.summary))]
        )
    caption = "The spec that builds each optimizer. Settings at their defaults are left out."
    return Table(caption, ["Optimizer", "Spec", "Method"], rows)


def settings(comparison: Comparison) -> Table:
    """Return the table of the settings that each optimizer ran with, defaults included."""
    rows = []
    for i in comparison.order:
        optimizer = comparison.design.optimizers[i]
        if not optimizer.source:
            text = ", ".join(_assignments(optimizer.settings)) or "none"
            rows.append([name_cell(comparison, i), TableCell(text)])
    caption = (
        "The settings that each optimizer ran with, defaults included. In a formula, D or N is the "
        "number of variables."
    )
    overridden = {name for block in comparison.design.blocks for name in block.overridden}
    if overridden:
        caption += f" Some problems override {listing(sorted(overridden))}; see experiment.toml."
    return Table(caption, ["Optimizer", "Settings"], rows)


def _assignments(flat: dict[str, Any], path: str = "") -> list[str]:
    """Return `name=value` for each setting under `path`. A part is written as a call."""
    prefix, texts = f"{path}." if path else "", []
    for key, value in flat.items():
        name = key.removeprefix(prefix)
        if key.startswith(prefix) and name and "." not in name:
            inner = ", ".join(_assignments(flat, key))
            texts.append(f"{name}={value}({inner})" if inner else f"{name}={value}")
    return texts


def tuning_summary(design: Design) -> str:
    """Return the sentences that say how the settings were tuned, and whose were not."""
    assert design.tuning is not None
    tuning, sentences = design.tuning, []
    if tuning.optimizers:
        instances = " to ".join(map(str, dict.fromkeys(tuning.instances)))
        seen = (
            f"with other seeds than the comparison{f', on instances {instances}' * bool(instances)}"
        )
        sentences.append(
            f"Before the comparison, each optimizer was allowed {tuning.effort:,} runs to tune its "
            f"settings by racing. These runs used {count(len(tuning.blocks), 'block')}, {seen}."
        )
    untuned = [o for o in design.optimizers if o.label not in tuning.optimizers]
    if own := [o.label for o in untuned if not o.source]:
        sentences.append(f"Nothing to tune, so run as given: {', '.join(own)}.")
    if imported := [o.label for o in untuned if o.source]:
        sentences.append(f"Imported, so not tuned here: {', '.join(imported)}.")
    return " ".join(sentences)


def tuning(comparison: Comparison) -> Table:
    """Return the table of each tuned optimizer's ranges, its effort and the spec that won."""
    design, rows = comparison.design, []
    for i in comparison.order:
        optimizer = design.optimizers[i]
        if design.tuning and (tuned := design.tuning.optimizers.get(optimizer.label)):
            ranges = ", ".join(f"{name}={text}" for name, text in tuned.ranges.items())
            numbers = [TableCell(f"{n:,}", n) for n in (tuned.runs, tuned.candidates)]
            texts = map(TableCell, (ranges, optimizer.spec))
            rows.append([name_cell(comparison, i), *numbers, *texts])
    caption = (
        "The runs that each optimizer spent on tuning, and the candidates that it tried, which "
        "include its defaults. A range whose ends have no decimal point holds whole numbers only. "
        "A race ends early if no untried candidate is left, or too few runs to test one."
    )
    return Table(caption, ["Optimizer", "Runs", "Candidates", "Ranges", "Chosen spec"], rows)
