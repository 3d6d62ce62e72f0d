"""Ranks the optimizers and tests each pair, within each block and across problems.

A *block* is one problem in one dimension. For the statistics, a *problem* is all the blocks of one
function, because its sizes and shifts are not independent evidence. See docs/statistics.md.
"""

import functools
import itertools
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.stats import rankdata

from psoframe.analysis import inference
from psoframe.analysis.inference import ALPHA, DECIMALS
from psoframe.analysis.rank_intervals import rank_intervals
from psoframe.analysis.scale import MAX_ERROR
from psoframe.analysis.scores import Scores, geometric_mean
from psoframe.core.metric import FINAL_ERROR, METRICS, read_metric
from psoframe.core.task import Array
from psoframe.store.database import Stored
from psoframe.store.design import Block, find_label

ACROSS, WITHIN = 0.049, 0.001
"""The significance levels of the test across problems and of the tests within blocks.

Either test can give a verdict, so the two share `ALPHA`. The split is a judgement that leaves
nearly all of it to the test across problems. With too few problems for that test, the blocks
get `ALPHA`.
"""


@dataclass(frozen=True)
class Rank:
    """One optimizer's row in the ranking, as `Results.ranking` returns it.

    In each block (one problem in one dimension), the optimizers are ranked by their median score.
    Ranks are averaged over the blocks of each function, and then over the functions. Every number
    is None until some block has a run of every optimizer.

    Attributes:
        optimizer: The optimizer's label.
        mean_rank: Its mean rank, from 1 (best in every block) to the number of optimizers.
        low, high: The ends of a 95% bootstrap interval of `mean_rank`, over problems and runs.
        mean_aocc: Its mean AOCC, averaged in the same way as the ranks. AOCC is the share of 51
            error targets reached, averaged over the budget; it runs from 0 to 1, and higher is
            better. None if the runs were imported as final values.
        shift_loss: How many times larger its errors are on `shifted(P)` than on `P`. Far above 1,
            the optimizer profits from where the optimum lies. None unless both forms of some
            problem have results.

    Examples:
        >>> import psoframe
        >>> results = psoframe.compare(
        ...     ["pso", "random_search"], "shifted(sphere)", dims=5, budget=2000, runs=5, jobs=1
        ... )
        >>> best = results.ranking()[0]
        >>> best.optimizer, best.mean_rank, best.shift_loss
        ('pso', 1.0, None)
    """

    __module__ = "psoframe"

    optimizer: str
    mean_rank: float | None
    low: float | None
    high: float | None
    mean_aocc: float | None
    shift_loss: float | None


@dataclass(frozen=True)
class Pair:
    """The tests of optimizer `a` against optimizer `b`, as `Results.pairs` lists them.

    A block is one problem in one dimension. `a12`, `p` and `p_holm` are None until some block has a
    run of every optimizer.

    Attributes:
        a, b: The labels of the two optimizers. If there is a baseline, it is `b`.
        a12: The effect size: the chance that a run of `a` beats a run of `b`, with a tie counted as
            half, averaged over the problems. Above 0.5, `a` is ahead.
        p: The two-sided p-value of Wilcoxon's signed-rank test that A12 is centred on 0.5 across
            problems. Each problem is one observation, so `p` is large when problems are few,
            however clear each of them is.
        p_holm: `p` after Holm's correction for the number of pairs that were tested.
        wins: The number of blocks in which `a` is significantly better. Each block has its own
            test, at the level 0.05 with Holm's correction over the pairs.
        ties: The number of blocks in which neither is shown to be better. That does not show the
            two to be equal.
        losses: The number of blocks in which `b` is significantly better.

    Examples:
        >>> import psoframe
        >>> results = psoframe.compare(
        ...     ["pso", "random_search"], "shifted(sphere)", dims=5, budget=2000, runs=5, jobs=1
        ... )
        >>> pair = results.pairs[0]
        >>> pair.a, pair.b, pair.a12
        ('pso', 'random_search', 1.0)
        >>> pair.wins, pair.ties, pair.losses
        (1, 0, 0)
        >>> pair.p  # One problem says nothing about other problems.
        1.0
    """

    __module__ = "psoframe"

    a: str
    b: str
    a12: float | None
    p: float | None
    p_holm: float | None
    wins: int
    ties: int
    losses: int


