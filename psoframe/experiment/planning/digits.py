"""Works out how finely a file's numbers were rounded, from the digits that they show."""

from collections.abc import Collection, Iterable
from decimal import Decimal

from psoframe.core.competitions import SOLVED

# Numbers such as 1, 2 and 2.5 are more likely exact than rounded, and papers print three digits.
_USUAL_DIGITS = 3
# So many different fractions would hardly all be short by chance, so they may show two digits.
_MANY_FRACTIONS, _FEWEST_DIGITS = 10, 2
_OPTIMUM_PRECISION = 1e-6  # Relative. A stated optimum is often printed with about seven digits.


def slack(optimum: float, *results: float | None) -> float:
    """Return by how much the rounding of these results and of `optimum` can shift an error."""
    total = SOLVED + _OPTIMUM_PRECISION * abs(optimum)
    for digits in (Decimal(repr(result)).normalize() for result in results if result):
        total += 0.5 * 10.0 ** min(_last_place(digits), digits.adjusted() + 1 - _USUAL_DIGITS)
    return total


class Precision:
    """The precision of one optimizer's imported numbers.

    A file has either so many significant digits, as `%.4E` gives, or so many decimal places, as
    `%.2f` gives. Spreadsheets drop trailing zeros, so both are taken from the longest number.
    """

    def __init__(self, numbers: Collection[Decimal]) -> None:
        nonzero = [number for number in numbers if number]
        # Numbers that were rounded and then saved again may have been padded, as in 229.280000.
        unpadded = {Decimal(repr(float(number))).normalize() for number in nonzero}
        fractions = sum(_last_place(number) < 0 for number in unpadded)
        # With a few round numbers, such as 300 and 400, only the trailing zeros show the precision.
        use_unpadded = fractions >= _MANY_FRACTIONS or _longest(unpadded) > _USUAL_DIGITS
        sample = list(unpadded) if use_unpadded else nonzero

        # The notation shows in numbers of one length, as 2.3E+02, or with one last place, as 0.30.
        lengths, last_places = set(map(_length, nonzero)), set(map(_last_place, numbers))
        is_scientific = len(lengths) == 1 < len(set(map(_last_place, nonzero)))
        is_fixed = len(last_places) == 1 and fractions > 0
        is_rounded = is_scientific or fractions >= _MANY_FRACTIONS
        self._digits = max(_longest(sample), _FEWEST_DIGITS if is_rounded else _USUAL_DIGITS)

        # An exact zero is written 0 or 0.0, so 0.00 shows a fixed number of places.
        padded_zeros = [number for number in numbers if not number and _last_place(number) < -1]
        last_place = min(map(_last_place, sample or padded_zeros), default=0)
        has_places = is_fixed or is_rounded or padded_zeros or _longest(sample) >= _USUAL_DIGITS
        has_last_unit = has_places and last_place < 0 and not is_scientific
        self._last_unit = 10.0**last_place if has_last_unit else 0.0

    def rounding(self, number: Decimal | None) -> float:
        """Return how far the true value may be from `number`: half a unit of its last digit."""
        if number is None:
            return 0.0
        unit = 10.0 ** (number.adjusted() + 1 - self._digits) if number else 0.0
        return max(unit, self._last_unit) / 2


def _longest(numbers: Iterable[Decimal]) -> int:
    return max(map(_length, numbers), default=0)


def _length(number: Decimal) -> int:
    """Return the number of significant digits: 3 for 0.0250."""
    return len(number.as_tuple().digits)


def _last_place(number: Decimal) -> int:
    """Return the power of ten of the number's last digit: -2 for 1.25."""
    return int(number.as_tuple().exponent)
