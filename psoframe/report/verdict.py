"""The result in plain words. It claims nothing that the tests do not support."""

import numpy as np
from numpy.typing import NDArray

from psoframe.analysis.comparison import ACROSS, WITHIN, Comparison
from psoframe.analysis.inference import ALPHA
from psoframe.core.metric import METRICS
from psoframe.report.wording import count, fixed, listing, p_value


def verdict(comparison: Comparison) -> list[str]:
    """A headline, and the sentences that back it."""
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
    among_all = comparison.baseline in (None, comparison.winner)
    claims = _among_all(comparison) if among_all else _against(comparison)
    return [*claims, _basis(comparison)]


def _scope(comparison: Comparison, claims: NDArray[np.bool]) -> str:
    """`claims` marks the pairs that a sentence speaks of. Only a test across problems says so."""
    problems = len(comparison.problems)
    if comparison.generalises and comparison.beats_across[claims & comparison.beats].all():
        return f"across these {problems} problems"
    return "on this problem" if problems == 1 else f"on these {problems} problems"


def _names(comparison: Comparison, optimizers: list[int], last: str = "and") -> str:
    return listing([comparison.labels[i] for i in optimizers], last=last)


def _effect(comparison: Comparison, a: int, b: int) -> str:
    pair = comparison.pair(a, b)
    assert pair is not None
    return (
        f"A run of {pair.a} beats a run of {pair.b} {pair.a12:.0%} of the time, counting a tie as "
        f"half; it wins {count(pair.wins, 'block')}, ties {pair.ties} and loses {pair.losses}."
    )


def _among_all(comparison: Comparison) -> list[str]:
    first, *others = comparison.order
    name, beats = comparison.labels[first], comparison.beats
    scope = _scope(comparison, np.arange(len(beats))[:, None] == first)
    if comparison.winner is not None:
        rivals = _names(comparison, others) if len(others) == 1 else "every other optimizer"
        return [
            f"{name} is the best {scope}.",
            f"It is significantly better than {rivals}.",
            _effect(comparison, first, others[0]),
        ]
    if not beats.any():
        mixed = np.any(comparison.sure_wins_and_losses)
        return [
            f"No optimizer is shown to be better than another {scope}.",
            "Which does better depends on the problem: see the wins and losses."
            if mixed
            else "That does not show them to be equal: more problems or runs may tell them apart.",
        ]
    beaten = [other for other in others if beats[first, other]]
    level = [other for other in others if not beats[first, other]]
    lead = f"{name} has the lowest mean rank, {fixed(comparison.ranks[first].mean_rank)}"
    claims = [
        f"There is no clear winner {scope}.",
        f"{lead}, but is not shown to be better than {_names(comparison, level, 'or')}."
        if level
        else f"{lead}, but Friedman's test finds no overall difference.",
    ]
    if beaten:
        return [*claims, f"It is significantly better than {_names(comparison, beaten)}."]
    return [*claims, f"Of {len(comparison.tested)} pairs, the tests separate {beats.sum()}."]


def _against(comparison: Comparison) -> list[str]:
    base, beats = comparison.baseline, comparison.beats
    assert base is not None
    others = [i for i in comparison.order if i != base]
    better, worse = [i for i in others if beats[i, base]], [i for i in others if beats[base, i]]
    unclear = [i for i in others if i not in better and i not in worse]
    subject = f"{_names(comparison, better)} {'is' if len(better) == 1 else 'are'}"
    claims = [
        f"{subject if better else 'No optimizer is shown to be'} better than the baseline, "
        f"{comparison.labels[base]}, {_scope(comparison, np.arange(len(beats)) == base)}."
    ]
    if better:
        claims.append(_effect(comparison, better[0], base))
    if worse:
        claims.append(f"Significantly worse: {_names(comparison, worse)}.")
    if unclear:
        claims.append(f"Not shown to be better or worse: {_names(comparison, unclear)}.")
    return claims


def _basis(comparison: Comparison) -> str:
    by = METRICS[comparison.metric].title
    blocks = (
        "better means winning a block, with Holm's correction at {} over all blocks, leading on "
        "average, and losing none even without correction."
    )
    if not comparison.generalises:
        return (
            f"Runs are compared by {by}. There are too few problems for a test across them, so "
            f"this speaks of these problems only: {blocks.format(ALPHA)}"
        )
    across = (
        f"Runs are compared by {by}. Friedman's test gives p = {p_value(comparison.friedman_p)}; "
        f"pairs are tested across problems, with Holm's correction at {ACROSS}."
    )
    if comparison.beats_across[comparison.beats].all():
        return across
    return f"{across} Some hold on these problems only, where {blocks.format(WITHIN)}"
