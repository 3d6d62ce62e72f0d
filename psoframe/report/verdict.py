"""States the result in words. It claims nothing that the tests do not support.

The headline is about the study's own problems. Whether the result should hold on other problems is
a second statement, with a test of its own.
"""

import shlex
from collections import defaultdict
from collections.abc import Iterator

from psoframe.analysis.comparison import Comparison
from psoframe.analysis.design_size import least_problems
from psoframe.analysis.pair import Pair
from psoframe.core.metric import METRICS
from psoframe.report import wording
from psoframe.report.wording import listing, percent
from psoframe.store.design import Block


def verdict(comparison: Comparison) -> list[str]:
    """Return a headline, followed by the sentences that support it."""
    labels = comparison.labels
    if not comparison.ranked:
        return [
            "There is nothing to compare yet.",
            "No problem has a finished run of every optimizer.",
        ]
    if len(labels) == 1:
        return [
            f"Only {labels[0]} ran, so there is nothing to compare it with.",
            "Its results on each problem are below.",
        ]
    rivals = against_reference(comparison)
    pairs = [pair for _, pair in rivals]
    is_about_leader = comparison.baseline in (None, comparison.winner)
    claims = _on_leader(comparison, pairs) if is_about_leader else _on_baseline(comparison, pairs)
    return [
        *claims,
        _effect(comparison, *rivals[0]),
        *_lost_problems(comparison, rivals),
        *_moved_optimum(comparison),
        *_other_problems(comparison, pairs),
        *_more_runs(comparison, pairs),
    ]


def against_reference(comparison: Comparison) -> list[tuple[int, Pair]]:
    """Return each rival with its tests against the leader or the baseline, the strongest first."""
    found = [(i, p) for i in comparison.order if (p := comparison.pair(i, comparison.reference))]
    return sorted(found, key=lambda rival: -(rival[1].a12 or 0))


def _rivals(pairs: list[Pair], outcome: str) -> list[str]:
    return [pair.a for pair in pairs if pair.outcome == outcome]


def _are(names: list[str]) -> str:
    return f"{listing(names)} {'is' if len(names) == 1 else 'are'}"


def _scope(comparison: Comparison) -> str:
    problems = len(comparison.problems)
    return "on this problem" if problems == 1 else f"on these {problems} problems"


def _meaning_of_equivalent(comparison: Comparison) -> str:
    low, high = percent(0.5 - comparison.margin), percent(0.5 + comparison.margin)
    return f"Equivalent means that each wins {low} to {high} of the time, with a tie as half."


def _on_leader(comparison: Comparison, pairs: list[Pair]) -> Iterator[str]:
    """Yield the headline and the outcomes, where `pairs` has each rival against the leader."""
    leader, scope = pairs[0].b, _scope(comparison)
    stronger, weaker = _rivals(pairs, "better"), _rivals(pairs, "worse")
    equivalent, undecided = _rivals(pairs, "equivalent"), _rivals(pairs, "undecided")
    if comparison.winner is not None:
        has_lost = any(pair.wins for pair in pairs)
        yield f"{leader} is the best {scope}{' overall, but not on each' if has_lost else ''}."
        beaten = weaker[0] if len(weaker) == 1 else "every other optimizer"
        yield f"On average, it is significantly better than {beaten}."
    else:
        if stronger or undecided:
            yield f"There is no clear winner {scope}."
        else:
            yield f"{leader} is equivalent to {listing(equivalent)} {scope}."
        relations = {
            f"significantly better than {listing(weaker)}": weaker,
            f"equivalent to {listing(equivalent)}": equivalent if stronger or undecided else [],
            f"significantly worse than {listing(stronger)}": stronger,
        }
        yield from (f"{leader} is {relation}." for relation, names in relations.items() if names)
        if undecided:
            yield f"It is undecided whether {leader} differs from {listing(undecided, last='or')}."
        if equivalent:
            yield _meaning_of_equivalent(comparison)


def _on_baseline(comparison: Comparison, pairs: list[Pair]) -> Iterator[str]:
    """Yield the headline and the outcomes, where `pairs` has each rival against the baseline."""
    against = f"the baseline, {pairs[0].b}, {_scope(comparison)}"
    better, equivalent = _rivals(pairs, "better"), _rivals(pairs, "equivalent")
    others = {"Significantly worse": _rivals(pairs, "worse"), "Equivalent to it": equivalent}
    others["Undecided"] = _rivals(pairs, "undecided")
    if better:
        yield f"{_are(better)} better than {against}."
    elif len(equivalent) == len(pairs):
        yield f"{_are(others.pop('Equivalent to it'))} equivalent to {against}."
    else:
        yield f"No optimizer is shown to be better than {against}."
    yield from (f"{kind}: {listing(names)}." for kind, names in others.items() if names)
    if equivalent:
        yield _meaning_of_equivalent(comparison)


