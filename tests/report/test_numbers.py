"""The numbers that a reader sees, against ones worked by hand."""

import made_up
import numpy as np
import pytest
from scipy import stats

from psoframe.analysis.comparison import Comparison
from psoframe.report import block_figures, figures, pair_tables
from psoframe.report.block_tables import block_tables
from psoframe.report.verdict import verdict

# B, though listed second, wins 98 of the 100 pairs of runs.
AHEAD = [[9.5, 9.6, *range(13, 21)], range(1, 11)]


def texts(table):
    return [[cell.text for cell in row] for row in table.rows]


@pytest.mark.parametrize("baseline", [None, "A"])
def test_the_verdict_gives_the_winners_chance(baseline):
    sentences = " ".join(verdict(Comparison(made_up.stored([AHEAD] * 2), baseline=baseline)))
    assert "A run of B beats a run of A 98% of the time" in sentences


def test_each_table_gives_the_chance_of_its_row():
    comparison = Comparison(made_up.stored([AHEAD] * 2))
    matrix, [outcome] = (texts(f(comparison)) for f in (pair_tables.matrix, pair_tables.outcomes))
    assert matrix == [["1", "B", "", "▲0.98"], ["2", "A", "▼0.02", ""]]
    assert [*outcome[:4], outcome[5]] == ["B", "A", "0.98", "0.81 to 1.00", "better"]
    assert texts(pair_tables.across_problems(comparison)) == [["B", "A", "2", "0", "0"]]


@pytest.mark.parametrize("errors", [AHEAD, AHEAD[::-1]])
def test_a_blocks_table_gives_the_chance_against_its_best(errors):
    comparison = Comparison(made_up.stored([errors]))
    best, other = texts(next(block_tables(comparison, comparison.scores[0])))
    assert (best[1:4], other[5]) == (["5.5", "3.25", "7.75"], "▼0.02")


def test_the_ecdf_steps_where_targets_are_reached():
    # The error is 101 from the first evaluation, and 1 from the 50th: 11 of the 51 targets.
    comparison = Comparison(made_up.stored([[[1.0]]]))
    x, y = figures.ecdf(comparison).axes[0].lines[0].get_data()
    assert y.tolist() == np.where(10**x > 49.5, 11 / 51, 0).tolist()


def test_convergence_shows_errors_and_not_values():
    comparison = Comparison(made_up.stored([[[0.1]]], offset=1000))
    panel = block_figures.block_figure(comparison, comparison.scores[0]).artists[0]
    [[line]] = [lines for lines, _, width, *_ in panel.shapes if width == 1.4]
    assert line[[0, -1]] == pytest.approx(panel.inches(np.log10([[1, 100.1], [100, 0.1]])))


def test_the_table_of_outcomes_has_the_corrected_p_of_the_test_on_these_problems():
    # Every run is won, so the test is the normal approximation to Mann-Whitney's.
    tiers = np.arange(1, 22).reshape(3, 7)
    p = stats.mannwhitneyu(*tiers[:2], method="asymptotic").pvalue
    table = pair_tables.outcomes(Comparison(made_up.stored([tiers])))
    assert [row[4].value for row in table.rows] == pytest.approx([3 * p] * 3)