class Comparison:
    """The statistics of a stored experiment. Methods take an optimizer by its index in `labels`.

    Args:
        stored: The experiment. Optimizers that the metric cannot score are left out, with a
            warning.
        metric: The name of the metric to rank by. The default is the experiment's.
        baseline: The label of the optimizer to test the others against. The default is the
            experiment's. With no baseline, all pairs are tested.

    Attributes:
        scores: The scores of every block.
        started: The scores of the blocks that have any run.
        ranked: The scores of the blocks in which every optimizer has a run. Only these are ranked
            and tested.
        tested: The pairs of optimizers that are tested, and that Holm's correction covers.
        block_a12, block_p, block_p_holm: The tests within blocks, with a row for each ranked block
            and a column for each tested pair.
        block_ranks: The ranks of the medians, with a row for each ranked block and a column for
            each optimizer.
    """

    def __init__(
        self, stored: Stored, metric: str | None = None, baseline: str | None = None
    ) -> None:
        design = stored.design
        self.metric = read_metric(design.metric if metric is None else metric)
        baseline = design.baseline if baseline is None else baseline
        self._all_stored = stored
        kept = design.ranked_by(self.metric, baseline)
        if len(kept) < len(design.labels):
            names = ", ".join(label for i, label in enumerate(design.labels) if i not in kept)
            reason = f"Final values alone give no {METRICS[self.metric].title}"
            stored = stored.only(kept, f"{reason}, so only the table of errors has {names}.")
        self.stored, self.design, self.labels = stored, stored.design, stored.design.labels
        self.baseline = None if baseline is None else find_label("baseline", baseline, self.labels)
        untraced = [i for i, o in enumerate(self.design.optimizers) if not o.traced]
        self.scores = [
            Scores(*pair, untraced) for pair in zip(design.blocks, stored.cells, strict=True)
        ]
        self.started = [scores for scores in self.scores if any(scores.runs)]
        self.ranked = [scores for scores in self.scores if scores.complete]
        self.tested = inference.pairs_to_test(len(self.labels), self.baseline)
        self._columns = {pair: i for i, pair in enumerate(self.tested)}
        self._samples = [scores.ranked(self.metric) for scores in self.ranked]
        tests = list(map(self._test, self.ranked, self._samples))
        shape = (len(self.ranked), len(self.tested))
        self.block_a12, self.block_p = np.moveaxis(np.reshape(tests, (*shape, 2)), 2, 0)
        self.block_p_holm = np.reshape([inference.holm(p) for p in self.block_p], shape)
        self.block_ranks = self._by_block([rankdata([*map(np.median, s)]) for s in self._samples])

    @functools.cached_property
    def by_final_error(self) -> "Comparison":
        """The comparison of the same runs by their final errors, with the same baseline."""
        if self.metric == FINAL_ERROR.name:
            return self
        baseline = None if self.baseline is None else self.labels[self.baseline]
        return Comparison(self._all_stored, FINAL_ERROR.name, baseline)

    @functools.cached_property
    def problems(self) -> list[list[int]]:
        """For each function, the positions of its blocks in `ranked`."""
        return self._grouped(range(len(self.ranked)))

    @functools.cached_property
    def ranks(self) -> list[Rank]:
        """Each optimizer's `Rank`, in the experiment's order."""
        if not self.ranked:
            return [Rank(label, None, None, None, None, None) for label in self.labels]
        mean = self.mean(self.block_ranks)
        low, high = rank_intervals(
            {self.ranked[b[0]].block.function: [self._samples[i] for i in b] for b in self.problems}
        )
        # A bootstrap interval can miss its own estimate, so widen it to include the mean.
        intervals = np.column_stack([np.minimum(low, mean), np.maximum(high, mean)]).tolist()
        aoccs = self.mean(self._by_block([[a.mean() for a in s.aoccs] for s in self.ranked]))
        ranks = []
        for i, (lower, upper) in enumerate(intervals):
            aocc = None if np.isnan(aoccs[i]) else float(aoccs[i])
            loss = self._shift_loss(i)
            ranks.append(Rank(self.labels[i], float(mean[i]), lower, upper, aocc, loss))
        return ranks

    @functools.cached_property
    def order(self) -> list[int]:
        """The optimizers, best first: by mean rank, then optimizers beaten, AOCC and label."""
        wins = self.beats.sum(axis=1)

        def key(i: int) -> tuple[float, int, float, str]:
            rank, aocc = self.ranks[i].mean_rank or 0, self.ranks[i].mean_aocc or 0
            return round(rank, DECIMALS), -wins[i], -round(aocc, DECIMALS), self.labels[i]

        return sorted(range(len(self.labels)), key=key)

    @functools.cached_property
    def friedman_p(self) -> float | None:
        """The p-value of Friedman's test, or None with fewer than two problems or optimizers."""
        return inference.friedman(self._by_problem(self.block_ranks)) if self.ranked else None

    @functools.cached_property
    def pairs(self) -> list[Pair]:
        """The tests of each pair of optimizers that is compared."""
        names = [(self.labels[a], self.labels[b]) for a, b in self.tested]
        if not self.ranked:
            return [Pair(a, b, None, None, None, 0, 0, 0) for a, b in names]
        a12 = self._by_problem(self.block_a12)
        p = np.array([inference.wilcoxon(column - 0.5) for column in a12.T])
        wins, losses = self._wins_and_losses(self.block_p_holm)
        mean_a12, p_holm = a12.mean(axis=0).tolist(), inference.holm(p).tolist()
        counts = np.column_stack([wins, len(self.ranked) - wins - losses, losses]).tolist()
        return [
            Pair(a, b, mean_a12[i], float(p[i]), p_holm[i], *counts[i])
            for i, (a, b) in enumerate(names)
        ]

    @functools.cached_property
    def informative(self) -> NDArray[np.bool]:
        """For each ranked block and tested pair, whether any two of their runs differ.

        A block in which all runs tie is no evidence, so it does not count in Holm's correction.
        """
        extremes = [
            [(sample.min(), sample.max()) for sample in samples] for samples in self._samples
        ]
        found = [[len({*block[a], *block[b]}) > 1 for a, b in self.tested] for block in extremes]
        return np.reshape(found, self.block_p.shape).astype(bool)

    @functools.cached_property
    def informative_problems(self) -> int:
        """The number of problems on which some pair has an A12 other than 0.5."""
        return int((self._by_problem(self.block_a12).round(DECIMALS) != 0.5).any(axis=-1).sum())

    @functools.cached_property
    def least_design(self) -> tuple[int, int]:
        """The fewest problems, and the fewest runs, with which the two tests can be significant."""
        problems = inference.least_signs(len(self.tested), ACROSS)
        tests = (
            len(self.tested) if self.informative_problems >= problems else self.informative.sum()
        )
        paired = all(scores.paired for scores in self.ranked)
        least = inference.least_signs if paired else inference.least_runs
        return problems, least(max(int(tests), len(self.tested)), ALPHA)

    @property
    def generalises(self) -> bool:
        """Whether there are enough problems for the test across them to reach significance."""
        return (
            bool(self.ranked and self.tested) and self.informative_problems >= self.least_design[0]
        )

    @functools.cached_property
    def beats_across(self) -> NDArray[np.bool]:
        """A matrix whose `[a, b]` is true if the test across problems shows a to beat b."""
        if not self.generalises:
            return self._directed(False, False)
        significant = np.array([pair.p_holm for pair in self.pairs]) < ACROSS
        effects = self._by_problem(self.block_a12) - 0.5
        direction = np.array([inference.signed_ranks(column).sum() for column in effects.T])
        return self._directed(significant & (direction > 0), significant & (direction < 0))

    @functools.cached_property
    def beats_within(self) -> NDArray[np.bool]:
        """A matrix whose `[a, b]` is true if the tests within blocks show a to beat b.

        For that, a must win a block after the correction over all blocks, lead in mean A12, and
        lose no block. Losses are counted without correction, which would hide evidence against a.
        """
        if not self.ranked:
            return self._directed(False, False)
        wins, losses = self._wins_and_losses(self.block_p)
        sure_wins, sure_losses = self.sure_wins_and_losses
        lead = (self.mean(self.block_a12) - 0.5).round(DECIMALS)
        return self._directed(
            (sure_wins > 0) & (lead > 0) & (losses == 0),
            (sure_losses > 0) & (lead < 0) & (wins == 0),
        )

    @functools.cached_property
    def beats(self) -> NDArray[np.bool]:
        """A matrix whose `[a, b]` is true if one test shows a to beat b, and none the reverse."""
        shown = self.beats_across | self.beats_within
        return shown & ~shown.T

    @functools.cached_property
    def sure_wins_and_losses(self) -> tuple[Array, Array]:
        """The blocks that each pair wins and loses, with Holm's correction over all blocks."""
        p = np.ones(self.block_p.shape)
        p[self.informative] = inference.holm(self.block_p[self.informative])
        return self._wins_and_losses(p, WITHIN if self.generalises else ALPHA)

    @functools.cached_property
    def winner(self) -> int | None:
        """The optimizer that has the best mean rank and is shown to beat every other, if any.

        Among three or more optimizers, a win that rests on the test across problems also needs
        Friedman's test to be significant.
        """
        first, *others = self.order
        if not others or not self.beats[first, others].all():
            return None
        rests_on_ranks = len(others) > 1 and not self.beats_within[first, others].all()
        return None if rests_on_ranks and (self.friedman_p or 0) >= ALPHA else first

    def pair(self, a: int, b: int) -> Pair | None:
        """Return the tests of a against b, in that order, or None if they were not tested."""
        if (column := self._columns.get((a, b))) is not None:
            return self.pairs[column]
        if (column := self._columns.get((b, a))) is None:
            return None
        pair = self.pairs[column]
        a12 = None if pair.a12 is None else 1 - pair.a12
        return replace(pair, a=pair.b, b=pair.a, a12=a12, wins=pair.losses, losses=pair.wins)

    def block_pair(self, scores: Scores, a: int, b: int) -> tuple[float, float] | None:
        """Return A12 and Holm's p for a against b in one block, or None if they were not tested."""
        column = self._columns.get((a, b), self._columns.get((b, a)))
        if column is None or not scores.complete:
            return None
        place = self.ranked.index(scores), column
        a12 = self.block_a12[place]
        return a12 if (a, b) in self._columns else 1 - a12, self.block_p_holm[place]

    def mean(self, by_block: Array, keep: Callable[[Block], bool] = lambda _: True) -> Array:
        """Average the rows of the blocks that `keep` accepts: within each problem, then across."""
        kept = [i for i, scores in enumerate(self.ranked) if keep(scores.block)]
        return np.mean([by_block[blocks].mean(axis=0) for blocks in self._grouped(kept)], axis=0)

    def mean_ranks_by(self, class_of: Callable[[Block], str | None]) -> dict[str, Array]:
        """Return the optimizers' mean ranks within each class of blocks.

        `class_of` names a block's class, or gives None to leave the block out. The classes are in
        the order of their first blocks, with blocks sorted by dimension.
        """
        blocks = sorted((scores.block for scores in self.ranked), key=lambda block: block.dim)

        def within(name: str) -> Array:
            return self.mean(self.block_ranks, lambda block: class_of(block) == name)

        return {name: within(name) for name in dict.fromkeys(map(class_of, blocks)) if name}

    def typical_error(self, optimizer: int) -> float | None:
        """Return the geometric mean of the optimizer's median errors in the blocks.

        If any median is above `MAX_ERROR`, which means no result, return the largest median
        instead.
        """
        medians = np.array([np.median(scores.errors[optimizer]) for scores in self.ranked])
        return float(medians.max()) if (medians > MAX_ERROR).any() else geometric_mean(medians)

    @functools.cached_property
    def twins(self) -> list[tuple[Scores, Scores]]:
        """The pairs of ranked blocks `P` and `shifted(P)` that share a dimension and a budget."""
        plain, shifted = defaultdict(list), []
        for scores in self.ranked:
            key = scores.block.unshifted, scores.block.dim, scores.block.budget
            if scores.block.spec == scores.block.unshifted:
                plain[key].append(scores)
            else:
                shifted.append((key, scores))
        # If a problem is listed several times, its copies take turns as the twin.
        partners = {key: itertools.cycle(copies) for key, copies in plain.items()}
        return [(next(partners[key]), scores) for key, scores in shifted if key in partners]

    @functools.cached_property
    def twin_ranks(self) -> dict[str, Array]:
        """The mean ranks on the `"plain"` and on the `"shifted"` twins; empty without twins."""
        sides = {plain.block.name: "plain" for plain, _ in self.twins}
        sides |= {shifted.block.name: "shifted" for _, shifted in self.twins}
        return self.mean_ranks_by(lambda block: sides.get(block.name))

    def twin_places(self, optimizer: int) -> list[int]:
        """Return the optimizer's place by mean rank on the plain and on the shifted twins."""
        means = [self.twin_ranks[side].round(DECIMALS) for side in ("plain", "shifted")]
        return [int(rankdata(mean, "min")[optimizer]) for mean in means]

    def _by_block(self, rows: list[Any]) -> Array:
        """Return a row for each block and a column for each optimizer, even with no blocks."""
        return np.reshape(rows, (-1, len(self.labels)))

    def _by_problem(self, by_block: Array) -> Array:
        """Average the rows of each problem's blocks, which gives a row for each problem."""
        return np.array([by_block[blocks].mean(axis=0) for blocks in self.problems])

    def _grouped(self, blocks: Sequence[int]) -> list[list[int]]:
        """Group positions in `ranked` by their block's function."""
        by_function = defaultdict(list)
        for i in blocks:
            by_function[self.ranked[i].block.function].append(i)
        return list(by_function.values())

    def _wins_and_losses(self, p: Array, level: float = ALPHA) -> tuple[Array, Array]:
        """Count the blocks that each tested pair wins and loses with a `p` below `level`."""
        lead = np.where(p < level, self.block_a12 - 0.5, 0)
        return (lead > 0).sum(axis=0), (lead < 0).sum(axis=0)

    def _test(self, scores: Scores, samples: list[Array]) -> list[tuple[float, float]]:
        """Return A12 and p for each tested pair in one block."""
        if not scores.paired:
            return [inference.mann_whitney(samples[a], samples[b]) for a, b in self.tested]
        numbers, found = [[run.run for run in cell] for cell in scores.runs], []
        for a, b in self.tested:
            _, ours, theirs = np.intersect1d(numbers[a], numbers[b], return_indices=True)
            found.append(inference.sign_test(samples[a][ours], samples[b][theirs]))
        return found

    def _directed(self, better: ArrayLike, worse: ArrayLike) -> NDArray[np.bool]:
        """Turn two flags for each tested pair into a matrix whose `[a, b]` says that a beats b."""
        matrix = np.zeros((len(self.labels),) * 2, dtype=bool)
        a, b = np.reshape(self.tested, (-1, 2)).astype(int).T
        matrix[a, b], matrix[b, a] = better, worse
        return matrix

    def _shift_loss(self, optimizer: int) -> float | None:
        """Return the geometric mean, over the twins, of the shifted error over the plain one."""
        errors = [[geometric_mean(s.errors[optimizer]) for s in twin] for twin in self.twins]
        ratios = [moved / plain for plain, moved in errors if plain and moved]
        return float(np.exp(np.log(ratios).mean())) if ratios else None
