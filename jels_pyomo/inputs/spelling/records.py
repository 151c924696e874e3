"""What the columns mean in records of inspected lots, and of sales."""

import re
from collections.abc import Container, Sequence
from dataclasses import dataclass, replace

from jels_pyomo.errors import InputError
from jels_pyomo.inputs.fields import WHOLE, Field, Range, Words, named
from jels_pyomo.inputs.spelling.dates import ORDER_IN_HEADER
from jels_pyomo.inputs.spelling.meaning import Meaning, Rank
from jels_pyomo.inputs.spelling.names import plain
from jels_pyomo.inputs.spelling.units import Unit, phrase_of

_AMOUNT = Range("a finite number, below 1e15 in size", lambda v: abs(v) < 1e15)
INSPECTED = named("inspected", "units inspected", WHOLE, sample=500)
REJECTED = named("rejected", "units rejected", WHOLE, sample=20)
DATE = named("date", "a date", Words("a date", re.compile(r"\d").search), sample="2024-01-31")
QUANTITY = named("quantity", "units sold", _AMOUNT, sample=100)
PRICE = named("price", "money per unit", _AMOUNT, sample=30)

# Not "lot size", since a sample may have been inspected; nor a bare "sales", which may be money.
_SYNONYMS = {
    INSPECTED: "inspected|checked|tested|sampled|samplesize|geprüft|prüfmenge",
    REJECTED: "rejected|rejects|rejections|failed|defectives?|nonconforming|ausschuss",
    DATE: "(?:order|sales?|invoice|ship(?:ping)?|delivery|posting|transaction)?date(?:time)?|day"
    "|(?:week|month|period)(?:start(?:ing)?|end(?:ing)?|beginning|commencing)?|quarter|year|year(?:week|month|quarter)"
    "|timestamp|datum|fecha",
    QUANTITY: "(?:order(?:ed)?|sales)?(?:quantity|qty)|sold|demand|(?:sales)?volume|menge|absatz",
    PRICE: "(?:selling|sales?|net|average|avg)?price|preis|prix|precio",
}
# A column that tells products apart.
PRODUCT_HEADER = re.compile(
    r"(?:sku|stock|product|item|article|artikel|part|material|produkt|ean|upc|gtin|asin)"
    r"(?:code|id|no|nr|num|number|nummer|name|#)?"
)
_COUNTING = ("quantity", "qty", "number", "no", "n", "num", "count", "parts", "total", "#")


@dataclass(frozen=True)
class Kind:
    """A kind of records: the columns that it `needs` and may have, and what a `row` is."""

    name: str
    row: str
    needs: tuple[Field, ...]
    optional: tuple[Field, ...] = ()

    @property
    def fields(self) -> tuple[Field, ...]:
        return self.needs + self.optional

    @property
    def amount(self) -> Field:
        """The column that counts its units."""
        return next(field for field in self.needs if field is not DATE)

    def guess(self, header: str) -> Meaning:
        """
        >>> SALES.guess("Units sold (1000s)").field.name, LOTS.guess("Rejected %").field
        ('quantity', None)
        """
        text = ORDER_IN_HEADER.sub("", header[:200])
        words, asides, unit = phrase_of(text)
        rest = "".join(word for word in words if word not in _COUNTING)
        if unit.quantity and not unit.per and "".join(words) in ("", "sales"):
            rest = "sold"
        for field in self.fields:
            if field is DATE:
                spellings, unit_read = [plain(re.sub(r"\(.*", "", text))], Unit()
            else:
                spellings, unit_read = [] if asides else ["".join(words), rest], unit
            is_named = any(re.fullmatch(_SYNONYMS[field], each) for each in spellings)
            if is_named and _fits(field, unit_read):
                return Meaning(
                    field, Rank.EXACT if field.name in spellings else Rank.SYNONYM, unit_read
                )
        return Meaning()

    def settled(self, header: str, target: str | None) -> Meaning:
        """What the user says that a header means. If they give no unit, the header's own holds."""
        said = self.guess(target or "")
        unit = said.unit or (Unit() if said.field is DATE else phrase_of(header).unit)
        if said.field and not _fits(said.field, unit):
            raise InputError(
                f"{header!r} has a unit that does not fit {said.field.name}, which is "
                f"{said.field.meaning}; convert the values, and take the unit out of the header"
            )
        return replace(said, unit=unit, is_settled=True)

    def positions(
        self, headers: Sequence[str], meanings: Sequence[Meaning], lesser: Container[int] = ()
    ) -> dict[Field, int]:
        """The column of each field. One of the `lesser` is taken only if there is no other."""

        def rank(j: int) -> tuple[int, ...]:
            return j not in lesser, meanings[j].is_settled, meanings[j].rank

        found = {}
        for field in self.fields:
            rivals = [j for j, meaning in enumerate(meanings) if meaning.field is field]
            best = [j for j in rivals if rank(j) == max(map(rank, rivals))]
            cure = (
                f'name one {field.name}, or say which it is, as in --column "HEADER={field.name}"'
            )
            if len(best) > 1:
                both = " and ".join(repr(headers[j]) for j in best[:2])
                raise InputError(f"the columns {both} may each be {field.name}; {cure}")
            if best:
                found[field] = best[0]
            elif field in self.needs:
                seen = ", ".join(repr(header) for header in headers[:30] if header)
                raise InputError(
                    f"no column gives {field.name} ({field.meaning}) among {seen}; {cure}"
                )
        return found


def _fits(field: Field, unit: Unit) -> bool:
    if field is PRICE:
        return not unit.share and unit.per in ("", "unit")
    return not (unit.share or unit.currency or unit.per == "unit")


LOTS = Kind("lots", "lot", (INSPECTED, REJECTED))
SALES = Kind("sales", "period or order", (DATE, QUANTITY), (PRICE,))
