"""Works out from a table's header what each of its columns holds."""

import re
from collections import Counter
from dataclasses import dataclass

from psoframe.core.errors import InputError

# The other words that people use for each column. Case, spaces and punctuation do not count.
_SYNONYMS = {
    "optimizer": "optimiser algorithm algorithmname algo alg method solver",
    "problem": "function func fn functionname functionid fid benchmark",
    "dim": "dimension dimensions dimensionality dims d",
    "run": "trial repetition rep runid runno runnumber",
    "best": "value fitness bestvalue bestfitness finalvalue fbest",
    "error": "finalerror besterror err",
    "evaluations": "evals fes nfe nfev",
    "budget": "maxfes maxevals",
    **dict.fromkeys(("instance", "status", "feasible", "measure", "maximize", "result"), ""),
}
_FIELDS = {word: field for field, words in _SYNONYMS.items() for word in (field, *words.split())}
RESULTS = ("result", "best", "error")
"""The columns of results in a table with a row for each run. `result` may hold either kind."""
_RUN_COLUMN = re.compile(r"(?:run|trial|rep|r)?(\d{1,6})")
# Beside a column for each optimizer, these hold something else.
_NOT_RESULTS = {
    *("mean", "average", "avg", "median", "std", "sd", "stdev", "stddev", "min", "max", "worst"),
    *("rank", "seed", "time", "seconds", "optimum", "note", "notes", "comment", "comments"),
    *("id", "index", "no", "unnamed0", "aocc", "runtime", "times", "cputime", "iterations"),
}


@dataclass(frozen=True)
class Layout:
    """The meaning of a table's columns.

    A table has one of three layouts: a row for each run, with a column `best` or `error`; a column
    for each optimizer; or a column for each run.

    Attributes:
        fields: The index of each known column, such as `problem`.
        results: In the last two layouts, the index of each column of results, with the field that
            its heading gives, such as `{"optimizer": "GWO"}` or `{"run": "3"}`.
        is_exported: Whether the header is that of psoframe's own export.
    """

    fields: dict[str, int]
    results: dict[int, dict[str, str]]
    is_exported: bool = False


def _key(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


def layout_of(header: list[str]) -> Layout | None:
    """Return the layout for a header, or None if the row is not a header."""
    keys = list(map(_key, header))
    if {"optimizer", "problem", "dim", "run"} <= {*keys} and {"best", "error"} & {*keys}:
        # A table in psoframe's own words may have other columns, whatever they are called.
        limits = ("budget", "evaluations", None)
        keys = [
            key if _FIELDS.get(key) in (key, *limits) and key != "result" else "" for key in keys
        ]
    fields: dict[str, int] = {}
    # A field's own name goes before a synonym, which is then an ordinary column.
    for index in sorted(range(len(keys)), key=lambda i: _FIELDS.get(keys[i]) != keys[i]):
        if field := _FIELDS.get(keys[index]):
            fields.setdefault(field, index)
    runs = {
        i: {"run": found[1]} for i, key in enumerate(keys) if (found := _RUN_COLUMN.fullmatch(key))
    }
    if "problem" not in fields or not ("run" in fields or runs):
        return None
    _refuse_duplicates(header, keys, fields)
    if "run" not in fields:  # A column `best` beside the runs is their summary.
        return Layout({k: i for k, i in fields.items() if k not in RESULTS}, runs)
    if fields.keys() & RESULTS:
        return Layout(fields, {}, "objectiveseconds" in keys)
    optimizers = {
        i: {"optimizer": header[i]}
        for i, key in enumerate(keys)
        if header[i] and key not in _FIELDS and key not in _NOT_RESULTS
    }
    if "optimizer" in fields or not optimizers:
        raise InputError("it needs a column best, or a column error. Rename one.")
    return Layout(fields, optimizers)


def _refuse_duplicates(header: list[str], keys: list[str], fields: dict[str, int]) -> None:
    counts = Counter(name.casefold() for name in header if name)
    if twice := [name for name, count in counts.items() if count > 1]:
        raise InputError(f"there are two columns called {twice[0]}. Keep one.")
    for index, key in enumerate(keys):
        field = _FIELDS.get(key)
        if field and index != fields[field] and keys[fields[field]] != field:
            raise InputError(
                f"both {header[fields[field]]} and {header[index]} could be the column {field}. "
                f"Call the right one {field}."
            )


def lacking(header: list[str]) -> list[str]:
    """Return the columns that keep a row from being a header, or [] if it is nothing like one."""
    found = {_FIELDS.get(_key(name)) for name in header} - {None}
    return [field for field in ("problem", "run") if field not in found] if len(found) > 1 else []
