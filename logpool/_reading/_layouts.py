"""From rows of cells, in any of the layouts, to what each expert stated."""

import re
from dataclasses import dataclass, field
from typing import Literal

from logpool._reading._cells import Cell, Row, Sheet, fold
from logpool._reading._labels import Label, are_labels, is_label, meanings, role, word
from logpool._reading._numbers import is_blank, readings

#: How far down a sheet the header may be, in rows that hold anything.
_HEADER_ROWS = 100


@dataclass
class Expert:
    """One expert's answers, and the rows or the column that they are in."""

    name: str
    place: str
    answers: list[tuple[Label, Cell]] = field(default_factory=list)

    def __str__(self) -> str:
        return f"{self.place}, expert {self.name!r}"


@dataclass
class Panel:
    """The experts, the cells that label their answers, and what was left out."""

    experts: list[Expert] = field(default_factory=list)
    labels: list[Cell] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Header:
    """Where a table starts. `key` is the column of labels, where they run down."""

    index: int
    layout: Literal["wide", "transposed", "long"]
    key: int = 0


def _at(row: Row, j: int) -> Cell:
    return row[j] if j < len(row) else Cell("", row[0].row, j + 1)


def _find(header: Row, *roles: str) -> int | None:
    """The first column with the first of these roles that any column has."""
    return next((j for r in roles for j, c in enumerate(header) if role(c) == r), None)


def _letters(column: int) -> str:
    rest, last = divmod(column - 1, 26)
    return (_letters(rest) if rest else "") + chr(ord("A") + last)


def find_header(rows: list[Row]) -> Header | None:
    """The first row that heads a table, below any title."""
    for i, row in enumerate(rows[:_HEADER_ROWS][: len(rows) - 1]):
        key = _find(row, "probability", "quantile")
        if key is not None and _value_column(row, key) is not None:
            return Header(i, "long", key)
        if key is None:
            used = (j for j, c in enumerate(rows[i + 1]) if c.text)
            key = next((j for j in used if role(_at(row, j)) != "question"), 0)
        corner, below = _at(row, key), [_at(r, key) for r in rows[i + 1 : i + 200]]
        named = role(corner) in ("probability", "quantile")
        fractions = not all(c.text.isdigit() for c in below if is_label(c))
        down = (
            not is_label(corner)
            and any(cell.text for cell in row if cell is not corner)
            and (named or is_label(below[0]) or role(below[0]) == "question")
            and are_labels(below, expected=named or fractions)
        )
        expected = _find(row, "expert") is not None or not (i or row[0].text)
        if are_labels(row, expected=expected) and not (down and named):
            return Header(i, "wide")
        if down:
            return Header(i, "transposed", key)
    return None


def _value_column(header: Row, key: int) -> int | None:
    j = _find(header, "value", "quantile")
    return None if j == key else j


def read_panel(sheet: Sheet, found: Header, question: object) -> Panel:
    """The experts' answers to one question, still as cells."""
    header, *rows = sheet.rows[found.index :]
    repeated = [cell.text.casefold() for cell in header]
    rows = [row for row in rows if [c.text.casefold() for c in row] != repeated]
    rows = [row for row in rows if not _is_aside(row)]
    panel = Panel()
    _check_widths(header, rows, sheet, found, panel)
    asked = _find(header, "question") is not None
    rows = _pick(header, rows, question)
    if found.layout == "transposed":
        table = [header, *rows]
        columns = [found.key] + [
            j
            for j in range(max(map(len, table)))
            if (j > found.key or (j < found.key and header[j].text))
            and role(_at(header, j)) not in ("notes", "question")
        ]
        header, *rows = ([_at(row, j) for row in table] for j in columns)
        asked |= _find(header, "question") is not None
        rows = _pick(header, rows, question)
    if question is not None and not asked:
        raise ValueError(
            f"question={question!r} was given, but no column is headed 'question'. "
            "If each question has a sheet of its own, pass sheet= instead"
        )
    _note_units(header, rows, panel)
    if found.layout == "long":
        _read_long(header, rows, found.key, panel)
    else:
        _read_wide(header, rows, found.layout == "transposed", panel)
    for expert in [expert for expert in panel.experts if not expert.answers]:
        panel.remarks.append(f"{expert}: left out, as there are no answers")
    panel.experts = [expert for expert in panel.experts if expert.answers]
    if not panel.experts:
        raise ValueError(f"there are no answers below row {header[0].row}")
    return panel


