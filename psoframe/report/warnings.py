"""The report's warnings: the reasons for caution that can be seen in the runs and the design."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from psoframe.analysis.comparison import Comparison
from psoframe.analysis.design_size import (
    count_pairs,
    least_problems,
    least_runs,
    least_runs_for_a_verdict,
)
from psoframe.analysis.scale import MAX_ERROR
from psoframe.analysis.scores import Scores, has_result
from psoframe.core.hypervolume import scaled
from psoframe.core.metric import METRICS
from psoframe.core.sense import to_value
from psoframe.core.trace import ERROR_TARGETS
from psoframe.report.wording import count, listing, number
from psoframe.store.design import Block, Design
from psoframe.store.record import Record

_SUSPECT_SHIFT_LOSS = 10
"""Warn if moving the optimum costs an optimizer more than this factor. It is a judgement."""

_IDEAL_TOLERANCE = 1e-3  # of the scaled range; an ideal from a sample of a front is not exact
_MOST_CAUSES = 5  # of failures, so that the warning stays readable


def warnings(comparison: Comparison) -> list[str]:
    """Return every warning, each a sentence or two. Those stored with the design come first."""
    checks = [_imported, _incomplete, _unusual_runs, _beaten_optima, _beaten_ideals, _noise]
    checks += [_design_size, _error_scale, _bias]
    return [*comparison.design.warnings, *(text for check in checks for text in check(comparison))]


def before_running(design: Design) -> list[str]:
    """Return a warning if the design could not call any optimizer better, whatever its runs do."""
    paired = [block.instanced and not block.optimum_known for block in design.blocks]
    return _too_small(design.blocks, paired, count_pairs(design), design.runs)


def _too_small(blocks: list[Block], paired: list[bool], pairs: int, runs: int) -> list[str]:
    if not pairs or runs >= (needed := least_runs_for_a_verdict(blocks, paired, pairs)):
        return []
    fewer_pairs = " Fewer optimizers or a baseline also help." if pairs > 1 else ""
    return [
        f"The design is too small for any verdict: with {count(runs, 'run')}, not even an "
        f"optimizer that won every time could be called better. It needs at least {needed} runs, "
        f"or more problems.{fewer_pairs}"
    ]


def _imported(comparison: Comparison) -> Iterator[str]:
    """Warn of results that psoframe could not check: imported runs and published means."""
    optimizers = comparison.design.optimizers
    if imported := [f"{o.label} (from {o.source})" for o in optimizers if o.source]:
        text = (
            f"Imported: {listing(imported)}. psoframe did not count their evaluations, or check "
            "that their problems and values are as stated."
        )
        if untraced := listing(comparison.design.untraced_labels):
            text += f" Final values alone give no AOCC, curves or times: {untraced}."
        yield text
    if short := [
        f"{label} on {scores.block.name}"
        for scores in comparison.ranked
        for i, label in enumerate(comparison.labels)
        if scores.looks_rounded(i)
    ]:
        yield (
            f"Rounding may decide the comparison of {listing(short)}. The imported values there "
            "have few digits, and another optimizer's would be rounded to the same. Unless they "
            "are exact, import them again with all their digits."
        )
    if beaten := [
        f"{label} on {scores.block.name}"
        for scores in comparison.scores
        for label, measures in scores.block.published.items()
        if (scores.error_of(measures.get("mean")) or 0) < 0
    ]:
        yield (
            f"A published mean is better than the optimum: {listing(beaten)}. Published means "
            "must be objective values. If the paper gives errors, add the optimum to them."
        )


def _tally(runs: list[Record]) -> str:
    """Return each optimizer's label with its number of `runs`, the largest number first."""
    counts = Counter(run.optimizer for run in runs)
    return listing([f"{label} ({n:,})" for label, n in counts.most_common()])


def _incomplete(comparison: Comparison) -> Iterator[str]:
    """Warn of runs that are missing or that failed."""
    design, runs = comparison.design, comparison.stored.runs
    if missing := design.size - len(runs):
        left_out = len(design.blocks) - len(comparison.ranked)
        note = f" The ranking leaves out {count(left_out, 'block')}." if left_out else ""
        yield (
            f"The experiment is unfinished: {missing:,} of {count(design.size, 'run')} missing."
            f"{note} Run the same command again to finish it."
        )
    if failed := [run for run in runs if run.status == "failed"]:
        # Each optimizer's commonest cause comes first, so that one optimizer cannot hide the rest.
        counts = Counter((run.optimizer, run.cause) for run in failed)
        commonest = {label: cause for (label, cause), _ in reversed(counts.most_common())}
        causes = list(dict.fromkeys([*reversed(commonest.values()), *(c for _, c in counts)]))
        hidden = len(causes) - _MOST_CAUSES
        more = f" The store has {hidden:,} more." if hidden > 0 else ""
        yield (
            f"{count(len(failed), 'run')} failed: {_tally(failed)}. Failed runs rank last. "
            f"{'Causes' if len(causes) > 1 else 'Cause'}: {'; '.join(causes[:_MOST_CAUSES])}{more}"
        )


