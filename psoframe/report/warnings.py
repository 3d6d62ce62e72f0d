"""The report's warnings: every reason that we can see not to trust a result."""

import math
from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from psoframe.analysis.comparison import Comparison
from psoframe.analysis.metrics import UNSOLVED, Scores, is_solved
from psoframe.core.metric import METRICS
from psoframe.core.trace import ERROR_TARGETS
from psoframe.report.wording import count, listing, number
from psoframe.store.record import Record

_SUSPECT_SHIFT_LOSS = 10
_MOST_CAUSES = 5


def warnings(comparison: Comparison) -> list[str]:
    """One sentence or two for each."""
    return [
        *comparison.design.warnings,
        *(
            text
            for part in (_imported, _runs, _noise, _size, _scale, _bias)
            for text in part(comparison)
        ),
    ]


def _imported(comparison: Comparison) -> Iterator[str]:
    optimizers = comparison.design.optimizers
    if imported := [f"{o.label} (from {o.source})" for o in optimizers if o.source]:
        untraced = listing([o.label for o in optimizers if not o.traced])
        yield (
            f"Imported: {listing(imported)}. psoframe did not count their evaluations, or check "
            "that their problems and values are as stated."
            + f" Final values alone give no AOCC, curves or times: {untraced}."
            * bool(untraced)
        )
    if beaten := [
        f"{label} on {scores.block.name}"
        for scores in comparison.scores
        for label, measures in scores.block.published.items()
        if (scores.error_of(measures.get("mean")) or 0) < 0
    ]:
        yield (
            f"A published mean is better than the optimum: {listing(beaten)}. It must be a true "
            "value; to an error, add the optimum."
        )


def _runs(comparison: Comparison) -> Iterator[str]:
    design, runs = comparison.design, comparison.stored.runs

    def tally(found: Callable[[Record], object]) -> tuple[str, str] | None:
        counts = Counter(run.optimizer for run in runs if found(run))
        names = listing([f"{label} ({n:,})" for label, n in counts.most_common()])
        return (count(counts.total(), "run"), names) if counts else None

    def valueless(run: Record) -> bool:
        return not is_solved(run) and (
            run.feasible or (run.x is None and run.violation == math.inf)
        )

    if missing := design.size - len(runs):
        left_out = len(design.blocks) - len(comparison.ranked)
        note = f" The ranking leaves out {count(left_out, 'block')}." if left_out else ""
        yield (
            f"The experiment is unfinished: {missing:,} of {count(design.size, 'run')} missing."
            f"{note} Run the same command again to finish it."
        )
    if failed := tally(lambda run: run.status == "failed"):
        causes = Counter((run.optimizer, run.cause) for run in runs if run.status == "failed")
        first = {label: cause for (label, cause), _ in reversed(causes.most_common())}
        shown = list(dict.fromkeys([*reversed(first.values()), *(cause for _, cause in causes)]))
        more = f" The store has {len(shown) - _MOST_CAUSES:,} more." * (len(shown) > _MOST_CAUSES)
        yield (
            f"{failed[0]} failed: {failed[1]}. Failed runs rank last. "
            f"{'Causes' if len(shown) > 1 else 'Cause'}: {'; '.join(shown[:_MOST_CAUSES])}{more}"
        )
    findings: dict[str, Callable[[Record], object]] = {
        "ended infeasible, which ranks after feasible": lambda run: (
            not run.feasible and not valueless(run)
        ),
        "never saw a finite value": valueless,
        "got no value in some fresh evaluations, which their means leave out": lambda run: (
            run.fresh_evaluations and run.message
        ),
        "proposed points outside the box, which cost evaluations and got no value": lambda run: (
            run.outside
        ),
        "stopped early; the best by then stands for the rest of the budget": lambda run: (
            run.evaluations < run.budget
        ),
    }
    for finding, found in findings.items():
        if counted := tally(lambda run, found=found: run.status == "ok" and found(run)):  # type: ignore[misc]
            yield f"{counted[0]} {finding}: {counted[1]}."
    if unrepeatable := dict.fromkeys(run.optimizer for run in runs if run.repeatable is False):
        yield (
            f"Not repeatable: {listing(list(unrepeatable))}. The same seed gave other points, so a "
            "rerun will give other numbers."
        )
    if beaten := [s.block.name for s in comparison.scores if s.optimum_beaten]:
        yield (
            f"A run did better than the stated optimum of {listing(beaten)}. "
            "Its error counts as 0; check that optimum."
        )


