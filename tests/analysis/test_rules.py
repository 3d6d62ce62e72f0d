"""The first five things that the statistics must never do. See docs/statistics.md."""

import dataclasses

import made_up
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats

import psoframe
from psoframe.analysis import inference
from psoframe.analysis.comparison import Comparison
from psoframe.report.latex import to_latex
from psoframe.report.outline import outline
from psoframe.report.warnings import warnings

SEEDS = st.integers(0, 2**32)


def tiers(problems, optimizers, runs, rng):
    """Every run of an optimizer beats every run of the next."""
    return np.arange(1, optimizers + 1)[:, None] + rng.random((problems, optimizers, runs)) / 2


@given(
    st.lists(st.integers(0, 4), min_size=2, max_size=6),
    st.lists(st.integers(0, 4), min_size=2, max_size=5),
)
def test_the_block_test_is_scipys_permutation_test_with_any_ties(a, b):
    def rank_sum(x, y, axis):
        return stats.rankdata(np.concatenate([x, y], axis), axis=axis)[..., : len(a)].sum(axis)

    a12, p = inference.mann_whitney(np.array(a), np.array(b))
    assert p == pytest.approx(stats.permutation_test((a, b), rank_sum).pvalue)
    assert a12 == pytest.approx(np.mean(np.less.outer(a, b) + np.equal.outer(a, b) / 2))


def test_large_samples_are_exact_where_they_mostly_tie_and_approximated_otherwise():
    rare = np.arange(100) < 5
    assert inference.mann_whitney(rare, np.zeros(100))[1] == pytest.approx(
        stats.fisher_exact([[5, 95], [0, 100]]).pvalue
    )
    a, b = np.random.default_rng(0).normal([[0], [0.3]], 1, (2, 100))
    assert inference.mann_whitney(a, b)[1] == pytest.approx(stats.mannwhitneyu(a, b).pvalue)
    assert inference.wilcoxon(a[:40] - b[:40]) == pytest.approx(
        stats.wilcoxon(a[:40], b[:40], method="exact").pvalue
    )


def test_the_paired_test_is_the_binomial():
    found = inference.sign_test(np.array([1] * 9 + [2, 3, 3]), np.full(12, 2))
    assert found == pytest.approx((9.5 / 12, stats.binomtest(9, 11).pvalue))


@pytest.mark.parametrize("levels", [None, 3], ids=["distinct", "tied"])
@pytest.mark.parametrize("known, instanced", [(True, True), (False, True), (False, False)])
def test_1_equal_optimizers_differ_in_at_most_one_block_of_twenty(known, instanced, levels):
    rng, blocks = np.random.default_rng(1), 600
    values = (
        rng.integers(1, levels + 1, (blocks, 2, 15))
        if levels
        else rng.lognormal(size=(blocks, 2, 15))
    )
    offsets = 0 if known or not instanced else 100 * rng.random((blocks, 1, 15))
    [pair] = Comparison(made_up.stored(values + offsets, known=known, instanced=instanced)).pairs
    assert 0 < pair.wins + pair.losses <= stats.binom.ppf(0.95, blocks, 0.05)


@settings(max_examples=25)
@given(SEEDS, st.integers(1, 12), st.integers(2, 6), st.integers(4, 34), st.integers(1, 9))
def test_2_more_runs_or_tied_problems_never_erase_a_verdict(seed, problems, optimizers, runs, tied):
    errors = tiers(problems, optimizers, runs + 1, np.random.default_rng(seed))
    before = Comparison(made_up.stored(errors[..., :runs])).winner
    with_ties = np.concatenate([errors, np.zeros((tied, optimizers, runs + 1))])[..., :runs]
    assert Comparison(made_up.stored(with_ties)).winner == before
    assert Comparison(made_up.stored(errors)).winner in ({0, None} if before is None else {0})
    assert before == 0 or runs < 8


def test_2_nor_does_a_problem_on_which_they_are_level_by_chance():
    level = [np.arange(2, 32, 2) + 0.5, np.arange(2, 32, 2)]
    comparison = Comparison(made_up.stored([*tiers(5, 2, 15, np.random.default_rng(0)), level]))
    assert (comparison.pairs[0].p > 0.05, comparison.winner) == (True, 0)
    assert psoframe.Results(comparison.stored).verdict.startswith("A is the best on these 6")