def _saw_no_value(run: Record) -> bool:
    """Return whether a run has no result for lack of a finite value, rather than of feasibility."""
    return not has_result(run) and (run.feasible or (run.x is None and run.violation == math.inf))


def _unusual_runs(comparison: Comparison) -> Iterator[str]:
    """Warn of runs that finished, but not in the usual way."""
    runs = comparison.stored.runs
    ok = [run for run in runs if run.status == "ok"]
    findings = {
        "ended infeasible, which ranks after every feasible run": [
            run for run in ok if not run.feasible and not _saw_no_value(run)
        ],
        "never saw a finite value": [run for run in ok if _saw_no_value(run)],
        "got no value in some fresh evaluations, which their means leave out": [
            run for run in ok if run.fresh_evaluations and run.message
        ],
        "proposed points outside the box, which cost evaluations and got no value": [
            run for run in ok if run.outside
        ],
        "stopped early, so the best value found stands for the rest of the budget": [
            run for run in ok if run.evaluations < run.budget
        ],
    }
    for finding, found in findings.items():
        if found:
            yield f"{count(len(found), 'run')} {finding}: {_tally(found)}."
    if unrepeatable := dict.fromkeys(run.optimizer for run in runs if run.repeatable is False):
        yield (
            f"Not repeatable: {listing(list(unrepeatable))}. The same seed gave other points, so a "
            "rerun will give other numbers."
        )


def _beaten_optima(comparison: Comparison) -> Iterator[str]:
    """Warn of runs that did better than the optimum, or than the best value known."""
    beaten = [scores for scores in comparison.scores if scores.optimum_beaten]
    if wrong := [_name_with_best_value(s) for s in beaten if not s.block.best_known]:
        yield (
            f"A run did better than the stated optimum of {listing(wrong)}. Errors there are "
            "measured from the best value found. Check that optimum, and set best_known=True if it "
            "is only the best value known."
        )
    if improved := [_name_with_best_value(s) for s in beaten if s.block.best_known]:
        yield (
            f"A run improved on the best known value of {listing(improved)}. Errors there are "
            "measured from the new value."
        )


def _beaten_ideals(comparison: Comparison) -> Iterator[str]:
    """Warn of fronts that go beyond the stated ideal, unless noise may explain that."""

    def beats_ideal(run: Record) -> bool:
        if run.front is None or run.fresh_evaluations:
            return False
        front = scaled(run.front, np.asarray(run.ideal), np.asarray(run.nadir))
        return bool(front.min() < -_IDEAL_TOLERANCE)

    if names := [s.block.name for s in comparison.scores if any(map(beats_ideal, s.with_result))]:
        yield (
            f"A run did better than the stated ideal of {listing(names)}, so hypervolumes there "
            "may exceed 1. Check that ideal, and which objectives are maximised."
        )


def _name_with_best_value(scores: Scores) -> str:
    """Return the block's name, with the value that beat its optimum if there is only one."""
    if len(scores.beyond_optimum) > 1:
        return scores.block.name
    [((_, optimum), loss)] = scores.beyond_optimum.items()
    found = to_value(loss, scores.block.maximize)
    return f"{scores.block.name} (found {number(found, 8)}, stated {number(optimum, 8)})"


def _noise(comparison: Comparison) -> Iterator[str]:
    """Warn that the runs on a noisy problem were scored by fresh evaluations."""
    noisy = [s for s in comparison.scores if any(run.fresh_evaluations for run in s.with_result)]
    counts = [run.fresh_evaluations for scores in noisy for run in scores.with_result]
    if noisy:
        fresh = listing([str(n) for n in sorted(set(counts) - {0})], last="or")
        waiting = counts.count(0)
        note = f" This is still to be done for {count(waiting, 'run')}." if waiting else ""
        yield (
            f"The objective is noisy in {listing([s.block.name for s in noisy])}. A run's final "
            f"value there is the mean of {fresh} fresh evaluations of its result, outside the "
            f"budget.{note} AOCC, curves and targets still use the luckiest values seen in a run."
        )


