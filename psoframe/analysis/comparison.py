"""Who is better: ranks and tests, within each block and across problems."""

import functools
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.stats import rankdata

from psoframe.analysis import inference
from psoframe.analysis.inference import ALPHA
from psoframe.analysis.metrics import UNSOLVED, Scores, geometric_mean
from psoframe.analysis.rank_intervals import rank_intervals
from psoframe.core.metric import FINAL_ERROR, METRICS, read_metric
from psoframe.core.task import Array
from psoframe.store.database import Stored
from psoframe.store.design import Block, find_label

ACROSS, WITHIN = 0.049, 0.001
"""With enough problems for a test across them, it shares `ALPHA` with the test of the blocks."""


@dataclass(frozen=True)
class Rank:
    """An optimizer's place. The numbers are None until a block has a run of every optimizer.

    Attributes:
        mean_rank: 1 is best.
        low, high: Its 95% bootstrap interval.
        mean_aocc: Averaged as the ranks are; None for runs that were imported as final values.
        shift_loss: How many times larger its errors are with the optimum moved, where problems
            and their shifted twins both ran.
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
    """Optimizer `a` against `b`, across problems. Wins, ties and losses count blocks."""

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
    """The statistics of a stored experiment. Optimizers are known by their index.

    Attributes:
        scores: Of every block.
        ranked: The scores of the blocks where every optimizer has a run. The tests use these.
        tested: The pairs in Holm's family.
        block_a12, block_p, block_p_holm: A row for each ranked block, a column for each pair.
    """

    def __init__(
        self, stored: Stored, metric: str | None = None, baseline: str | None = None
    ) -> None:
        design = stored.design
        self.metric = read_metric(design.metric if metric is None else metric)
        baseline = design.baseline if baseline is None else baseline
        self._whole = stored
        if len(kept := design.ranked_by(self.metric, baseline)) < len(design.labels):
            names = ", ".join(label for i, label in enumerate(design.labels) if i not in kept)
            reason = f"Final values alone give no {METRICS[self.metric].title}"
            stored = stored.only(kept, f"{reason}, so only the table of errors has {names}.")
        self.stored, self.design, self.labels = stored, stored.design, stored.design.labels
        self.baseline = None if baseline is None else find_label("baseline", baseline, self.labels)
        untraced = [i for i, o in enumerate(self.design.optimizers) if not o.traced]
        self.scores = [
            Scores(*pair, untraced) for pair in zip(design.blocks, stored.cells, strict=True)
        ]
        self.ranked = [scores for scores in self.scores if scores.complete]
        self.tested = inference.pairs_to_test(len(self.labels), self.baseline)
        self._columns = {pair: i for i, pair in enumerate(self.tested)}
        self._samples = [scores.ranked(self.metric) for scores in self.ranked]
        tests = list(map(self._test, self.ranked, self._samples))
        shape = (len(self.ranked), len(self.tested))
        self.block_a12, self.block_p = np.moveaxis(np.reshape(tests, (*shape, 2)), 2, 0)
        self.block_p_holm = np.reshape([inference.holm(p) for p in self.block_p], shape)
        self.block_ranks = self._by_block(
            lambda s: rankdata([*map(np.median, s.ranked(self.metric))])
        )

    @functools.cached_property
    def by_final_error(self) -> "Comparison":
        """The same runs and baseline, whatever is ranked here."""
        if self.metric == FINAL_ERROR.name:
            return self
        baseline = None if self.baseline is None else self.labels[self.baseline]
        return Comparison(self._whole, FINAL_ERROR.name, baseline)

    @functools.cached_property
    def problems(self) -> list[list[int]]:
        """The ranked blocks of each function, whose sizes and shifts are not independent."""
        return self._grouped(range(len(self.ranked)))

    @functools.cached_property
    def ranks(self) -> list[Rank]:
        """In the experiment's order."""
        if not self.ranked:
            return [Rank(label, None, None, None, None, None) for label in self.labels]
        mean = self.mean(self.block_ranks)
        low, high = rank_intervals(
            {self.ranked[b[0]].block.function: [self._samples[i] for i in b] for b in self.problems}
        )
        aocc = self.mean(self._by_block(lambda scores: [a.mean() for a in scores.aoccs]))
        columns = np.array([mean, np.minimum(low, mean), np.maximum(high, mean), aocc]).T.tolist()
        return [
            Rank(
                label,
                row[0],
                row[1],
                row[2],
                None if np.isnan(row[3]) else row[3],
                self._shift_loss(i),
            )
            for i, (label, row) in enumerate(zip(self.labels, columns, strict=True))
        ]

    @functools.cached_property
    def order(self) -> list[int]:
        """The optimizers, best first."""
        ranks = self.ranks
        keys = [
            (round(rank.mean_rank or 0, 12), -wins, -round(rank.mean_aocc or 0, 12), rank.optimizer)
            for rank, wins in zip(ranks, self.beats.sum(axis=1), strict=True)
        ]
        return sorted(range(len(ranks)), key=keys.__getitem__)

    @functools.cached_property
    def friedman_p(self) -> float | None:
        """None with one problem or one optimizer."""
        return inference.friedman(self._by_problem(self.block_ranks)) if self.ranked else None

    @functools.cached_property
    def pairs(self) -> list[Pair]:
        """One for each of `tested`."""
        names = [(self.labels[a], self.labels[b]) for a, b in self.tested]
        if not self.ranked:
            return [Pair(a, b, None, None, None, 0, 0, 0) for a, b in names]
        a12 = self._by_problem(self.block_a12)
        p = np.array([inference.wilcoxon(column - 0.5) for column in a12.T])
        wins, losses = self._wins_and_losses(self.block_p_holm)
        numbers = zip(
            a12.mean(axis=0).tolist(), p.tolist(), inference.holm(p).tolist(), strict=True
        )
        return [
            Pair(*pair, *figures, int(won), len(self.ranked) - int(won + lost), int(lost))
            for pair, figures, won, lost in zip(names, numbers, wins, losses, strict=True)
        ]

    @functools.cached_property
    def telling(self) -> NDArray[np.bool]:
        """For each ranked block and pair, whether any run differs. A full tie is no evidence."""
        ends = [[(sample.min(), sample.max()) for sample in samples] for samples in self._samples]
        found = [[len({*block[a], *block[b]}) > 1 for a, b in self.tested] for block in ends]
        return np.reshape(found, self.block_p.shape).astype(bool)

    @functools.cached_property
    def telling_problems(self) -> int:
        """The number of problems on which not all tie."""
        return int((self._by_problem(self.block_a12).round(12) != 0.5).any(axis=-1).sum())

    @functools.cached_property
    def least_design(self) -> tuple[int, int]:
        """The problems that the test across them needs, and the runs that a block's test needs."""
        problems = inference.least_signs(len(self.tested), ACROSS)
        tests = len(self.tested) if self.telling_problems >= problems else self.telling.sum()
        paired = all(scores.paired for scores in self.ranked)
        least = inference.least_signs if paired else inference.least_runs
        return problems, least(max(int(tests), len(self.tested)), ALPHA)

    @property
    def generalises(self) -> bool:
        """Whether there are enough problems for the test across them to reach significance."""
        return bool(self.ranked and self.tested) and self.telling_problems >= self.least_design[0]

    @functools.cached_property
    def beats_across(self) -> NDArray[np.bool]:
        """`[a, b]`: the test across problems shows a to be better than b."""
        if not self.generalises:
            return self._directed(False, False)
        significant = np.array([pair.p_holm for pair in self.pairs]) < ACROSS
        effects = self._by_problem(self.block_a12) - 0.5
        lean = np.array([inference.signed_ranks(column).sum() for column in effects.T])
        return self._directed(significant & (lean > 0), significant & (lean < 0))

    @functools.cached_property
    def beats_within(self) -> NDArray[np.bool]:
        """`[a, b]`: a surely wins a block, leads on average, and loses no block to b.

        A correction guards a claim. Used on the losses too, it would hide the evidence against one.
        """
        if not self.ranked:
            return self._directed(False, False)
        wins, losses = self._wins_and_losses(self.block_p)
        sure_wins, sure_losses = self.sure_wins_and_losses
        lead = (self.mean(self.block_a12) - 0.5).round(12)
        return self._directed(
            (sure_wins > 0) & (lead > 0) & (losses == 0),
            (sure_losses > 0) & (lead < 0) & (wins == 0),
        )

    @functools.cached_property
    def beats(self) -> NDArray[np.bool]:
        """`[a, b]`: either test shows a to be better than b, and the other does not oppose it."""
        shown = self.beats_across | self.beats_within
        return shown & ~shown.T

    @functools.cached_property
    def sure_wins_and_losses(self) -> tuple[Array, Array]:
        """Each pair's blocks won and lost, with Holm's correction over all blocks at once."""
        p = np.ones(self.block_p.shape)
        p[self.telling] = inference.holm(self.block_p[self.telling])
        return self._wins_and_losses(p, WITHIN if self.generalises else ALPHA)

    @functools.cached_property
    def winner(self) -> int | None:
        """The optimizer that has the best mean rank and is shown to beat every other, if any."""
        first, *others = self.order
        if not others or not self.beats[first, others].all():
            return None
        rests_on_ranks = len(others) > 1 and not self.beats_within[first, others].all()
        return None if rests_on_ranks and (self.friedman_p or 0) >= ALPHA else first

    def pair(self, a: int, b: int) -> Pair | None:
        """a against b, in that order; None if they were not tested against each other."""
        if (column := self._columns.get((a, b))) is not None:
            return self.pairs[column]
        if (column := self._columns.get((b, a))) is None:
            return None
        pair = self.pairs[column]
        a12 = None if pair.a12 is None else 1 - pair.a12
        return replace(pair, a=pair.b, b=pair.a, a12=a12, wins=pair.losses, losses=pair.wins)

    def block_pair(self, scores: Scores, a: int, b: int) -> tuple[float, float] | None:
        """The A12 of a against b on one block, and its Holm p; None if they were not tested."""
        column = self._columns.get((a, b), self._columns.get((b, a)))
        if column is None or not scores.complete:
            return None
        place = self.ranked.index(scores), column
        a12 = self.block_a12[place]
        return a12 if (a, b) in self._columns else 1 - a12, self.block_p_holm[place]

    def mean(self, by_block: Array, keep: Callable[[Block], bool] = lambda _: True) -> Array:
        """The mean over the kept blocks, first within each problem and then across them."""
        kept = [i for i, scores in enumerate(self.ranked) if keep(scores.block)]
        return np.mean([by_block[blocks].mean(axis=0) for blocks in self._grouped(kept)], axis=0)

    def typical_error(self, optimizer: int) -> float | None:
        """The geometric mean of its median errors; above `UNSOLVED` if one of them is."""
        medians = np.array([np.median(scores.errors[optimizer]) for scores in self.ranked])
        return float(medians.max()) if (medians > UNSOLVED).any() else geometric_mean(medians)

    @functools.cached_property
    def twins(self) -> list[tuple[Scores, Scores]]:
        """Each ranked block that has a shifted twin at the same budget, with that twin."""
        plain = defaultdict(list)
        for scores in self.ranked:
            if (block := scores.block).spec == block.unshifted:
                plain[block.spec, block.dim, block.budget].append(scores)
        # Where a problem is listed several times, twins pair up in their order.
        moved = [scores for scores in self.ranked if scores.block.spec != scores.block.unshifted]
        keys = [(s.block.unshifted, s.block.dim, s.block.budget) for s in moved]
        return [
            (plain[key][keys[:i].count(key) % len(plain[key])], scores)
            for i, (key, scores) in enumerate(zip(keys, moved, strict=True))
            if key in plain
        ]

    def twin_places(self, optimizer: int) -> list[int]:
        """Its place by mean rank on the unshifted twins, and on the shifted ones."""
        sides = [[scores.block for scores in side] for side in zip(*self.twins, strict=True)]
        means = [self.mean(self.block_ranks, side.__contains__).round(12) for side in sides]
        return [int(rankdata(mean, "min")[optimizer]) for mean in means]

    def _by_block(self, row: Callable[[Scores], Sequence[float]]) -> Array:
        return np.reshape([row(scores) for scores in self.ranked], (-1, len(self.labels)))

    def _by_problem(self, by_block: Array) -> Array:
        return np.array([by_block[blocks].mean(axis=0) for blocks in self.problems])

    def _grouped(self, blocks: Sequence[int]) -> list[list[int]]:
        by_function = defaultdict(list)
        for i in blocks:
            by_function[self.ranked[i].block.function].append(i)
        return list(by_function.values())

    def _wins_and_losses(self, p: Array, level: float = ALPHA) -> tuple[Array, Array]:
        lean = np.where(p < level, self.block_a12 - 0.5, 0)
        return (lean > 0).sum(axis=0), (lean < 0).sum(axis=0)

    def _test(self, scores: Scores, samples: list[Array]) -> list[tuple[float, float]]:
        if not scores.paired:
            return [inference.mann_whitney(samples[a], samples[b]) for a, b in self.tested]
        numbers, found = [[run.run for run in cell] for cell in scores.runs], []
        for a, b in self.tested:
            _, ours, theirs = np.intersect1d(numbers[a], numbers[b], return_indices=True)
            found.append(inference.sign_test(samples[a][ours], samples[b][theirs]))
        return found

    def _directed(self, better: ArrayLike, worse: ArrayLike) -> NDArray[np.bool]:
        """From a flag each way for each tested pair, to a matrix."""
        matrix = np.zeros((len(self.labels),) * 2, dtype=bool)
        a, b = np.reshape(self.tested, (-1, 2)).astype(int).T
        matrix[a, b], matrix[b, a] = better, worse
        return matrix

    def _shift_loss(self, optimizer: int) -> float | None:
        errors = [[geometric_mean(s.errors[optimizer]) for s in twin] for twin in self.twins]
        ratios = [moved / plain for plain, moved in errors if plain and moved]
        return float(np.exp(np.log(ratios).mean())) if ratios else None
