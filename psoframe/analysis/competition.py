"""The scores of the CEC competitions, for a study that has their functions and budgets."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.stats import rankdata

from psoframe.analysis.comparison import Comparison
from psoframe.analysis.scores import Scores, has_result
from psoframe.core.competitions import CEC2017, COMPETITIONS, SOLVED, Competition, competition_of
from psoframe.core.metric import FINAL_ERROR
from psoframe.core.task import Array
from psoframe.core.trace import time_to_reach
from psoframe.store.record import Record

_WEIGHTS_2017 = {10: 0.1, 30: 0.2, 50: 0.3, 100: 0.4}  # of each dimension


@dataclass(frozen=True)
class CompetitionResult:
    """A competition's result in one study.

    Attributes:
        blocks: The blocks that count: those with the competition's budget and all their runs.
        scores: Each optimizer's score by its label, in the experiment's order. Higher is better.
    """

    competition: Competition
    blocks: list[Scores]
    scores: dict[str, float]


def standings(comparison: Comparison) -> list[CompetitionResult]:
    """Return the result of each competition that has blocks with its budget in the study."""
    final = comparison.by_final_error
    blocks: defaultdict[str, dict[tuple[int, int], Scores]] = defaultdict(dict)
    for scores in final.scores:
        block, is_whole = scores.block, all(len(r) == final.design.runs for r in scores.runs)
        if is_whole and (one := competition_of(block.spec)):
            competition, number = one
            if competition.budgets.get(block.dim) == block.budget:
                blocks[competition.name].setdefault((number, block.dim), scores)
    result = []
    for name, by_function in blocks.items():
        competition, counted = COMPETITIONS[name], list(by_function.values())
        totals = (_score_2017 if competition is CEC2017 else _score_2022)(counted).tolist()
        result.append(
            CompetitionResult(competition, counted, dict(zip(final.labels, totals, strict=True)))
        )
    return result


def competition_errors(runs: list[Record]) -> Array:
    """Return the final errors as the competitions count them: 0 if solved, inf with no result."""
    errors = np.array([run.error if has_result(run) else math.inf for run in runs], float)
    # Adding the optimum to an imported error of exactly 1e-8, and taking it off, may change it.
    return np.where(errors <= SOLVED * (1 + 1e-4), 0.0, errors)


def _errors_to_rank(scores: Scores) -> Array:
    """Return a row of errors for each optimizer. Those that an import's rounding hides are tied."""
    errors = np.array([competition_errors(runs) for runs in scores.runs])
    if all(run.rounding <= SOLVED for runs in scores.runs for run in runs):
        return errors
    return np.where((errors > 0) & (errors < math.inf), scores.ranked(FINAL_ERROR.name), errors)


def _score_2017(blocks: list[Scores]) -> Array:
    """Return 50 SEmin / SE + 50 SRmin / SR.

    SE is the weighted sum of the functions' mean errors, and SR that of the ranks of those means.
    """
    means = np.array([_errors_to_rank(scores).mean(axis=1) for scores in blocks])
    weights = np.array([_WEIGHTS_2017[scores.block.dim] for scores in blocks])
    total = np.zeros(means.shape[1])
    for sums in (weights @ means, weights @ rankdata(means, axis=1)):
        with np.errstate(invalid="ignore"):  # 0 / 0 and inf / inf
            total += 50 * np.where(sums == sums.min(), np.isfinite(sums), sums.min() / sums)
    return total


def _score_2022(blocks: list[Scores]) -> Array:
    """Return the sum over the functions of an optimizer's rank sum, less n (n + 1) / 2.

    All optimizers' runs on a function are ranked together, the best highest. Solved runs are ranked
    by their evaluations, and the others by their errors.
    """
    total = np.zeros(len(blocks[0].runs))
    for scores in blocks:
        runs, n = [run for cell in scores.runs for run in cell], len(scores.runs[0])
        errors = _errors_to_rank(scores).ravel()
        # A solved run gets a number between -1 and 0, which puts it before every unsolved run.
        solved_at = np.array([_solved_at(run) for run in runs]) / (scores.block.budget + 1) - 1
        ranks = rankdata(-np.where(errors == 0, solved_at, errors))
        total += ranks.reshape(-1, n).sum(axis=1) - n * (n + 1) / 2
    return total


def _solved_at(run: Record) -> float:
    """Return the evaluations with which a run reached an error of 1e-8, or else its budget."""
    return min(time_to_reach(run.trace, run.optimum or 0.0, np.array([SOLVED]))[0], run.budget)
