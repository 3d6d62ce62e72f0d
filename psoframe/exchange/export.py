"""Exports the runs as a folder of files: for IOHanalyzer, COCO or a CEC competition."""

from collections import defaultdict
from pathlib import Path

from psoframe.core.errors import InputError
from psoframe.exchange.cec import cec_files
from psoframe.exchange.coco import coco_files
from psoframe.exchange.improvements import slug
from psoframe.exchange.ioh import FIRST_OTHER_ID, ioh_files
from psoframe.store.database import Stored
from psoframe.store.design import Block
from psoframe.store.folder import MARK
from psoframe.store.manifest import Manifest

_FORMATS = {"ioh": ioh_files, "coco": coco_files}


def export_to(stored: Stored, form: str, folder: Path) -> list[str]:
    """Write the runs to `folder/form`, where `form` is `"ioh"`, `"coco"` or `"cec"`.

    Returns:
        A note on each problem or optimizer that was left out.
    """
    contents, notes = cec_files(stored) if form == "cec" else _by_optimizer(stored, form)
    if not contents:
        raise InputError(" ".join(["no runs of CEC2017 or CEC2022 can be exported.", *notes[-3:]]))
    if (folder / form).exists() and not Manifest(folder).owns(f"{form}/README.txt"):
        raise InputError(f"{folder / form} was not written by psoframe. Move it, and export again.")
    files = {f"{form}/{name}": text for name, text in contents.items()}
    Manifest(folder).write(files, replacing=f"{form}/")
    return notes


def _by_optimizer(stored: Stored, form: str) -> tuple[dict[str, str], list[str]]:
    """Return the files of a format that has a folder for each optimizer, and the notes."""
    blocks = stored.design.blocks
    chosen = _function_ids(blocks, form)
    if all(block.senses for block in blocks):
        raise InputError(f"the format {form} is for one objective. Use --format fronts.")
    if not chosen:
        raise InputError(
            "COCO's tools know only the BBOB functions, and this experiment has none. "
            "Use --format ioh."
        )
    contents = {"README.txt": f"{MARK}. The next export replaces its files.\n"}
    for index, optimizer in enumerate(stored.design.optimizers):
        by_function = defaultdict(list)
        for position, function in chosen.items():
            if optimizer.traced and (runs := stored.cells[position][index]):
                by_function[function].append((blocks[position], runs))
        home = f"{index + 1:03}-{slug(optimizer.label)}"
        for function, cells in by_function.items():
            for name, text in _FORMATS[form](optimizer, function, cells):
                contents[f"{home}/{name}"] = text
    reasons = {
        block.problem: "has several objectives"
        if block.senses
        else "is not a BBOB function or repeats one"
        for i, block in enumerate(blocks)
        if i not in chosen
    }
    notes = [f"Left out, as it {reason}: {name}" for name, reason in reasons.items()]
    untraced = stored.design.untraced_labels
    notes += [f"Left out, as only its final values are known: {name}" for name in untraced]
    return contents, notes


def _function_ids(blocks: list[Block], form: str) -> dict[int, int]:
    """Map the position of each block that the format can hold to its function's id.

    A BBOB function keeps its number, unless another problem has taken it. Only IOHprofiler's format
    can hold the other problems.
    """
    ids: dict[str, int] = {}
    for block in blocks:
        number = int(block.tags.get("bbob", 0))
        if number and number not in ids.values():
            ids.setdefault(block.problem, number)
        elif form == "ioh" and not block.senses:
            ids.setdefault(block.problem, FIRST_OTHER_ID + len(ids))
    return {i: ids[block.problem] for i, block in enumerate(blocks) if block.problem in ids}
