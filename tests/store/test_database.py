"""What goes into the store comes out the same."""

import dataclasses

import made_up
import numpy as np
import pytest

from psoframe import InputError
from psoframe.checkpoint.file import open_checkpoint
from psoframe.core.measure import Measured
from psoframe.core.spread import SPREAD
from psoframe.core.trace import TRACE
from psoframe.store import schema
from psoframe.store.database import open_store, read_store
from psoframe.store.manifest import Manifest
from psoframe.store.record import Outcome, Probe, Provenance

FULL = Outcome(
    **{"run": 2, "instance": 9, "status": "ok", "evaluations": 7, "outside": 1, "best": -0.1},
    **{"feasible": True, "violation": 0.0, "optimum": -3.0, "error": 2.9, "aocc": 0.25},
    **{"seconds": 1.5, "objective_seconds": 0.5, "repeatable": False, "fresh_evaluations": 5},
    x=np.array([0.1, -1e300]),
    trace=np.array([(3, -0.1, 0.5)], TRACE),
    spread=np.array([(7, 0.25)], SPREAD),
    versions={"numpy": "2"},
)
FAILED = Outcome(run=1, instance=8, status="failed", message="Traceback\nBoom \ud800")


def test_runs_keep_every_field_and_their_place(tmp_path):
    design = made_up.stored([[[1, 1], [1, 1]]] * 2).design
    design.blocks[0].cells[:], design.blocks[1].cells[:] = "ab", "cd"
    with open_store(tmp_path) as store:
        store.begin(dataclasses.replace(design, title="Earlier"), "")
        store.begin(design, "text")
        for cell, outcome in (("b", FULL), ("b", FAILED), ("c", dataclasses.replace(FULL, run=3))):
            store.add(cell, outcome)
        assert (store.latest(), store.done()) == (design, {"b": {2}, "c": {3}})
        assert store.outcomes("b", 2)[1] == FULL
    stored = read_store(tmp_path)
    failed, full = stored.runs
    assert (stored.design, stored.file, stored.cells[0][1]) == (design, "text", [failed, full])
    assert (full.optimizer, full.problem, full.dim, full.budget) == ("B", "p0", 1, 100)
    for name, value in vars(FULL).items():
        assert type(getattr(full, name)) is type(value)
        np.testing.assert_equal(getattr(full, name), value)
    assert (failed.x, failed.best, failed.repeatable, failed.feasible) == (None, None, None, False)
    assert failed.cause == "Boom \\ud800"


def test_provenances_come_back_the_newest_first(tmp_path):
    old, new = (
        Provenance("a", "r", {"f": "1"}),
        Provenance("b", "r", {}, Probe(3, (0.5,), (1.0, np.inf), True)),
    )
    with open_store(tmp_path) as store:
        store.keep(old), store.keep(new)
        assert (store.provenances(), store.latest()) == ([new, old], None)


@pytest.mark.parametrize(
    "spec, function",
    [
        ("rotated(problem=shifted(problem=sphere(dim=3, bounds=(0.0, 1.0))))", "sphere"),
        ("bbob_function(number=3, instance=7)", "bbob_function(number=3)"),
        (
            "python(function='m.py:f', optimum=0.0, solution=1.0, steps=1.0, vectorized=True)",
            "python(function='m.py:f')",
        ),
        ("noisy(problem=sphere)", "noisy(problem=sphere)"),
        ("<lambda>", "<lambda>"),
    ],
)
def test_a_block_of_format_1_gets_its_function(spec, function):
    same = {"algorithm": ["name"], "source": None, "traced": True}
    design = {"optimizers": [{"summary": "A Hybrid."}, {"summary": ""}], "blocks": [{"spec": spec}]}
    assert schema.migrate_design(design, 1) == {
        "optimizers": [
            {"summary": "A Hybrid.", "hybrid": True} | same,
            {"summary": "", "hybrid": False} | same,
        ],
        "blocks": [
            {"spec": spec, "function": function, "diagonal": False, "best_known": False}
            | {"overridden": [], "senses": [], "scale_known": True}
        ],
        "tuning": None,
        "warnings": [],
        "margin": 0.06,
    }


def test_a_checkpoint_keeps_its_evaluations_through_a_cut_line_and_a_restart(tmp_path):
    path, row = (
        tmp_path / "new/fit",
        Measured(np.array([np.nan]), np.array([[1.0, 2.0]]), np.empty((1, 0))),
    )
    with open_checkpoint(path) as file:
        file.begin({"a": 1})
        file.add(1, np.array([0.1]), 7.0), file.add(0, np.array([0.2]), 8.0)
        with pytest.raises(InputError, match="in use"), open_checkpoint(path):
            pass
    path.write_text(path.read_text() + "[2,[0.")
    with open_checkpoint(path) as file:
        file.restart(), file.add(0, np.array([0.3]), row)
    with open_checkpoint(path) as file:
        assert file.header == {"a": 1}
        assert file.earlier == [([0.2], 8), ([0.1], 7)]
        np.testing.assert_equal(file.evaluations, {0: ([0.3], row)})
    for old, new, message in ((",7.0", ",}", "line 2 .* damaged"), ('t":1', 't":3', "Upgrade")):
        path.write_text(path.read_text().replace(old, new))
        with pytest.raises(InputError, match=message), open_checkpoint(path):
            pass


def test_the_manifest_replaces_and_removes_our_own_files_alone(tmp_path):
    def held():
        return {str(p.relative_to(tmp_path)): p.read_text() for p in tmp_path.rglob("[!.]*.*")}

    manifest = Manifest(tmp_path)
    manifest.write({"a.txt": "1", "d/b.txt": "1", "d/c.txt": "1", "d/e/f.txt": b"1"})
    (tmp_path / "d/c.txt").write_text("mine")
    manifest.write({"d/b.txt": "2"}, replacing="d/")
    manifest.write({"g.txt": "3"})
    assert held() == {"a.txt": "1", "d/b.txt": "2", "d/c.txt": "mine", "g.txt": "3"}
    assert list(map(manifest.owns, ("a.txt", "d/b.txt", "d/c.txt", "z.txt"))) == [
        True,
        True,
        False,
        False,
    ]
    with pytest.raises(InputError, match="c.txt"):
        manifest.write({"d/c.txt": "4"})
    for printed in (b"first", b"second", b""):
        with manifest.log() as log:
            log.write(printed)
        assert held().get("workers.log") == (printed.decode() or None)