def _is_aside(row: Row) -> bool:
    """Whether the row is a comment, or holds only units such as "(kg)"."""
    if row[0].text.startswith("#"):
        return not any(map(readings, row[1:]))
    return all(is_blank(c) or re.fullmatch(r"[(\[]\D*[)\]]", c.text) for c in row)


def _check_widths(
    header: Row, rows: list[Row], sheet: Sheet, found: Header, panel: Panel
) -> None:
    """Catch rows whose answers may have slid into the wrong columns."""
    last = max(
        (
            j
            for j, cell in enumerate(header)
            if is_label(cell)
            or role(cell) in ("value", "quantile", "probability")
            or (found.layout == "transposed" and cell.text and role(cell) != "notes")
        ),
        default=0,
    )
    needed = max(
        (j for j in range(last + 1) if word(header[j]) not in ("lower", "upper")),
        default=0,
    )
    for row in rows:
        place = f"row {row[0].row} ({_at(row, _find(header, 'expert') or 0).text!r})"
        shifted = sheet.delimiter is not None and len(row) > len(header)
        for j, cell in enumerate(row[last + 1 :], last + 1):
            if readings(cell) and (shifted or not _at(header, j).text):
                raise ValueError(
                    f"{place} has more cells than the header has headings, with "
                    f"{cell.text!r} left over. Add a heading, or put quotation marks "
                    "round any number or name with a comma in it"
                )
        if sheet.delimiter and len(row) <= needed and any(map(readings, row[1:])):
            panel.remarks.append(
                f"{place} is shorter than the header, so its last answers are taken "
                "to be the blank ones. Give every blank answer an empty cell"
            )


def _pick(header: Row, rows: list[Row], question: object) -> list[Row]:
    """The rows of one question, if there is a column of questions."""
    j = _find(header, "question")
    if j is None or not any(_at(row, j).text for row in rows):
        return rows
    rows = [row for row in rows if sum(bool(cell.text) for cell in row) > 1]
    names: dict[str, str] = {}
    for cell in (_at(row, j) for row in rows):
        if not cell.text:
            raise ValueError(
                f"row {cell.row}, column {_letters(cell.column)}: the question is "
                "blank. Repeat it for every answer, and do not merge the cells"
            )
        names.setdefault(fold(cell.text), cell.text)
    if question is None and len(names) <= 1:
        return rows
    wanted = None if question is None else fold(str(question))
    if wanted not in names:
        fault = (
            "there are several" if wanted is None else f"{question!r} is not among the"
        )
        raise ValueError(
            f"{fault} questions in the file. Pass one of "
            f"{list(names.values())[:30]} as question="
        )
    return [row for row in rows if fold(_at(row, j).text) == wanted]


def _name_column(header: Row, rows: list[Row], taken: set[int]) -> int:
    named = [j for j, cell in enumerate(header) if role(cell) == "expert"]
    if named:
        return min(named, key=lambda j: "expert" not in header[j].text.casefold())
    free = [
        j
        for j in range(min(taken))
        if role(header[j]) != "question" and any(_at(row, j).text for row in rows)
    ]
    if len(free) != 1:
        raise ValueError(
            f"row {header[0].row}: it is not clear which column names the experts. "
            "Head it 'expert'"
        )
    return free[0]


def _note_unread(header: Row, rows: list[Row], read: set[int], panel: Panel) -> None:
    """Remark on numbers under a heading that may be a mistyped label."""
    for j, heading in enumerate(header):
        index = not heading.text and j < min(read)
        if j in read or index or role(heading) in ("notes", "question"):
            continue
        cells = [_at(row, j) for row in rows if not is_blank(_at(row, j))]
        if 2 * sum(bool(readings(cell)) for cell in cells) > len(cells):
            if heading.fault:
                raise ValueError(f"row {heading.row}: {heading.text!r} {heading.fault}")
            panel.remarks.append(
                f"row {heading.row}: the numbers headed {heading.text!r} are not used. "
                "If they are answers, head them like 5%, median, lower, mean or sd"
            )


