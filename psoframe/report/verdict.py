"""States the result in words. It claims nothing that the tests do not support."""

import numpy as np
from numpy.typing import NDArray

from psoframe.analysis.comparison import ACROSS, WITHIN, Comparison
from psoframe.analysis.inference import ALPHA
from psoframe.core.metric import METRICS
from psoframe.report.wording import count, fixed, listing, p_value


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
    among_all = comparison.baseline in (None, comparison.winner)
    claims = _among_all(comparison) if among_all else _against(comparison)
    return [*claims, _basis(comparison)]


def _scope(comparison: Comparison, claims: NDArray[np.bool]) -> str:
    """Return "across these problems" or the weaker "on these problems", as the tests allow.

    `claims` marks the pairs that the sentence is about. "Across" needs the test across problems to
    support every difference among them.
    """
    problems = len(comparison.problems)
    if comparison.generalises and comparison.beats_across[claims & comparison.beats].all():
        return f"across these {problems} problems"
    return "on this problem" if problems == 1 else f"on these {problems} problems"


def _names(comparison: Comparison, optimizers: list[int], last: str = "and") -> str:
    return listing([comparison.labels[i] for i in optimizers], last=last)


def _effect(comparison: Comparison, a: int, b: int) -> str:
    """Return a sentence on how much better a is than b."""
    pair = comparison.pair(a, b)
    assert pair is not None
    return (
        f"A run of {pair.a} beats a run of {pair.b} {pair.a12:.0%} of the time, counting a tie as "
        f"half; it wins {count(pair.wins, 'block')}, ties {pair.ties} and loses {pair.losses}."
    )


def _among_all(comparison: Comparison) -> list[str]:
    """Return the verdict on the optimizer that ranks first."""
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
        if np.any(comparison.sure_wins_and_losses):
            why = "Which does better depends on the problem: see the wins and losses."
        else:
            why = "That does not show them to be equal: more problems or runs may tell them apart."
        return [f"No optimizer is shown to be better than another {scope}.", why]
    beaten = [other for other in others if beats[first, other]]
    not_beaten = [other for other in others if not beats[first, other]]
    lead = f"{name} has the lowest mean rank, {fixed(comparison.ranks[first].mean_rank)}"
    if not_beaten:
        doubt = f"is not shown to be better than {_names(comparison, not_beaten, 'or')}"
    else:
        doubt = "Friedman's test finds no overall difference"
    claims = [f"There is no clear winner {scope}.", f"{lead}, but {doubt}."]
    if beaten:
        return [*claims, f"It is significantly better than {_names(comparison, beaten)}."]
    return [*claims, f"Of {len(comparison.tested)} pairs, the tests separate {beats.sum()}."]


def _against(comparison: Comparison) -> list[str]:
    """Return the verdict on each optimizer against the baseline."""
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
    """Return the sentences that say which tests the verdict rests on."""
    by = METRICS[comparison.metric].title
    blocks = (
        "better means that an optimizer wins a block (with Holm's correction at {} over all "
        "blocks), leads on average, and loses no block even without correction."
    )
    if not comparison.generalises:
        return (
            f"Runs are compared by {by}. There are too few problems for a test across them, so "
            f"the verdict holds for these problems only: {blocks.format(ALPHA)}"
        )
    across = (
        f"Runs are compared by {by}. Friedman's test gives p = {p_value(comparison.friedman_p)}; "
        f"pairs are tested across problems, with Holm's correction at {ACROSS}."
    )
    if comparison.beats_across[comparison.beats].all():
        return across
    return f"{across} Some differences hold on these problems only, where {blocks.format(WITHIN)}"
