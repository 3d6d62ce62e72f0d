"""Exports the runs as folders of data for IOHanalyzer and for COCO's post-processing."""

from collections import defaultdict
from pathlib import Path

from psoframe.core.errors import InputError
from psoframe.exchange.coco import coco_files
from psoframe.exchange.improvements import slug
from psoframe.exchange.ioh import FIRST_OTHER_ID, ioh_files
from psoframe.store.database import Stored
from psoframe.store.design import Block
from psoframe.store.folder import MARK
from psoframe.store.manifest import Manifest

_FORMATS = {"ioh": ioh_files, "coco": coco_files}


def export_to(stored: Stored, form: str, folder: Path) -> list[str]:
    """Write the runs to `folder/form`, with a subfolder for each optimizer.

    `form` is `"ioh"` or `"coco"`. Returns a note on each problem or optimizer that was left out.
    """
    blocks = stored.design.blocks
    chosen = _function_ids(blocks, form)
    if not chosen:
        raise InputError(
            "COCO's tools know only the BBOB functions, and this experiment has none. "
            "Use --format ioh."
        )
    if (folder / form).exists() and not Manifest(folder).owns(f"{form}/README.txt"):
        raise InputError(f"{folder / form} was not written by psoframe. Move it, and export again.")
    contents = {f"{form}/README.txt": f"{MARK}. The next export replaces its files.\n"}
    for index, optimizer in enumerate(stored.design.optimizers):
        by_function = defaultdict(list)
        for position, function in chosen.items():
            if optimizer.traced and (runs := stored.cells[position][index]):
                by_function[function].append((blocks[position], runs))
        home = f"{form}/{index + 1:03}-{slug(optimizer.label)}"
        for function, cells in by_function.items():
            for name, text in _FORMATS[form](optimizer, function, cells):
                contents[f"{home}/{name}"] = text
    Manifest(folder).write(contents, replacing=f"{form}/")
    left_out = dict.fromkeys(block.problem for i, block in enumerate(blocks) if i not in chosen)
    notes = [f"Left out, as it is not a BBOB function or repeats one: {name}" for name in left_out]
    untraced = stored.design.untraced_labels
    return notes + [f"Left out, as only its final values are known: {name}" for name in untraced]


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
        elif form == "ioh":
            ids.setdefault(block.problem, FIRST_OTHER_ID + len(ids))
    return {i: ids[block.problem] for i, block in enumerate(blocks) if block.problem in ids}