def _noise(comparison: Comparison) -> Iterator[str]:
    noisy = [s for s in comparison.scores if any(run.fresh_evaluations for run in s.solved)]
    counts = [run.fresh_evaluations for scores in noisy for run in scores.solved]
    if noisy:
        fresh = listing([str(n) for n in sorted(set(counts) - {0})], last="or")
        left = f" {count(counts.count(0), 'run')} not scored so yet." * (0 in counts)
        yield (
            f"The objective is noisy in {listing([s.block.name for s in noisy])}. A run's final "
            f"value there is the mean of {fresh} fresh evaluations of its best point, outside the "
            f"budget.{left} AOCC, curves and targets still rest on its luckiest draws."
        )


def _size(comparison: Comparison) -> Iterator[str]:
    if not comparison.tested or not comparison.ranked:
        return
    problems, runs = len(comparison.problems), comparison.design.runs
    enough_problems, enough_runs = comparison.least_design
    tied = problems - comparison.telling_problems
    notes = [f", of which {tied:,} with all tied,"] * bool(tied)
    few_problems = (
        f"{count(problems, 'problem')}{''.join(notes)} where {enough_problems} are needed"
    )
    few_runs = f"{count(runs, 'run')} where at least {enough_runs} are needed"
    if not comparison.generalises and runs < enough_runs:
        yield (
            f"The design is too small for any verdict to reach significance: "
            f"it has {few_problems}, and {few_runs}."
        )
    elif not comparison.generalises:
        yield (
            f"Too few problems for the test across problems to reach significance: {few_problems}."
        )
    elif runs < enough_runs:
        yield f"Too few runs for the test within a block to reach significance: {few_runs}."
    repeating = [
        label
        for i, label in enumerate(comparison.labels)
        if any(scores.repeats_one_run(i) for scores in comparison.ranked)
    ]
    if repeating:
        yield (
            f"All runs in a block are the same for {listing(repeating)}. The tests take them for "
            "independent, which overstates the evidence unless the optimizer is deterministic."
        )


def _scale(comparison: Comparison) -> Iterator[str]:
    """Where the scale of the errors hides what the runs did."""
    stated = [s for s in comparison.ranked if s.block.optimum_known and s.traced]
    metric = METRICS[comparison.metric]
    findings: dict[str, Callable[[Scores], object]] = {
        metric.all_zero_warning: lambda s: (
            metric.all_zero_warning and not np.concatenate(metric.score(s)).any()
        ),
        "Every value is very near the optimum in {}, so the error floor of 1e-8 and AOCC's targets "
        "are scaled down there.": lambda s: s.targets is not ERROR_TARGETS,
        "Every run starts within 1e-8 of the optimum in {}, so all tie. If the objective's units "
        "are that small, rescale it.": lambda s: all(
            run.trace["loss"][0] - s.offset(run) <= s.floor and run.trace["evaluation"][0] == 1
            for run in s.traced
        ),
    }
    for text, found in findings.items():
        if names := [scores.block.name for scores in stated if found(scores)]:
            yield text.format(listing(names))
    if huge := [s.block.name for s in comparison.ranked if UNSOLVED in np.concatenate(s.errors)]:
        yield f"Errors beyond 1e150 count as equal in {listing(huge)}. Rescale the objective."


def _bias(comparison: Comparison) -> Iterator[str]:
    blocks = comparison.design.blocks
    advice = "see the loss from the shift." if comparison.twins else "run shifted(...) too."
    if centred := dict.fromkeys(block.problem for block in blocks if block.centred):
        yield (
            f"The optimum is at or next to the centre of the box or the origin in "
            f"{listing(list(centred))}. That flatters an optimizer that is drawn there; {advice}"
        )
    if diagonal := dict.fromkeys(block.problem for block in blocks if block.diagonal):
        yield (
            f"The optimum is on the diagonal of the box in {listing(list(diagonal))}. That "
            f"flatters an optimizer that copies values between variables; {advice}"
        )
    suspects = {
        i: f"{rank.optimizer} ({number(rank.shift_loss, 2)} times)"
        for i, rank in enumerate(comparison.ranks)
        if (rank.shift_loss or 0) > _SUSPECT_SHIFT_LOSS
    }
    falls = [
        f" {comparison.labels[i]} ranks first on the problems as defined, and in place {moved} of "
        f"{len(comparison.labels)} on their shifted twins."
        for i in suspects
        for plain, moved in [comparison.twin_places(i)]
        if plain == 1 < moved
    ]
    if suspects:
        names = listing(list(suspects.values()))
        yield f"Moving the optimum makes errors much larger for {names}.{''.join(falls)}"