def _effect(comparison: Comparison, rival: int, pair: Pair) -> str:
    """Return a sentence on how the leader or the baseline does against its strongest rival."""
    if (pair.a12 or 0) <= 0.5:
        pair = comparison.pair(comparison.reference, rival) or pair
    return (
        f"A run of {pair.a} beats a run of {pair.b} {percent(pair.a12)} of the time (95% interval: "
        f"{percent(pair.a12_low)} to {percent(pair.a12_high)}). Runs are compared by "
        f"{METRICS[comparison.metric].title}, and a tie counts as half."
    )


def _lost_problems(comparison: Comparison, rivals: list[tuple[int, Pair]]) -> Iterator[str]:
    """Name the problems on which the leader, or a rival that beats the baseline, clearly loses."""
    reference, labels = comparison.reference, comparison.labels
    losses: dict[int, dict[str, list[Block]]] = defaultdict(dict)
    for rival, pair in rivals:
        ahead, behind = (rival, reference) if pair.outcome == "better" else (reference, rival)
        if lost := comparison.lost_blocks(ahead, behind):
            losses[ahead][labels[behind]] = lost
    for ahead, by_rival in losses.items():
        blocks = [block for lost in by_rival.values() for block in lost]
        problems = _problem_names(comparison, blocks)
        yield f"{labels[ahead]} loses to {listing([*by_rival], last='or')} on {listing(problems)}."


def _problem_names(comparison: Comparison, blocks: list[Block]) -> list[str]:
    """Return the blocks' problems, each with its dimensions unless `blocks` has all of them."""
    titles, names = wording.titles(comparison.design.blocks), []
    for problem in dict.fromkeys(block.problem for block in blocks):
        dims = sorted({block.dim for block in blocks if block.problem == problem})
        is_whole = len(dims) == sum(s.block.problem == problem for s in comparison.ranked)
        suffix = "" if is_whole else f" ({', '.join(f'{dim}-D' for dim in dims)})"
        names.append(titles[problem] + suffix)
    return names


def _moved_optimum(comparison: Comparison) -> Iterator[str]:
    """Say so if the winner ranks first only while the optimum is not moved."""
    if comparison.winner is not None and comparison.twins:
        plain, shifted = comparison.twin_places(comparison.winner)
        if plain == 1 < shifted:
            yield (
                f"With the optimum moved, {comparison.labels[comparison.winner]} falls to place "
                f"{shifted} of {len(comparison.labels)} by mean rank."
            )


def _other_problems(comparison: Comparison, pairs: list[Pair]) -> Iterator[str]:
    """Say whether the differences that were found should hold on other problems."""
    if not (different := [pair for pair in pairs if pair.outcome in ("better", "worse")]):
        return
    doubtful = [pair.a for pair in different if not pair.generalizes]
    if not comparison.has_enough_problems:
        yield (
            "To tell whether a difference holds on other problems, the study needs at least "
            f"{least_problems(len(comparison.tested))} problems on which the optimizers differ."
        )
    elif not doubtful:
        what = "The differences" if len(different) > 1 else "The difference"
        yield f"{what} should hold on other problems like these: the test across problems agrees."
    else:
        yield (
            f"The result of {pairs[0].b} against {listing(doubtful)} may not hold on other "
            "problems: the test across problems does not confirm it."
        )


def _more_runs(comparison: Comparison, pairs: list[Pair]) -> Iterator[str]:
    """Say how many runs would decide the undecided pairs, and how to make them."""
    if not (needed := [pair.runs_needed for pair in pairs if pair.runs_needed]):
        return
    design = comparison.design
    runs, what = max(*needed, design.runs), "pairs" if len(needed) > 1 else "pair"
    command = ["psoframe", "run", "experiment.toml", "--out", ".", "--runs", str(runs)]
    # The estimate is for this report's choices, which may differ from those in the file.
    baseline = None if comparison.baseline is None else comparison.labels[comparison.baseline]
    choices = {"metric": comparison.metric, "baseline": baseline, "margin": comparison.margin}
    for key, value in choices.items():
        command += [f"--{key}", str(value)] if value != getattr(design, key) else []
    yield f"About {runs:,} runs in place of {design.runs:,} should decide the undecided {what}."
    if any(optimizer.source for optimizer in design.optimizers):
        yield "The imported files need that many runs too."
    yield (
        f"For a result to publish, also choose a new seed. Pass runs={runs} to compare, or type "
        f"this in the output folder: {shlex.join(command)}"
    )
