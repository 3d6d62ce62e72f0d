"""Ranks the optimizers, and tests each pair: on these problems, across problems and in each block.

A *block* is one problem in one dimension. For the statistics, a *problem* is all the blocks of one
function, because its sizes and shifts are not independent evidence. See docs/statistics.md.
"""

import functools
import itertools
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.stats import rankdata

from psoframe.analysis import inference
from psoframe.analysis.design_size import least_p, least_problems
from psoframe.analysis.effect import BlockEffect, Effect, paired_effect, unpaired_effect
from psoframe.analysis.inference import ALPHA, DECIMALS
from psoframe.analysis.pair import Pair, outcome_of, reverse, runs_to_decide
from psoframe.analysis.rank_intervals import rank_intervals
from psoframe.analysis.scale import MAX_ERROR
from psoframe.analysis.scores import Scores, geometric_mean
from psoframe.core.metric import FINAL_ERROR, METRICS, read_margin, read_metric
from psoframe.core.task import Array
from psoframe.store.database import Stored
from psoframe.store.design import Block, find_label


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


class Comparison:
    """The statistics of a stored experiment. Methods take an optimizer by its index in `labels`.

    Args:
        stored: The experiment. Optimizers that the metric cannot score are left out, with a
            warning.
        metric: The name of the metric to rank by. The default is the experiment's.
        baseline: The label of the optimizer to test the others against. The default is the
            experiment's. With no baseline, all pairs are tested.
        margin: The margin of equivalence around an A12 of 0.5. The default is the experiment's.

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
        self,
        stored: Stored,
        metric: str | None = None,
        baseline: str | None = None,
        margin: float | str | None = None,
    ) -> None:
        design = stored.design
        self.margin = read_margin(design.margin if margin is None else margin)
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
        tests = [self._test(scores, *pair) for scores in self.ranked for pair in self.tested]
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
        return Comparison(self._all_stored, FINAL_ERROR.name, baseline, self.margin)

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
    def effects(self) -> list[Effect]:
        """The mean A12 of each tested pair on these problems. Empty if no block is ranked."""
        return [self.effect(*pair, self.ranked) for pair in self.tested] if self.ranked else []

    def effect(self, a: int, b: int, among: Sequence[Scores]) -> Effect:
        """Return the mean A12 of a against b over some of the ranked blocks."""
        return Effect.over([s.block for s in among], [self._effect(s, a, b) for s in among])

    @functools.cached_property
    def effect_p_holm(self) -> Array:
        """The p-value of each of `effects`, after Holm's correction. It decides the outcomes."""
        return inference.holm(np.array([effect.p for effect in self.effects]))

    @functools.cached_property
    def pairs(self) -> list[Pair]:
        """The tests of each pair of optimizers that is compared."""
        names = [(self.labels[a], self.labels[b]) for a, b in self.tested]
        if not self.ranked:
            return [Pair(a, b, None, None, None, 0, 0, 0) for a, b in names]
        by_problem = self._by_problem(self.block_a12).T
        p = np.array([inference.wilcoxon(a12s - 0.5) for a12s in by_problem])
        p_holm = inference.holm(p)
        # Holm's procedure has stopped at this level, which any further pair must reach.
        level = ALPHA / max(int((self.effect_p_holm >= ALPHA).sum()), 1)
        pairs = []
        for i, (effect, signs) in enumerate(zip(self.effects, self._block_signs.T, strict=True)):
            outcome = outcome_of(effect, self.effect_p_holm[i], self.margin)
            # The test across problems comes second, so it adds no false alarms to the first.
            ahead = inference.signed_ranks(by_problem[i] - 0.5).sum() > 0
            agrees = p_holm[i] < ALPHA and outcome == ("better" if ahead else "worse")
            needed = runs_to_decide(effect, level, self.margin) if outcome == "undecided" else None
            wins, ties, losses = (int((signs == sign).sum()) for sign in (1, 0, -1))
            low, high = effect.interval(ALPHA)
            pairs.append(
                Pair(
                    *names[i],
                    a12=effect.a12,
                    p=float(p[i]),
                    p_holm=float(p_holm[i]),
                    wins=wins,
                    ties=ties,
                    losses=losses,
                    a12_low=low,
                    a12_high=high,
                    outcome=outcome,
                    generalizes=bool(agrees),
                    runs_needed=needed,
                )
            )
        return pairs

    @functools.cached_property
    def informative_problems(self) -> int:
        """The number of problems on which some pair has an A12 other than 0.5."""
        return int((self._by_problem(self.block_a12).round(DECIMALS) != 0.5).any(axis=-1).sum())

    @property
    def has_enough_problems(self) -> bool:
        """Whether there are enough problems for the test across them to reach significance."""
        return bool(self.effects) and self.informative_problems >= least_problems(len(self.tested))

    @functools.cached_property
    def winnable(self) -> list[Scores]:
        """The ranked blocks that have enough runs for a test within them to be significant."""

        def least(scores: Scores, a: int, b: int) -> float:
            return least_p(len(scores.runs[a]), len(scores.runs[b]), scores.paired)

        return [
            scores
            for scores in self.ranked
            if any(len(self.tested) * least(scores, *pair) < ALPHA for pair in self.tested)
        ]

    @functools.cached_property
    def beats(self) -> NDArray[np.bool]:
        """A matrix whose `[a, b]` is true if a is shown to be better than b on these problems."""
        matrix = np.zeros((len(self.labels),) * 2, dtype=bool)
        for (a, b), pair in zip(self.tested, self.pairs, strict=True):
            matrix[a, b], matrix[b, a] = pair.outcome == "better", pair.outcome == "worse"
        return matrix

    @functools.cached_property
    def winner(self) -> int | None:
        """The optimizer that is shown to be better than every other on these problems, if any."""
        best = int(self.beats.sum(axis=1).argmax())
        return best if 0 < self.beats[best].sum() == len(self.labels) - 1 else None

    @functools.cached_property
    def reference(self) -> int:
        """The optimizer that the verdict compares the others with: the baseline, or the leader.

        The leader has the highest A12 against its strongest rival. A winner is always the leader.
        """
        if self.baseline is not None:
            return self.baseline

        def least_a12(a: int) -> float:
            a12s = (pair.a12 or 0.0 for b in self.order if (pair := self.pair(a, b)))
            return round(min(a12s, default=0.5), DECIMALS)

        return max(self.order, key=least_a12)

    def lost_blocks(self, a: int, b: int) -> list[Block]:
        """Return the blocks in which a is significantly worse than b."""
        tests = ((scores.block, self.block_pair(scores, a, b)) for scores in self.ranked)
        return [block for block, test in tests if test and test[0] < 0.5 and test[1] < ALPHA]

    def pair(self, a: int, b: int) -> Pair | None:
        """Return the tests of a against b, in that order, or None if they were not tested."""
        if (column := self.column(a, b)) is None:
            return None
        return self.pairs[column] if (a, b) in self._columns else reverse(self.pairs[column])

    def column(self, a: int, b: int) -> int | None:
        """Return the position in `tested` of a and b, in either order, or None if it has none."""
        return self._columns.get((a, b), self._columns.get((b, a)))

    def block_pair(self, scores: Scores, a: int, b: int) -> tuple[float, float] | None:
        """Return A12 and Holm's p for a against b in one block, or None if they were not tested."""
        if (column := self.column(a, b)) is None or not scores.complete:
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

    @property
    def _block_signs(self) -> Array:
        """For each ranked block and tested pair: 1 for a significant win, -1 for a loss, or 0."""
        return np.sign(self.block_a12 - 0.5) * (self.block_p_holm < ALPHA)

    def _test(self, scores: Scores, a: int, b: int) -> tuple[float, float]:
        """Return A12 and p for a against b in one block."""
        ours, theirs = scores.ranked(self.metric, (a, b))
        if not scores.paired:
            return inference.mann_whitney(ours, theirs)
        in_a, in_b = scores.shared_runs(a, b)
        return inference.sign_test(ours[in_a], theirs[in_b])

    def _effect(self, scores: Scores, a: int, b: int) -> BlockEffect:
        ours, theirs = scores.ranked(self.metric, (a, b))
        in_a, in_b = scores.shared_runs(a, b)
        if scores.paired:
            return paired_effect(ours[in_a], theirs[in_b])
        return unpaired_effect(ours, theirs, in_a, in_b)

    def _shift_loss(self, optimizer: int) -> float | None:
        """Return the geometric mean, over the twins, of the shifted error over the plain one."""
        errors = [[geometric_mean(s.errors[optimizer]) for s in twin] for twin in self.twins]
        ratios = [moved / plain for plain, moved in errors if plain and moved]
        return float(np.exp(np.log(ratios).mean())) if ratios else None
