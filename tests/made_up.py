"""Stored experiments with errors of a test's choosing."""

import numpy as np

import psoframe
from psoframe.core.trace import TRACE
from psoframe.store.database import Stored
from psoframe.store.design import Block, Design, Optimizer
from psoframe.store.record import Record

BUDGET = 100


def stored(errors, labels=None, problems=None, known=True, instanced=False, scale=1, offset=0):
    """`errors[block][optimizer][run]`; None is a failed run. `problems` names each block's.

    A run's error is 100 more until its 50th evaluation. Its values are scale * error + offset.
    """
    labels = labels or [chr(ord("A") + i) for i in range(len(errors[0]))]
    problems = problems or [f"p{i}" for i in range(len(errors))]
    blocks = [
        Block(
            name,
            name,
            name,
            i + 1,
            BUDGET,
            [],
            False,
            known,
            instanced,
            False,
            {},
            {},
            [],
            name,
            False,
        )
        for i, name in enumerate(problems)
    ]
    optimizers = [Optimizer(label, "pso", "", {"": label}, False, []) for label in labels]
    runs = max(len(cell) for block in errors for cell in block)

    def record(block, label, run, error):
        where = {"optimizer": label, "problem": block.problem, "dim": block.dim, "budget": BUDGET}
        if error is None:
            return Record(run=run, instance=run, status="failed", message="Boom", **where)
        first, best = scale * (error + 100.0) + offset, scale * float(error) + offset
        return Record(
            run=run,
            instance=run,
            status="ok",
            evaluations=BUDGET,
            best=best,
            feasible=True,
            optimum=float(offset) if known else None,
            x=np.zeros(block.dim),
            trace=np.array([(1, first, 0), (50, best, 0)], TRACE),
            **where,
        )

    cells = [
        [
            [record(block, label, run, error) for run, error in enumerate(cell, start=1)]
            for label, cell in zip(labels, by_optimizer, strict=True)
        ]
        for block, by_optimizer in zip(blocks, errors, strict=True)
    ]
    return Stored(Design("Made up", 1, runs, 1, "final", None, optimizers, blocks, []), "", cells)


def imported(folder, errors, **keys):
    """The `Results` of a CSV file, with `errors[label][problem][run]` written as they are given."""
    rows = [
        f"{label},bbob_function({problem}),2,{run},{error}\n"
        for label, table in errors.items()
        for problem, row in enumerate(table, start=1)
        for run, error in enumerate(row, start=1)
    ]
    (folder / "errors.csv").write_text("optimizer,problem,dim,run,error\n" + "".join(rows))
    return psoframe.compare([], [], imported=[folder / "errors.csv"], report=False, **keys)
