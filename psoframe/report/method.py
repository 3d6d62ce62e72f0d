"""The report's account of its method, written so that it can be adapted for a paper."""

from collections import defaultdict
from collections.abc import Iterator

from psoframe.analysis.comparison import Comparison
from psoframe.analysis.inference import ALPHA
from psoframe.analysis.overall import versions
from psoframe.core.metric import METRICS
from psoframe.report.wording import count, listing, number, titles

_MOST_NAMED = 12  # A longer list of problems belongs in a table.


def method(comparison: Comparison) -> str:
    """Return one paragraph on the protocol, the tuning, the tests and the versions."""
    parts = (_protocol, _tuning, _scoring, _tests, _software)
    return " ".join(sentence for part in parts for sentence in part(comparison))


def hypervolume_method(comparison: Comparison) -> str:
    """Return how runs with several objectives were scored, or "" if there are none."""
    blocks = [scores.block for scores in comparison.started if scores.block.senses]
    if not blocks:
        return ""
    text = (
        "With several objectives, a run's value is the hypervolume of all its nondominated points, "
        "with the ideal scaled to 0 and the nadir to 1. Its error is the gap to the best known "
        "hypervolume. A run that never dominates the nadir gets minus its distance from that box."
    )
    if not all(block.optimum_known for block in blocks):
        text += " Where the problem states no best hypervolume, that of all runs together is used."
    if not all(block.scale_known for block in blocks):
        text += (
            " Where it states no ideal or nadir, these come from the joint front of the runs on an "
            "instance, with the nadir a tenth of its range further out."
        )
    return text


def _all(names: list[str]) -> str:
    return listing(names, len(names))


def _protocol(comparison: Comparison) -> Iterator[str]:
    design, named = comparison.design, titles(comparison.design.blocks)
    dims = [str(dim) for dim in sorted({block.dim for block in design.blocks})]
    names = list(dict.fromkeys(named.values()))
    problems = _all(names)
    if len(names) > _MOST_NAMED:
        problems = f"{len(names):,} problems, listed from {names[0]} to {names[-1]}"
    in_each = len(design.blocks) == len(named) * len(dims)
    yield (
        f"We compared {_all(design.labels)} on {problems}, in "
        f"{listing(dims, last='and' if in_each else 'or')} dimensions."
    )
    if own := [o.label for o in design.optimizers if not o.source]:
        budgets = defaultdict(set)
        for block in design.blocks:
            budgets[block.dim].add(block.budget)
        every = set[int]().union(*budgets.values())
        if len(every) > 1 and all(len(found) == 1 for found in budgets.values()):
            texts = [
                f"{min(found):,} evaluations in {dim}-D" for dim, found in sorted(budgets.items())
            ]
            budget = " and ".join(texts)
        else:
            budget = (
                " to ".join(f"{n:,}" for n in sorted({min(every), max(every)})) + " evaluations"
            )
        who = "Each optimizer" if len(own) == len(design.labels) else _all(own)
        yield (
            f"{who} made {count(design.runs, 'independent run')} on each problem in each "
            f"dimension, with a budget of {budget}. The runs' seeds were derived from the seed "
            f"{design.seed}, and were the same for all optimizers."
        )
        if any(block.instanced for block in design.blocks):
            first, last = design.first_instance, design.first_instance + design.runs - 1
            yield f"Where a problem has instances, we used instances {first} to {last}."
    if imported := [o.label for o in design.optimizers if o.source]:
        yield (
            f"The results of {_all(imported)} were imported, with "
            f"{count(design.runs, 'run')} on each problem; we did not count their evaluations."
        )
    if any(run.rounding for run in comparison.stored.runs):
        yield "Imported results were compared only to the digits that their files show."
    if missing := design.size - len(comparison.stored.runs):
        yield f"Of these runs, {missing:,} were not finished."


def _tuning(comparison: Comparison) -> Iterator[str]:
    design = comparison.design
    own = [o.label for o in design.optimizers if not o.source]
    tuned = [label for label in own if label in design.tuned]
    if design.tuning and tuned:
        tested = {block.name for block in design.blocks if not block.instanced}
        where = f"other problems or instances, such as {design.tuning.blocks[0]}"
        if shared := len(tested.intersection(design.tuning.blocks)):
            where = (
                f"{count(len(design.tuning.blocks), 'problem')}, of which {shared} were also tested"
            )
        yield (
            f"Beforehand, the settings of {_all(tuned)} were tuned by racing, with "
            f"up to {design.tuning.effort:,} runs each, on {where}, and with other seeds."
        )
        if untuned := [label for label in own if label not in tuned]:
            yield f"{_all(untuned)} had no settings to tune."
    elif own:
        yield "No settings were tuned as part of this study."


def _scoring(comparison: Comparison) -> Iterator[str]:
    blocks = comparison.started
    known = [scores for scores in blocks if scores.block.optimum_known]
    yield f"Runs were compared by {METRICS[comparison.metric].title}."
    if floors := sorted({scores.floor for scores in known}, reverse=True):
        yield (
            "An error is the distance from the optimal value, and errors up to "
            f"{listing([*map(number, floors)], last='or')} count as 0."
        )
    if text := hypervolume_method(comparison):
        yield text
    if any(not scores.block.optimum_known and not scores.block.senses for scores in blocks):
        yield "Where no optimum is known, errors are measured from the best value found."
    if any(run.fresh_evaluations for run in comparison.stored.runs):
        yield "On a noisy problem, a run's best point was evaluated afresh, and the mean taken."
    if missing := sum(s.without_result(i) for s in blocks for i in range(len(comparison.labels))):
        yield f"{count(missing, 'run')} failed or found no feasible value, and ranked last."


def _tests(comparison: Comparison) -> Iterator[str]:
    if not (comparison.tested and comparison.ranked):
        return
    pairs = "each pair of optimizers"
    if comparison.baseline is not None:
        pairs = f"each optimizer against {comparison.labels[comparison.baseline]}"
    correction = (
        ""
        if len(comparison.tested) == 1
        else f" with Holm's correction for {len(comparison.tested):,} pairs"
    )
    yield (
        f"We tested {pairs} at the level {ALPHA}{correction}. The effect size is Vargha and "
        "Delaney's A12, the probability that one run beats another, averaged over the problems and "
        f"given with a 95% interval. Two optimizers are equivalent if the test is not significant "
        f"and that interval lies within 0.5 ± {comparison.margin:g}."
    )
    tests = {"the sign test" if s.paired else "Mann-Whitney's test" for s in comparison.winnable}
    if tests:
        yield f"On single problems we used {' or '.join(sorted(tests))}."
    if len(comparison.problems) > 1:
        yield (
            "Across problems we used Wilcoxon's signed-rank test on A12, and Friedman's test on "
            "the ranks of the medians."
        )


def _software(comparison: Comparison) -> Iterator[str]:
    if used := [f"{name} {' and '.join(found)}" for name, found in versions(comparison).items()]:
        yield f"The runs were made with {_all(used)}."
