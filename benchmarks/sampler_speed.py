"""Measures the CPU time of a trial under `PSOSampler` and TPE, and writes it into docs/optuna.md.

python benchmarks/sampler_speed.py
"""

import os
import time

os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np
import optuna
from manual import publish, table

from psoframe.bridges.optuna import PSOSampler

SAMPLERS = (PSOSampler, optuna.samplers.TPESampler)
LENGTHS = (100, 300, 1200, 5000)  # The numbers of trials that a study already has.
TURNS, TRIALS_PER_TURN = 5, 4


def floats(trial: optuna.Trial) -> float:
    """5 floats"""
    return sum(abs(trial.suggest_float(f"x{i}", -5, 5) - 1) ** 0.5 for i in range(5))


def mixed(trial: optuna.Trial) -> float:
    """3 categories, 6 integers"""
    kinds = sum(trial.suggest_categorical(name, range(5)) for name in "abc")
    return kinds + sum(abs(trial.suggest_int(name, 0, 20) - 7) for name in "uvwxyz")


def switched_floats(trial: optuna.Trial) -> float:
    """20 switches, each with a float"""
    used = [i for i in range(20) if trial.suggest_categorical(f"use{i}", [False, True])]
    return sum(trial.suggest_float(f"weight{i}", -1, 1) ** 2 - i % 2 for i in used)


def switched_integers(trial: optuna.Trial) -> float:
    """20 switches, each with an integer"""
    used = [i for i in range(20) if trial.suggest_categorical(f"use{i}", [False, True])]
    return sum(trial.suggest_int(f"count{i}", -3, 3) ** 2 - i % 2 for i in used)


def main() -> None:
    rows = []
    for objective in (floats, mixed, switched_floats, switched_integers):
        earlier = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed=1))
        earlier.optimize(objective, LENGTHS[-1])
        rows.append(row := [objective.__doc__])
        for length in LENGTHS:
            studies = [optuna.create_study(sampler=sampler(seed=1)) for sampler in SAMPLERS]
            for study in studies:
                study.add_trials(earlier.get_trials(deepcopy=False)[:length])
                study.optimize(objective, 1)  # The first trial reads the whole study.
            # The samplers take turns, so that a change in the machine's load affects both.
            seconds = np.zeros((TURNS, len(studies)))
            for turn, i in np.ndindex(seconds.shape):
                began = time.process_time()
                studies[i].optimize(objective, TRIALS_PER_TURN)
                seconds[turn, i] = (time.process_time() - began) / TRIALS_PER_TURN
            row.append("{:.1f}, {:.1f}".format(*1000 * np.median(seconds, axis=0)))
    header = ["Milliseconds for a trial (ours, then TPE)", *(f"After {n:,}" for n in LENGTHS)]
    publish("docs/optuna.md", "cost", table(header, rows))


if __name__ == "__main__":
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    main()
