"""Works out how finely a file's numbers were rounded, from the digits that they show."""

from collections.abc import Collection, Iterable
from decimal import Decimal

# Numbers such as 1, 2 and 2.5 are more likely exact than rounded, and papers print three digits.
_USUAL_DIGITS = 3
# So many different fractions would hardly all be short by chance, so they may show two digits.
_MANY_FRACTIONS, _FEWEST_DIGITS = 10, 2


class Precision:
    """The precision of one optimizer's imported numbers.

    A file has either so many significant digits, as `%.4E` gives, or so many decimal places, as
    `%.2f` gives. Spreadsheets drop trailing zeros, so both are taken from the longest number.
    """

    def __init__(self, numbers: Collection[Decimal]) -> None:
        written = [number for number in numbers if number]
        # Numbers that were rounded and then saved again may have been padded, as in 229.280000.
        shortest = {Decimal(repr(float(number))).normalize() for number in written}
        many = sum(_last_place(number) < 0 for number in shortest) >= _MANY_FRACTIONS
        # With a few round numbers, such as 300 and 400, only the trailing zeros show the precision.
        shown = list(shortest) if many or _digits(shortest) > _USUAL_DIGITS else written
        self._digits = max(_digits(shown), _FEWEST_DIGITS if many else _USUAL_DIGITS)
        # An exact zero is written 0 or 0.0, so 0.00 shows a fixed number of places.
        padded_zeros = [number for number in numbers if not number and _last_place(number) < -1]
        last_place = min(map(_last_place, shown or padded_zeros), default=0)
        has_places = last_place < 0 and (many or padded_zeros or _digits(shown) >= _USUAL_DIGITS)
        # Numbers of one length that end at different places are in a notation such as 1.5000E-03.
        lengths, ends = ({f(number) for number in written} for f in (_length, _last_place))
        is_scientific = len(lengths) == 1 < len(ends)
        self._last_unit = 10.0**last_place if has_places and not is_scientific else 0.0

    def rounding(self, number: Decimal | None) -> float:
        """Return how far the true value may be from `number`: half a unit of its last digit."""
        if number is None:
            return 0.0
        unit = 10.0 ** (number.adjusted() + 1 - self._digits) if number else 0.0
        return max(unit, self._last_unit) / 2


def _digits(numbers: Iterable[Decimal]) -> int:
    return max(map(_length, numbers), default=0)


def _length(number: Decimal) -> int:
    return len(number.as_tuple().digits)


def _last_place(number: Decimal) -> int:
    """Return the power of ten of the number's last digit: -2 for 1.25."""
    return int(number.as_tuple().exponent)
