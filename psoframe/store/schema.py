"""The store's format, defined as the list of migrations that build it. See docs/results.md.

A released migration never changes. To add a column, or a field of the design, add a migration.
"""

import ast
import json
import sqlite3
from collections.abc import Callable
from typing import Any, NamedTuple

APPLICATION = int.from_bytes(b"PSOf")
"""SQLite's `application_id`, which marks a database as a psoframe store."""

_RUNS = """
CREATE TABLE runs (
    cell TEXT NOT NULL,
    run INTEGER NOT NULL,
    instance INTEGER NOT NULL,
    status TEXT NOT NULL,
    evaluations INTEGER NOT NULL,
    outside INTEGER NOT NULL,
    best REAL,
    feasible INTEGER NOT NULL,
    violation REAL,
    optimum REAL,
    error REAL,
    aocc REAL,
    seconds REAL NOT NULL,
    objective_seconds REAL NOT NULL,
    repeatable INTEGER,
    message TEXT NOT NULL,
    x BLOB,
    trace BLOB NOT NULL,
    versions TEXT NOT NULL,
    PRIMARY KEY (cell, run)
)"""
# The names in `_RUNS`, from `run` to `versions`.
FORMAT_1_COLUMNS = tuple(line.split()[0] for line in _RUNS.splitlines()[3:-2])
COLUMNS = (
    *FORMAT_1_COLUMNS,
    *("fresh_evaluations", "spread", "rounding", "has_cec_checkpoints"),
    *("objectives", "front", "front_history", "ideal", "nadir", "igd_plus"),
)


class Migration(NamedTuple):
    """The step from one format to the next.

    Attributes:
        statements: The SQL that changes the tables.
        change: A function that changes the JSON form of a design in place.
    """

    statements: tuple[str, ...]
    change: Callable[[dict[str, Any]], None] = lambda design: None


def _to_format_2(design: dict[str, Any]) -> None:
    """Add the fields that format 1 lacked, by the rules with which its reports guessed them.

    A hybrid had that word in its summary, and the setting `name` picked an algorithm.
    """
    for optimizer in design["optimizers"]:
        optimizer["hybrid"] = "hybrid" in optimizer["summary"].lower()
        optimizer |= {"algorithm": ["name"], "source": None, "traced": True}
    for block in design["blocks"]:
        block["function"], block["diagonal"] = _function_of(block["spec"]), False
    design["warnings"] = []


def _to_format_3(design: dict[str, Any]) -> None:
    design |= {"margin": 0.06, "tuning": None}
    for block in design["blocks"]:
        block |= {"best_known": False, "overridden": []}


def _to_format_5(design: dict[str, Any]) -> None:
    for block in design["blocks"]:
        block |= {"senses": [], "scale_known": True}


def _function_of(spec: str) -> str:
    """Return the spec without `shifted`, `rotated` and the settings that keep the function."""
    try:
        node = ast.parse(spec, mode="eval").body
    except (SyntaxError, ValueError):  # A Python object has a label in place of a spec.
        return spec
    while isinstance(node, ast.Call) and ast.unparse(node.func) in ("shifted", "rotated"):
        if not (inner := [given.value for given in node.keywords if given.arg == "problem"]):
            break
        node = inner[0]
    if isinstance(node, ast.Call):
        same_function = ("dim", "instance", "bounds", "steps", "optimum", "solution", "vectorized")
        node.keywords = [given for given in node.keywords if given.arg not in same_function]
    return ast.unparse(node).removesuffix("()")


MIGRATIONS = (
    Migration(
        (
            "CREATE TABLE experiments "
            "(id INTEGER PRIMARY KEY, design TEXT NOT NULL, file TEXT NOT NULL)",
            _RUNS,
            f"PRAGMA application_id = {APPLICATION}",
        )
    ),
    Migration(
        (
            "CREATE TABLE cells (cell TEXT PRIMARY KEY, request TEXT NOT NULL, "
            "dependencies TEXT NOT NULL, probe TEXT)",
            "ALTER TABLE runs ADD COLUMN fresh_evaluations INTEGER NOT NULL DEFAULT 0",
            "ALTER TABLE runs ADD COLUMN spread BLOB",
        ),
        _to_format_2,
    ),
    Migration(
        (
            "ALTER TABLE runs ADD COLUMN rounding REAL NOT NULL DEFAULT 0",
            "ALTER TABLE cells ADD COLUMN reference_probes TEXT NOT NULL DEFAULT '[]'",
            # A probe of format 2 names an instance where one of format 3 names a run. The cell's
            # last run stands in for it until the next command has made a new one.
            "UPDATE cells SET probe = NULL",
        ),
        _to_format_3,
    ),
    Migration(("ALTER TABLE runs ADD COLUMN has_cec_checkpoints INTEGER NOT NULL DEFAULT 0",)),
    Migration(
        (
            "ALTER TABLE runs ADD COLUMN objectives INTEGER NOT NULL DEFAULT 1",
            "ALTER TABLE runs ADD COLUMN front BLOB",
            "ALTER TABLE runs ADD COLUMN front_history BLOB",
            "ALTER TABLE runs ADD COLUMN ideal BLOB",
            "ALTER TABLE runs ADD COLUMN nadir BLOB",
            "ALTER TABLE runs ADD COLUMN igd_plus REAL",
        ),
        _to_format_5,
    ),
)
FORMAT = len(MIGRATIONS)


def migrate_design(design: dict[str, Any], version: int) -> dict[str, Any]:
    """Change a design of format `version` to the current format in place, and return it."""
    for migration in MIGRATIONS[version:]:
        migration.change(design)
    return design


def migrate(connection: sqlite3.Connection, version: int) -> None:
    """Bring a store up to date in one transaction. `version` is its format, or 0 if it is empty."""
    with connection:
        connection.execute("BEGIN")
        for migration in MIGRATIONS[version:]:
            for statement in migration.statements:
                connection.execute(statement)
        for row, text in connection.execute("SELECT id, design FROM experiments").fetchall():
            design = json.dumps(migrate_design(json.loads(text), version))
            connection.execute("UPDATE experiments SET design = ? WHERE id = ?", (design, row))
        connection.execute(f"PRAGMA user_version = {FORMAT}")
