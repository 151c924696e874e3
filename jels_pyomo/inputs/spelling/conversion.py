"""A column's values, from the unit in its header to that of its parameter."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from jels_pyomo.errors import InputError
from jels_pyomo.inputs.fields import POSITIVE, Duration, Field, named
from jels_pyomo.inputs.spelling.meaning import Meaning, Rank
from jels_pyomo.inputs.spelling.numbers import has_percent_sign, is_real, plain_number
from jels_pyomo.inputs.spelling.units import IN_A_YEAR, MOST_IN_A_YEAR

# How a column such as `Days per year` is read.
_COUNT = named("in_a_year", "periods in a year", POSITIVE, sample=1)


def fields_to_read(meanings: Sequence[Meaning]) -> dict[int, Field]:
    """The parameters, and the labels that converting them may need."""
    return {j: m.field or _COUNT for j, m in enumerate(meanings) if m.field or m.counts}


def in_model_units(
    values: Mapping[int, np.ndarray],
    headers: Sequence[str],
    meanings: Sequence[Meaning],
    typed: Callable[[int], np.ndarray],
) -> tuple[dict[int, np.ndarray], dict[int, str]]:
    """The columns that had to be converted, and what was done to each.

    `typed` gives a column's cells as they were before they were read.
    """
    counts = {meanings[j].counts: values[j] for j in reversed([*values]) if meanings[j].counts}
    done = {
        j: _converted(headers[j], meanings[j], values[j], counts, typed(j))
        for j in values
        if meanings[j].field and meanings[j].converts
    }
    return {j: column for j, (column, _) in done.items()}, {j: how for j, (_, how) in done.items()}


def _converted(
    header: str,
    meaning: Meaning,
    values: np.ndarray,
    counts: Mapping[str, np.ndarray],
    typed: np.ndarray,
) -> tuple[np.ndarray, str]:
    assert meaning.field is not None
    is_number = np.array([is_real(value) for value in values.tolist()], bool)
    if meaning.field.is_time:
        # A duration has a unit of its own.
        is_number &= [not isinstance(cell, Duration) for cell in typed]
    numbers, unit, steps = np.where(is_number, values, np.nan).astype(float), meaning.unit, []
    if unit.share == "percent":
        bare = ~np.array(list(map(has_percent_sign, typed.tolist())), bool)
        if not meaning.is_settled and 0 < np.fmax.reduce(numbers[bare], initial=0) < 1:
            name = meaning.field.name if meaning.times == 1 else header.partition("(")[0].strip()
            raise InputError(
                f"under {header!r}, {np.fmax.reduce(numbers[bare]):g} may be a fraction or a "
                f"percentage; put a % sign in each cell, or say which, as in --column "
                f'"{header}={name} (fraction)" or "{header}={name} (%)"'
            )
        numbers = np.where(bare, numbers / 100, numbers)
        steps.append("in per cent")
    if unit.scale != 1:
        numbers = numbers * unit.scale
        steps.append(f"times {unit.scale:,.0f}")
    if unit.period not in ("", "year"):
        count = _in_a_year(header, meaning, counts, ~np.isnan(numbers))
        power = meaning.field.per_year
        numbers = numbers * count**power if power > 0 else numbers / count**-power
        different = np.unique(count[~np.isnan(count)])
        many = f"{different[0]:g}" if len(different) == 1 else "each row's number of"
        steps.append(f"at {many} {unit.period}s a year")
    if meaning.times != 1:
        numbers = numbers * meaning.times
        steps.append("doubled from the mean to the bound")
    return (numbers if is_number.all() else np.where(is_number, numbers, values)), ", ".join(steps)


def _in_a_year(
    header: str, meaning: Meaning, counts: Mapping[str, np.ndarray], needed: np.ndarray
) -> np.ndarray:
    period, most = meaning.unit.period, MOST_IN_A_YEAR.get(meaning.unit.period, 4)
    usual = IN_A_YEAR.get(period, np.nan)
    stated = [meaning.unit.in_a_year] if meaning.unit.in_a_year is not None else counts.get(period)
    # Text that is no number is out of range, and only an empty cell means the usual count.
    count = np.array([_count(cell, usual) for cell in ([None] if stated is None else stated)])
    if (needed & ~((count >= 1) & (count <= most))).any():
        raise InputError(
            f"{header!r} needs the number of {period}s in your year, from 1 to {most:,}; give it "
            f"in a column or a line named '{period.title()}s per year', or add it to the header, "
            f"as in '({round(most * 0.7, -1 if most > 99 else 0):.0f} {period}s a year)'"
        )
    return count


def _count(cell: object, usual: float) -> float:
    if cell is None or cell != cell or cell == "":
        return usual
    return -1.0 if isinstance(cell, str) else plain_number(cell) or -1.0


def reading_note(header: str, meaning: Meaning, how: str = "") -> str:
    """Nothing for a header that plainly names its parameter."""
    if not meaning.field or not (how or meaning.remark or meaning.rank is Rank.SYNONYM):
        return ""
    remarks = [f"{header!r} is read as {meaning.field.title}", how, meaning.remark]
    return ", ".join(filter(None, remarks))
