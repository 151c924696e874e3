"""Records of lots or sales in a file, read in the steps of any other table."""

from collections.abc import Mapping
from dataclasses import replace

from jels_pyomo.files.account import opening
from jels_pyomo.files.reading.layout import Layout
from jels_pyomo.files.reading.place import Names, Vocabulary
from jels_pyomo.files.reading.rows import BARE
from jels_pyomo.files.source import Source
from jels_pyomo.files.table import Reading, listed, read_with
from jels_pyomo.inputs.fields import Field
from jels_pyomo.inputs.spelling.dates import ORDER_IN_HEADER, period_named
from jels_pyomo.inputs.spelling.meaning import Meaning
from jels_pyomo.inputs.spelling.names import plain
from jels_pyomo.inputs.spelling.records import DATE, PRODUCT_HEADER, Kind
from jels_pyomo.inputs.spelling.units import Unit
from jels_pyomo.studies.fitting.records import Sheet


class RecordsFile:
    """`targets` says what headers mean, in this file or the other; `used` has those found here."""

    def __init__(
        self,
        source: Source,
        kind: Kind,
        sheet: str | None,
        encoding: str | None,
        targets: Mapping[str, str | None],
        by: str | None = None,
    ) -> None:
        self._kind, self._by = kind, by
        targets = {**targets, by: None} if by else targets
        self._targets = {k: v for k, v in targets.items() if v is None or kind.guess(v).field}
        vocabulary = Vocabulary(
            lambda text, _: kind.guess(text),
            wanted=" or ".join(field.name for field in kind.needs),
            example=f"HEADER={kind.needs[0].name}",
            row=kind.row,
            verb="used",
            needs=frozenset(kind.needs),
        )
        given = {key: kind.settled(key, target) for key, target in self._targets.items()}
        self._names = Names(given, vocabulary)
        self.used: set[str] = set()
        self._at: dict[Field, int] = {}
        self._renamed: dict[str, str] = {}
        reading = read_with(source, self._names, self._meanings, sheet, encoding)
        # `fit` says what becomes of a row without values.
        notes = [note for note in reading.notes if not note.endswith(BARE)]
        self.reading: Reading = replace(reading, notes=notes)

    def _meanings(self, layout: Layout) -> list[Meaning]:
        """The date is a label to the steps that follow, since a total's name stands there too."""
        columns, meanings, said = layout.columns, [], []
        for column in columns:
            key = self._names.key_of(column.header) or self._names.key_of(column.full_header)
            target = self._targets[key] if key else None
            said.append(f"{target or ''} {column.full_header}")
            self.used |= {key} if key else set()
            meanings.append(
                self._kind.settled(column.full_header, target)
                if key
                else self._kind.guess(column.full_header)
            )
        shared = {j for j, column in enumerate(columns) if column.is_shared}
        meanings = [
            Meaning() if j in shared and m.field is DATE else m for j, m in enumerate(meanings)
        ]
        self._at = self._kind.positions(
            [column.full_header for column in columns], meanings, shared
        )
        chosen = [Meaning()] * len(columns)
        for column in columns:
            if self._by and self._by in map(
                self._names.key_of, (column.header, column.full_header)
            ):
                self._renamed[column.place] = self._by
        for field, j in self._at.items():
            order, unit = ORDER_IN_HEADER.search(said[j]), meanings[j].unit
            aside = f"per {unit.period}" if unit.period else ""
            if field is DATE:
                period = period_named(said[j])
                aside = " ".join(
                    [*([f"({period})"] if period else []), *([order[0]] if order else [])]
                )
            self._renamed[columns[j].place] = f"{field.name} {aside}".strip()
            if field is not DATE:
                chosen[j] = Meaning(field, unit=Unit(scale=unit.scale), is_settled=True)
        return chosen

    @property
    def sheet(self) -> Sheet:
        """The columns that are used, under `fit`'s names for them, and any that name products."""
        names = {
            c.name: self._renamed.get(c.place, c.header)
            for c in self.reading.columns
            if c.place in self._renamed or (c.name and PRODUCT_HEADER.fullmatch(plain(c.header)))
        }
        frame = self.reading.frame[list(names)].rename(columns=names)
        return Sheet(frame, self.reading.source, self.reading.name_row)

    @property
    def account(self) -> str:
        """Which column was read as what."""
        columns = [column for column in self.reading.columns if column.header]
        used = [
            f"{c.header!r} as {self._renamed[c.place]}" for c in columns if c.place in self._renamed
        ]
        unused = [repr(c.header) for c in columns if c.place not in self._renamed]
        lines = [opening(self.reading), f"  Used: {', '.join(used)}"]
        if unused:
            lines.append(f"  Not used: {listed(unused)}")
        return "\n".join(lines)
