"""Settles the columns of a bus log that is a table.

`--columns` names them all by their order. Otherwise the headings name them, and what the headings leave open
is taken from the cells, as far as they are certain:

- the word is the one column of cells as wide as a word;
- with no headings, the fields are the one run of columns that reads as label, SDI, data and SSM;
- with no headings, a label stands right before the word if it agrees with the words, and one or two columns
  of short names before that are the channel and the bus.

Anything less is refused, with the `--columns` that settles it.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from xpdr.errors import InputError, one_of, quoted
from xpdr.formats.bus_logs.columns import BUS_LOGS, FIELDS, SKIP, ListedColumn, holds_word
from xpdr.formats.bus_logs.source import Encoding
from xpdr.formats.bus_logs.words import WordReader, digits_of
from xpdr.formats.tables.cells import most
from xpdr.formats.tables.columns import Choice, TableColumn
from xpdr.formats.tables.rows import Container
from xpdr.formats.tables.table import Table
from xpdr.formats.tables.time_columns import find_time_columns

Columns = dict[str, TableColumn]

_FIELD_ORDERS = (("label", "sdi", "data", "ssm"), ("label", "sdi", "ssm", "data"))
_MOST_COLUMNS_TO_TRY = 40
_ROWS_THAT_SHOW_A_CHANNEL = 20
_TOO_MANY_WITHOUT_A_LETTER = 16
"""Of so many different numbers in hex, some would have a letter, unless they are all BCD."""
_SALEAE_HEADINGS = ["time [s]", "value"]
_SALEAE = Encoding(label_order="reversed", byte_order="mirrored")
_MAY_HOLD_WORDS = re.compile(r"data|value|payload|hex|dec|bin", re.IGNORECASE)
_MAY_HOLD_VERDICTS = re.compile(r"(rx|word)?[ _]?(status|flags?)", re.IGNORECASE)
_CHANNEL = re.compile(r"[A-Za-z][\w -]*:?|\d{1,5}(\.\d{1,3})?")
_TESTERS_PARITY = re.compile(r"(OK|FAIL) [01]")


class LogTable(Table):
    def __init__(
        self,
        containers: Sequence[Container],
        listed: Sequence[ListedColumn] | None,
        choices: Sequence[Choice],
    ) -> None:
        """`listed` is the user's `--columns`, and `choices` are the `--column`s, which win over it."""
        super().__init__(containers, BUS_LOGS, choices)
        if not self.sample:
            raise self.refusal(self.flaws[0]) if self.flaws else self._unknown_shape()
        if listed:
            self._assign_listed(listed)
        else:
            self._leave_out_empty_columns()
            self._find_word()
            self._find_verdicts()
        self._check_fit("the columns that were named" if listed or choices else "its headings")
        find_time_columns(self, is_optional=True)
        if not listed:
            self._find_channel()
            self._check_radix()
        self.words = WordReader(self, self.columns)

    @property
    def encoding(self) -> Encoding:
        """How its words are presented, as far as the log itself shows."""
        if [heading.lower() for heading in self.headings if heading] == _SALEAE_HEADINGS:
            return _SALEAE
        if {"word", "label"} <= self.columns.keys():
            return Encoding(label_order=self.words.label_order() or "natural")
        return Encoding()

    @property
    def is_settled(self) -> bool:
        """Whether a live pipe has sent enough. A first column of `0` may yet turn out to be the time."""
        channel = self.columns.get("channel")
        if self.has_known_headings or not channel or channel.place or self.is_named("channel"):
            return True
        return len(self.sample) >= _ROWS_THAT_SHOW_A_CHANNEL or not all(map(str.isdecimal, self.cells_at(0)))

    def listing(self, columns: Columns) -> str:
        """The value of `--columns` that names these columns."""
        radixes = WordReader(self, columns).radixes
        listed = [ListedColumn(SKIP)] * len(self.headings)
        for name, column in columns.items():
            listed[column.place] = ListedColumn(name, radixes.get(name) or column.unit or "")
        return ",".join(map(str, listed))

    def option(self, column: TableColumn) -> str:
        """`--columns` is shown unless `--column` is in use, because every command spells it alike."""
        return super().option(column) if self.choices else self._columns_option(self._with(column))

    def option_without(self, name: str) -> str:
        if self.choices:
            return super().option_without(name)
        return self._columns_option({other: each for other, each in self.columns.items() if other != name})

    def _columns_option(self, columns: Columns) -> str:
        return f"--columns {self.listing(columns | (self._channel_columns(columns) or {}))}"

    def _with(self, *columns: TableColumn) -> Columns:
        places = {column.place for column in columns}
        others = {name: each for name, each in self.columns.items() if each.place not in places}
        return others | {column.name: column for column in columns}

    def _assign_listed(self, listed: Sequence[ListedColumn]) -> None:
        self.headings += [""] * (len(listed) - len(self.headings))
        chosen = {each.place for name, each in self.columns.items() if self.is_named(name)}
        unnamed = [spec.name for spec in BUS_LOGS.specs if not self.is_named(spec.name)]
        for name in unnamed:
            self.leave_out(name)
        for place, (name, unit) in enumerate(listed):
            if name in unnamed and place not in chosen:
                column = self.column_at(name, place)
                self.assign(column._replace(unit=unit or column.unit or ""))

    def _leave_out_empty_columns(self) -> None:
        """Analysers write `n/a` all down a column that is switched off."""
        for name, column in self.columns.items():
            if name in ("word", *FIELDS, "error", "delta") or self.cells_at(column.place):
                continue
            is_part_of_the_data = any(
                row.cells[column.place : column.place + 1] == ["-"] for row in self.sample
            )
            if not (name == "sdi" and is_part_of_the_data):
                self.leave_out(name)

    def _find_word(self) -> None:
        if holds_word(self.columns):
            return
        if self.has_known_headings or not (runs := list(self._runs_of_fields())):
            self._find_whole_word()
            return
        # In `7 1 203 0 11170 3`, the first four cells read as fields too. The word is what ends the row.
        runs = [
            run for run in runs if max(each.place for each in run.values()) == len(self.headings) - 1
        ] or runs
        if len(runs) > 1:
            options = one_of(self._columns_option(self._with_time(run)) for run in runs)
            raise InputError(f"its fields could be in several places; choose {options}")
        for column in runs[0].values():
            self.assign(column)

    def _runs_of_fields(self) -> Iterator[Columns]:
        for start in range(min(len(self.headings) - 3, _MOST_COLUMNS_TO_TRY)):
            for order in _FIELD_ORDERS:
                run = {name: self.column_at(name, place) for place, name in enumerate(order, start)}
                is_wide = any(len(cell) > 2 for cell in self.cells_at(run["data"].place))
                if not (is_wide and self._fits(run)):
                    continue
                if most(re.fullmatch(r"[01](\.0)?|\D+[01]?", cell) for cell in self.cells_at(start + 4)):
                    run["parity"] = self.column_at("parity", start + 4)
                yield run

    def _find_whole_word(self) -> None:
        if self.is_named("word"):
            raise self._unknown_shape()
        # Under a heading such as Data or Ch1, only the cells can show that these are whole words.
        vague = [each.place for name, each in self.columns.items() if name in ("data", "channel", "bus")]
        wide = [place for place in sorted([*self.free_places(), *vague]) if self._is_wide(place)]
        for name, column in self.columns.items():
            if name in ("channel", "bus") and column.place in wide:
                self.leave_out(name)
        columns = [self.column_at("word", place) for place in wide[:_MOST_COLUMNS_TO_TRY]]
        found = list(filter(self._is_hex_or_binary, columns)) or list(filter(self._is_decimal_word, columns))
        if not found:
            raise self._unknown_shape()
        if len(found) > 1:
            options = one_of(self._columns_option(self._with_time(self._with(each))) for each in found)
            raise InputError(f"several of its columns could hold words; choose {options}")
        self.assign(found[0])
        if not self.has_known_headings and found[0].place - 1 in self.free_places():
            label = self.column_at("label", found[0].place - 1)
            if WordReader(self, self._with(label)).label_order():
                self.assign(label)

    def _is_wide(self, place: int) -> bool:
        """Whether enough cells are too wide for anything but whole words."""
        texts = [digits_of(cell).text for cell in self.cells_at(place)]
        wide = [text for text in texts if re.fullmatch(r"[0-9a-f]{7,8}|\d{9,11}|[01]{24,32}", text)]
        return bool(wide) and 4 * len(wide) >= len(texts)

    def _is_hex_or_binary(self, column: TableColumn) -> bool:
        cells = self.cells_at(column.place)
        return any(re.fullmatch(r"[01 _]{24,}|(?=.*[a-fx])[0-9a-fxh $_]+", cell.lower()) for cell in cells)

    def _is_decimal_word(self, column: TableColumn) -> bool:
        """A long number could be a time or a count, unless its heading or its parity says otherwise."""
        return (
            bool(_MAY_HOLD_WORDS.search(column.heading))
            or WordReader(self, {"word": column}).has_good_parity()
        )

    def _find_verdicts(self) -> None:
        """A column called Status may as well hold the SSM, which is no reason to keep a word out."""
        if "error" in self.columns or self.is_named("error"):
            return
        for place in self.free_places():
            are_verdicts = all(
                re.search(r"\bok|good|err|par|gap", cell, re.I) for cell in self.cells_at(place)
            )
            if are_verdicts and _MAY_HOLD_VERDICTS.fullmatch(self.headings[place]):
                self.assign(self.column_at("error", place))
                return

    def _find_channel(self) -> None:
        if (columns := self._channel_columns(self.columns)) is None:
            raise self._unknown_shape()
        for column in columns.values():
            self.assign(column)

    def _channel_columns(self, columns: Columns) -> Columns | None:
        """With no headings, what the columns before the word hold. None if they could be anything."""
        parity = self.cells_at(columns["parity"].place) if "parity" in columns else []
        # Arinc429Tester has the label's period there.
        if (
            self.has_known_headings
            or self.is_named("channel")
            or most(map(_TESTERS_PARITY.fullmatch, parity))
        ):
            return {}
        taken = {column.place for column in columns.values()}
        end = min((columns[name].place for name in ("word", "label") if name in columns), default=0)
        places = [place for place in range(end) if place not in taken and self.cells_at(place)]
        if places[:1] == [0] and self._counts_rows(0):
            del places[0]
        if len(places) > 2 or not all(
            most(map(_CHANNEL.fullmatch, self.cells_at(place))) for place in places
        ):
            return None
        return {
            name: self.column_at(name, place) for name, place in zip(("channel", "bus"), places, strict=False)
        }

    def _counts_rows(self, place: int) -> bool:
        cells = self.cells_at(place)
        return all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells) > 1

    def _fits(self, columns: Columns) -> bool:
        return most(error is None for error in WordReader(self, columns).errors_in_sample())

    def _check_fit(self, source: str) -> None:
        """A log may start with much damage, so a quarter of the rows from the first good one on will do."""
        if not holds_word(self.columns):
            raise self._unknown_shape()
        errors = WordReader(self, self.columns).errors_in_sample()
        if None in errors and 4 * errors.count(None) >= len(errors) - errors.index(None):
            return
        row, error = next((row, error) for row, error in zip(self.sample, errors, strict=True) if error)
        raise InputError(
            f"{source} do not fit: {self.position(row.number)}: {error}; name its columns with --columns"
        )

    def _check_radix(self) -> None:
        data = self.columns.get("data")
        if not data or data.unit or WordReader(self, self.columns).radixes["data"] != "hex":
            return
        values = set(self.cells_at(data.place))
        if len(values) >= _TOO_MANY_WITHOUT_A_LETTER and all(map(str.isdecimal, values)):
            options = one_of(self.option(data._replace(unit=radix)) for radix in ("hex", "dec"))
            raise InputError(f"its data could be hex or decimal; choose {options}")

    def _unknown_shape(self) -> InputError:
        if self.is_binary:
            return InputError("it is neither a log in text nor a Chapter 10 file")
        if not self.sample:
            return InputError("it holds no ARINC 429 words, only titles")
        row = self.sample[len(self.sample) // 2]
        example = f"{self.position(row.number)} is {quoted(' '.join(row.cells))}"
        cause = f"it holds no ARINC 429 words in a known shape ({example})"
        if likely := self.columns if holds_word(self.columns) else self._likely_columns():
            return InputError(f"{cause}; name its columns, which may be {self._columns_option(likely)}")
        return InputError(f"{cause}; name its columns with --columns: a word, or a label, data and ssm")

    def _likely_columns(self) -> Columns | None:
        """For a message only: the known columns, and the first other one that completes a word."""
        places = [place for place in self.free_places()[:_MOST_COLUMNS_TO_TRY] if not self._counts_up(place)]
        for name in ("word", *FIELDS):
            for place in reversed(places):
                columns = self._with(self.column_at(name, place))
                is_possible = name not in self.columns and (name != "word" or self._is_wide(place))
                if is_possible and holds_word(columns) and self._fits(columns):
                    return self._with_time(columns)
        return None

    def _counts_up(self, place: int) -> bool:
        return self.cells_at(place)[:2] in (["0", "1"], ["1", "2"])

    def _with_time(self, columns: Columns) -> Columns:
        """For a message only: these columns, and the time if it can be found."""
        for column in columns.values():
            self.assign(column)
        with suppress(InputError):
            find_time_columns(self, is_optional=True)
        return self.columns
