"""Rule 7: a difference that is only rounding is a tie, and a real one is not."""

from decimal import Decimal

import made_up
import numpy as np
import pytest

import psoframe
from psoframe.analysis.comparison import Comparison
from psoframe.experiment.planning.digits import Precision
from psoframe.report.warnings import warnings

LOCAL_OPTIMUM = 229.28438270848  # Of CEC2022's F9, where most runs of most optimizers end.
JITTER = np.random.default_rng(0).random((2, 30))


def a12(a, b, **keys):
    return Comparison(made_up.stored([[a, b]], **keys)).pairs[0].a12


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("lead, expected", [(3e-10, 0.5), (1e-5, 1)])
def test_runs_in_one_local_optimum_tie(known, lead, expected):
    a, b = LOCAL_OPTIMUM + 1e-10 * JITTER
    assert a12(a, b + lead, known=known, offset=2300) == expected


def test_large_errors_tie_by_their_relative_difference():
    a, b = 5e6 + 1e-5 * JITTER
    assert (a12(a, b + 1e-4), a12(a, b + 0.1)) == (0.5, 1)


def test_a_chain_of_close_errors_does_not_tie_its_ends():
    chain = 1 + 6e-9 * np.arange(40)
    assert a12(chain[:20], chain[20:]) == 1


def test_a_run_just_above_the_floor_does_not_tie_with_one_that_reached_it():
    assert a12([0] * 6, [1.5e-8] * 6) == 1


def test_single_precision_values_tie_in_their_last_bit_but_whole_numbers_do_not():
    value = np.float32(0.1234567)
    assert a12([value] * 6, [np.nextafter(value, np.float32(1))] * 6, known=False) == 0.5
    assert a12([16_000_001] * 6, [16_000_002] * 6, known=False) == 1
    assert a12([4_000_000] * 6, [4_000_000.5] * 6, known=False) == 1


def test_paired_runs_tie_by_the_size_of_their_own_instances_values():
    values = np.array([1, 1e12] * 4)
    assert a12(values, values + 0.5, known=False, instanced=True) == 0.75


def test_rounding_does_not_decide_aocc():
    a, b = 1e-10 * JITTER
    stored = made_up.stored([[a, b + 3e-10]], known=False, offset=229)
    assert Comparison(stored, "aocc").pairs[0].a12 == 0.5


@pytest.mark.parametrize("offset, hides", [(1e3, False), (1e9, True)])
def test_an_offset_that_hides_a_difference_is_warned_of(offset, hides):
    a, b = 1e-3 * JITTER
    comparison = Comparison(made_up.stored([[a, b + 1e-3]], known=False, offset=offset))
    assert (comparison.winner is None) == hides
    assert any("Subtract the constant" in text for text in warnings(comparison)) == hides


@pytest.mark.parametrize("form", [".0f", ".1f", ".1E", ".2g", ".3f"])
def test_a_copy_with_very_few_digits_ties_or_is_warned_of(tmp_path, form):
    errors = np.array([[229.3], [12.34], [3.33]]) + 1e-3 * JITTER[0]
    rounded = [[format(error, form) for error in row] for row in errors]
    results = made_up.imported(tmp_path, {"Full": errors, "Rounded": rounded})
    is_warned = any("Rounding may decide" in text for text in results.warnings)
    assert (results.pairs[0].a12 != 0.5) == is_warned == (form == ".0f")


def test_exact_whole_numbers_are_not_taken_for_rounded(tmp_path):
    results = made_up.imported(tmp_path, {"A": [[1, 2, 3, 0, 2]], "B": [[2, 3, 4, 2, 2]]})
    assert not any("Rounding" in text for text in results.warnings)


@pytest.mark.parametrize("form", [".4E", ".2E", ".2f", ".3g", ".8g"])
@pytest.mark.parametrize("sign", [1, -1], ids=["rounded down", "rounded up"])
def test_a_copy_with_fewer_digits_ties_with_its_original(tmp_path, form, sign):
    errors = np.array([[229.0], [0.75]]) + sign * 1e-4 * JITTER**4
    errors[:, -12:] += 147 * JITTER[:, :12]
    rounded = [[format(error, form) for error in row] for row in errors]
    [pair] = made_up.imported(tmp_path, {"Full": errors, "Rounded": rounded}).pairs
    assert (pair.a12, pair.wins, pair.losses) == (0.5, 0, 0)


def test_a_rounded_rival_does_not_blur_the_other_pairs(tmp_path):
    a = LOCAL_OPTIMUM + 1e-5 * JITTER[:1]
    errors = {"A": a, "B": a + 1e-4, "Rounded": [["2.2928E+02"] * 30], "Far": [["2.2929E+02"] * 30]}
    pairs = {(p.a, p.b): p.a12 for p in made_up.imported(tmp_path, errors).pairs}
    assert [pairs["A", other] for other in ("B", "Rounded", "Far")] == [1, 0.5, 1]


def test_the_digits_of_an_import_are_stored(here):
    errors = {"Full": [[LOCAL_OPTIMUM] * 9], "Rounded": [["229.28"] * 9]}
    made_up.imported(here, errors, out="out")
    assert psoframe.load("out").pairs[0].a12 == 0.5


@pytest.mark.parametrize(
    "numbers, roundings",
    [
        ("2.2928E+02 1.5000E-03", [0.005, 5e-8]),
        ("229.28 0.01 0.00", [0.005, 0.005, 0.005]),
        ("229.28 1.5", [0.005, 0.005]),
        ("229.280000 1.250000", [0.005, 0.005]),
        ("1 2 0", [0.005, 0.005, 0]),
    ],
    ids=["significant digits", "places", "zeros dropped", "zeros added", "whole numbers"],
)
def test_the_rounding_is_half_a_unit_of_the_last_digit(numbers, roundings):
    numbers = [Decimal(text) for text in numbers.split()]
    assert [Precision(numbers).rounding(n) for n in numbers] == pytest.approx(roundings)