def _design_size(comparison: Comparison) -> Iterator[str]:
    """Warn if there are too few problems or independent runs for the tests."""
    if not comparison.tested or not comparison.ranked:
        return
    ranked, pairs, runs = comparison.ranked, len(comparison.tested), comparison.design.runs
    if too_small := _too_small([s.block for s in ranked], [s.paired for s in ranked], pairs, runs):
        yield from too_small
    else:
        if not comparison.has_enough_problems:
            problems = len(comparison.problems)
            tied = problems - comparison.informative_problems
            note = f" (on {tied:,} of which all optimizers tie)" if tied else ""
            yield (
                "Too few problems for the test across problems to reach significance: "
                f"{count(problems, 'problem')}{note} where {least_problems(pairs)} are needed."
            )
        if runs < (enough := max(least_runs(pairs, scores.paired) for scores in ranked)):
            yield (
                "Too few runs for the test within a block to reach significance: "
                f"{count(runs, 'run')} where at least {enough} are needed. This does not affect "
                "the verdict, but the report cannot say on which problems an optimizer loses."
            )
    repeating = [
        label
        for i, label in enumerate(comparison.labels)
        if any(scores.repeats_one_run(i) for scores in comparison.ranked)
    ]
    if repeating:
        yield (
            f"All runs in a block are the same for {listing(repeating)}. The tests treat them as "
            "independent, which overstates the evidence unless the optimizer is deterministic."
        )


def _error_scale(comparison: Comparison) -> Iterator[str]:
    """Warn where the floor, the targets or the cap on errors hide what the runs did."""
    if unscaled := [s.block.name for s in comparison.started if not s.block.scale_known]:
        yield (
            f"No ideal or no nadir is stated for {listing(unscaled)}, so what is missing is taken "
            "from all the runs. The errors there may change if you add or remove an optimizer."
        )
    stated = [s for s in comparison.ranked if s.block.optimum_known and s.traced]
    metric = METRICS[comparison.metric]
    all_zero = [s.block.name for s in stated if not np.concatenate(metric.score(s)).any()]
    if all_zero and metric.all_zero_warning:
        yield metric.all_zero_warning.format(listing(all_zero))
    if small := [s.block.name for s in stated if s.targets is not ERROR_TARGETS]:
        yield (
            f"Every value is very near the optimum in {listing(small)}, so the error floor of 1e-8 "
            "and AOCC's targets are scaled down there."
        )
    if trivial := [s.block.name for s in stated if s.starts_at_floor]:
        yield (
            f"Every run starts within 1e-8 of the optimum in {listing(trivial)}, so all runs tie. "
            "If the objective's units are that small, rescale it."
        )
    if coarse := [s.block.name for s in comparison.ranked if s.has_coarse_ties]:
        yield (
            f"The values in {listing(coarse)} are so large that runs which may really differ count "
            "as ties. Subtract the constant part of the objective, or state its optimum."
        )
    if huge := [s.block.name for s in comparison.ranked if MAX_ERROR in np.concatenate(s.errors)]:
        yield f"Errors beyond 1e150 count as equal in {listing(huge)}. Rescale the objective."


def _bias(comparison: Comparison) -> Iterator[str]:
    """Warn where the position of the optimum may favour some optimizers."""
    blocks = comparison.design.blocks
    advice = "See the loss from the shift." if comparison.twins else "Run shifted(...) too."
    if centred := dict.fromkeys(block.problem for block in blocks if block.centred):
        yield (
            f"The optimum is at or next to the centre of the box or the origin in "
            f"{listing(list(centred))}. That favours an optimizer that is drawn there. {advice}"
        )
    if diagonal := dict.fromkeys(block.problem for block in blocks if block.diagonal):
        yield (
            f"The optimum is on the diagonal of the box in {listing(list(diagonal))}. That "
            f"favours an optimizer that copies values between variables. {advice}"
        )
    suspects = {
        i: f"{rank.optimizer} ({number(rank.shift_loss, 2)} times)"
        for i, rank in enumerate(comparison.ranks)
        if (rank.shift_loss or 0) > _SUSPECT_SHIFT_LOSS
    }
    if suspects:
        text = f"Moving the optimum makes errors much larger for {listing([*suspects.values()])}."
        for i in suspects:
            plain, shifted = comparison.twin_places(i)
            if plain == 1 and shifted > 1:
                text += (
                    f" {comparison.labels[i]} ranks first on the problems as defined, but in place "
                    f"{shifted} of {len(comparison.labels)} once they are shifted."
                )
        yield text