def _note_units(header: Row, rows: list[Row], panel: Panel) -> None:
    """Remark on a column of units that are not all the same."""
    for j, heading in enumerate(header):
        if fold(heading.text) not in ("unit", "units"):
            continue
        first, *rest = [c for r in rows if not is_blank(c := _at(r, j))] or [heading]
        if other := next((c for c in rest if fold(c.text) != fold(first.text)), None):
            panel.remarks.append(
                f"row {other.row}: the unit is {other.text!r}, but in row {first.row} "
                f"it is {first.text!r}. Nothing is converted, so use one unit"
            )


def _unnamed(place: str) -> ValueError:
    return ValueError(
        f"{place}: there are answers but no expert's name. Give the name beside "
        "every answer, and do not merge the cells"
    )


def _heads_a_table(name: Cell, heading: Cell, expert: Expert) -> bool:
    """Whether a row named like a heading has labels where its answers should be."""
    cells = [cell for _, cell in expert.answers]
    return are_labels(cells, expected=fold(name.text) == fold(heading.text))


def _read_wide(header: Row, rows: list[Row], transposed: bool, panel: Panel) -> None:
    labels = {j: m for j, m in enumerate(meanings(header)) if m is not None}
    if not labels:
        raise ValueError(f"there are no answers below row {header[0].row}")
    names = 0 if transposed else _name_column(header, rows, set(labels))
    panel.labels = [header[j] for j in labels]
    _note_unread(header, rows, {names, *labels}, panel)
    seen: dict[str, Expert] = {}
    for row in rows:
        name = _at(row, names)
        place = f"column {_letters(name.column)}" if transposed else f"row {name.row}"
        expert = Expert(name.text, place)
        answers = [(label, _at(row, j)) for j, label in labels.items()]
        expert.answers = [answer for answer in answers if not is_blank(answer[1])]
        if not name.text:
            if expert.answers:
                raise _unnamed(place)
        elif role(name) == "expert" and _heads_a_table(name, header[names], expert):
            raise ValueError(
                f"{place} looks like the header of a second table. Keep one table, "
                "with every probability as a heading, and leave blank what was not "
                "asked"
            )
        elif role(name) == "summary":
            panel.remarks.append(f"{place}: {name.text!r} is left out, as a summary")
        elif (first := seen.setdefault(fold(name.text), expert)) is not expert:
            raise ValueError(
                f"{expert}: the name is repeated from {first.place}. Give each expert "
                "a different name, or add a 'question' column"
            )
    panel.experts = list(seen.values())


def _read_long(header: Row, rows: list[Row], key: int, panel: Panel) -> None:
    values = _value_column(header, key) or 0
    limits = {
        j: m for j, c in enumerate(header) if (m := word(c)) in ("lower", "upper")
    }
    names = _name_column(header, rows, {key, values})
    _note_unread(header, rows, {names, key, values, *limits}, panel)
    panel.labels = [_at(row, key) for row in rows]
    seen: dict[str, Expert] = {}
    places: dict[str, list[int]] = {}
    for row, label in zip(rows, meanings(panel.labels), strict=True):
        name, value, cell = _at(row, names), _at(row, values), _at(row, key)
        if not name.text and is_blank(value):
            continue
        if not name.text:
            raise _unnamed(f"row {name.row}")
        if role(name) == "summary":
            panel.remarks.append(
                f"row {name.row}: {name.text!r} is left out, as a summary"
            )
            continue
        expert = seen.setdefault(fold(name.text), Expert(name.text, ""))
        places.setdefault(expert.name, []).append(name.row)
        if not is_blank(value):
            if label is None:
                fault = "is not a probability. Write it like 0.05, 5% or median"
                raise ValueError(
                    f"row {name.row}, expert {name.text!r}: {cell.text!r} "
                    f"{cell.fault or fault}"
                )
            expert.answers.append((label, value))
        stated = [(str(limit), _at(row, j)) for j, limit in limits.items()]
        expert.answers += [answer for answer in stated if not is_blank(answer[1])]
    panel.experts = list(seen.values())
    for expert in panel.experts:
        numbers = places[expert.name]
        listed = ", ".join(map(str, numbers[:9])) + "…" * (len(numbers) > 9)
        expert.place = f"row{'s' * (len(numbers) > 1)} {listed}"