def figures(stored):
    """Every number of a ranking and of its pairs, in an order that labels do not decide."""
    found = []
    for metric in ("final", "aocc"):
        comparison = Comparison(stored, metric)
        found += sorted(dataclasses.astuple(rank)[1:5] for rank in comparison.ranks)
        found += sorted(
            (round(abs(p.a12 - 0.5), 9), round(p.p, 9), p.ties, comparison.winner is None)
            for p in comparison.pairs
        )
    return np.array(found, dtype=float)


@settings(max_examples=12)
@given(SEEDS, st.sampled_from([1e-20, 1e-9, 7.0, 1e25]), st.sampled_from([0, -1e4]), st.booleans())
def test_3_units_offset_order_and_labels_change_nothing(seed, scale, offset, instanced):
    rng = np.random.default_rng(seed)
    values, keys = (
        rng.lognormal([[0], [1], [1.5]], 1, (3, 3, 7)),
        {"known": False, "instanced": instanced},
    )
    plain = figures(made_up.stored(values, **keys))
    assert figures(
        made_up.stored(values, scale=scale, offset=scale * offset, **keys)
    ) == pytest.approx(plain)
    shuffled = values[rng.permutation(3)][:, rng.permutation(3)]
    assert figures(made_up.stored(shuffled, labels=["z", "y", "x"], **keys)) == pytest.approx(plain)


def test_3_a_label_does_not_decide_between_equal_ranks():
    ahead, behind = [0] * 29 + [1], [0] * 16 + [5] * 14
    for labels in ("AB", "BA"):
        assert Comparison(made_up.stored([[behind, ahead]], labels=list(labels))).winner == 1


def test_3_tiny_values_with_a_stated_optimum_are_told_apart_and_saturated_aocc_is_warned_of():
    errors = tiers(1, 2, 9, np.random.default_rng(0))
    tiny = Comparison(made_up.stored(errors, scale=1e-12))
    assert (tiny.winner, tiny.ranks[0].mean_aocc > tiny.ranks[1].mean_aocc) == (0, True)
    assert any("scaled down" in text for text in warnings(tiny))
    huge = made_up.stored(errors, scale=1e3)
    assert any("AOCC's first target" in text for text in warnings(Comparison(huge, "aocc")))


def test_4_a_function_counts_once_and_two_count_twice():
    def bowl(x):
        return x @ x

    problems = [
        *("sphere(dim=3)", "sphere(bounds=(-1, 9))", "rotated(shifted(sphere))"),
        *("bbob_function(1)", "bbob_function(1, instance=7)", "bbob_function(2)"),
        *({"spec": psoframe.Problem(bowl, [(0, k)] * 2), "label": f"{k}"} for k in (1, 2)),
        *(psoframe.Problem(lambda x, k=k: k, [(0, 1)] * k) for k in (1, 2)),
        psoframe.Problem(sum, [(0, 1)], tags={"function": "sphere"}),
        "schwefel(dim=3)",
    ]
    results = psoframe.compare(["pso", "cso"], problems, dims=2, budget=1, runs=1, jobs=1)
    assert "on these 7 problems" in results.verdict
    assert any("diagonal of the box in schwefel(dim=3)." in text for text in results.warnings)
    assert [run.instance for run in results.runs[3:5]] == [1, 7]


@pytest.mark.parametrize("seed", [0, 1])
def test_5_a_figure_that_a_failed_run_cannot_enter_says_so(seed):
    errors = np.random.default_rng(seed).lognormal(size=(2, 2, 3)).tolist()
    errors[seed % 2][1][:2] = None, None
    stored = made_up.stored(errors)
    stored.design.blocks[0].published["A"] = stored.design.blocks[1].published["A"] = {"mean": 1}
    stored.design.blocks[1] = dataclasses.replace(stored.design.blocks[1], unshifted="p0", dim=1)
    for size, optimizer in enumerate(stored.design.optimizers):
        optimizer.settings.update({"": "pso", "size": size})
    comparison = Comparison(stored)
    items = outline(comparison).walk()
    captions = [
        item.caption for item in items if "failed or had no" in getattr(item, "caption", "")
    ]
    starts = [
        "Mean rank",
        *["Median error"] * 2,  # One is for HTML, and one for Markdown.
        "Final error in",
        "Final errors, in",
        "The effect of size",
        "Left: median",
        f"p{seed % 2}, 1-D: true",
    ]
    assert [text[: len(start)] for text, start in zip(captions, starts, strict=True)] == starts
    [ablation] = [item for item in items if "Typical error" in getattr(item, "header", ())]
    assert ablation.rows[1][3].text == "no result"
    assert "2 runs failed" in to_latex(comparison)
