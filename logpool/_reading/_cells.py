"""From a path or an upload to rows of cells."""

import codecs
import csv
import datetime
import io
import os
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

MAX_BYTES = 10_000_000
MAX_UNPACKED_BYTES = 50_000_000
MAX_CELLS = 1_000_000

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060\x1a]")
_NUMBER_LIKE = re.compile(r"[^\w;|\t]*\d[^;|\t]*")
# Other code pages, read as Western, give runs of accents, or symbols inside words.
_NOT_WESTERN = re.compile(r"[\ufffd¨¦¸ƒ]|[¡-ÿŒŽŠ]{4}|[ÂÃ][\x80-¿]|[a-z][‡ˆ‰ŠŒŽŸ£¥³¹]\w")
_SAVE_AS = "Save it as .xlsx or CSV"


@dataclass(frozen=True)
class Cell:
    """One cell, at the row and column (from 1) where a spreadsheet shows it."""

    text: str
    row: int
    column: int
    #: The number that a workbook stores, which needs no parsing.
    number: float | None = None
    #: Why the cell cannot serve as a number, whatever its text looks like.
    fault: str | None = None


Row: TypeAlias = list[Cell]


@dataclass(frozen=True)
class Sheet:
    """The rows that hold anything. A workbook's sheet has no `delimiter`."""

    name: str
    rows: list[Row]
    delimiter: str | None = None


def read_sheets(source: Any, encoding: str | None) -> list[Sheet]:
    """Every sheet of a workbook, or the one table of a text file."""
    content = _content(source)
    if len(content) > MAX_BYTES:
        raise ValueError(
            f"the file is over the limit of {MAX_BYTES // 10**6} MB. Copy the "
            "experts' answers to a file of their own"
        )
    if isinstance(content, str):
        return [_delimited(content)]
    if content.startswith(b"PK\x03\x04"):
        return _workbook(content)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"this is an old .xls file, or has a password. {_SAVE_AS}")
    return [_delimited(_decode(content, encoding))]


def _content(source: Any) -> bytes | str:
    """What the source holds, reading no more than just past the limit."""
    if isinstance(source, str) and "\n" in source:
        raise ValueError("source must be a path: wrap a table's text in io.StringIO")
    if isinstance(source, str | os.PathLike):
        with Path(source).expanduser().open("rb") as file:
            return file.read(MAX_BYTES + 1)
    if isinstance(source, bytes | bytearray | memoryview):
        return bytes(source[: MAX_BYTES + 1])
    if hasattr(source, "read"):
        if getattr(source, "seekable", bool)():
            source.seek(0)  # so that a notebook cell can be run twice
        try:
            return source.read(MAX_BYTES + 1)
        except UnicodeDecodeError:
            raise ValueError(
                "source was opened in the wrong encoding: open it with mode 'rb'"
            ) from None
    upload = getattr(source, "value", source)
    if isinstance(upload, Mapping) and "content" in upload:
        return _content(upload["content"])
    if isinstance(upload, tuple | list) and all(isinstance(f, Mapping) for f in upload):
        if len(upload) != 1:
            raise ValueError(f"the upload holds {len(upload)} files: upload one")
        return _content(upload[0])
    raise TypeError(
        "source must be a path, bytes, an open file or a FileUpload, "
        f"not {type(source).__name__}"
    )


def _decode(content: bytes, encoding: str | None) -> str:
    marked = next((e for mark, e in _MARKS.items() if content.startswith(mark)), None)
    if not (marked or encoding) and content[:200].count(0) > len(content[:200]) / 5:
        little = content[1::2].count(0) > content[::2].count(0)
        marked = "utf-16-le" if little else "utf-16-be"
    declared = marked or encoding
    try:
        return content.decode(declared or "utf-8")
    except LookupError:
        raise ValueError(f"encoding={encoding!r} is not one Python knows") from None
    except UnicodeDecodeError as error:
        row = content[: error.start].count(b"\n") + 1
    if not declared:
        text = content.decode("cp1252", errors="replace")
        odd = _NOT_WESTERN.search(text)
        if not odd:
            return text
        row = text[: odd.start()].count("\n") + 1
    raise ValueError(
        f"row {row} is not {declared or 'UTF-8 or Windows-1252'} text. Pass its "
        "encoding, such as encoding='cp1251', or save the file as 'CSV UTF-8'"
    )


def tidy(text: str) -> str:
    """Text without stray or invisible spaces, and with accents in one form."""
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())


def fold(text: str) -> str:
    """The form in which two spellings of one name are equal."""
    return unicodedata.normalize("NFKC", tidy(text)).casefold().rstrip(".?:*") or text


def _split(text: str, delimiter: str, *, strict: bool) -> list[list[str]]:
    lines = io.StringIO(text, newline=None)
    rows: list[list[str]] = []
    try:
        rows.extend(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        if strict:
            raise ValueError(
                f"row {len(rows) + 1} has an enormous cell. Close any open quotation "
                "mark"
            ) from None
    return rows


def _delimited(text: str) -> Sheet:
    text = _INVISIBLE.sub("", text)
    if binary := re.search("[\0-\x08]", text):
        line = text[: binary.start()].count("\n") + 1
        raise ValueError(f"row {line} holds binary data, not text. {_SAVE_AS}")

    def numbers(delimiter: str) -> int:
        rows = _split(text[:50_000], delimiter, strict=False)
        return sum(bool(_NUMBER_LIKE.fullmatch(c.strip())) for r in rows for c in r)

    delimiter = max(",;\t|", key=numbers)
    rows = []
    for i, fields in enumerate(_split(text, delimiter, strict=True), 1):
        # An unclosed quotation mark in a note would swallow the experts below it.
        swallowed = rf"\n.*(?:{re.escape(delimiter)}[ \d.,%+-]*\d.*?){{2}}"
        if any(re.search(swallowed, field[:500]) for field in fields):
            raise ValueError(
                f"row {i} has a quotation mark that runs on into the next rows. "
                "Close it or remove it"
            )
        if any(field.strip() for field in fields):
            rows.append([Cell(tidy(f), i, j) for j, f in enumerate(fields, 1)])
    return Sheet("", rows, delimiter)


def _workbook(content: bytes) -> list[Sheet]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            # zipfile never unpacks more than the size that an entry declares.
            size = sum(entry.file_size for entry in archive.infolist())
        sheets = _worksheets(content) if size <= MAX_UNPACKED_BYTES else None
    except ImportError:
        raise
    except Exception as error:  # damage surfaces as almost any kind of exception
        raise ValueError(
            f"the file is damaged, or is not an .xlsx workbook ({error}). {_SAVE_AS}"
        ) from error
    if sheets is None:
        raise ValueError(
            f"the workbook unpacks past the limit of {MAX_UNPACKED_BYTES // 10**6} MB "
            f"or {MAX_CELLS:,} cells. Copy the experts' answers to a new workbook"
        )
    return sheets


def _worksheets(content: bytes) -> list[Sheet] | None:
    """The sheets, or None once they pass `MAX_CELLS`."""
    from openpyxl import load_workbook

    def load(*, values: bool) -> Any:
        return load_workbook(io.BytesIO(content), read_only=True, data_only=values)

    sheets, count = [], 0
    with (
        # openpyxl warns about styles and extensions, which hold no answers.
        warnings.catch_warnings(action="ignore", category=UserWarning),
        closing(load(values=True)) as stored,
        closing(load(values=False)) as typed,
    ):
        for values, formulas in zip(stored.worksheets, typed.worksheets, strict=True):
            values.reset_dimensions()  # the declared extent is often wrong
            formulas.reset_dimensions()
            rows = []
            for i, pair in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
                count += len(pair[0]) or 1
                if count > MAX_CELLS:
                    return None
                cells = enumerate(zip(*pair, strict=True), 1)
                row = [_cell(value, formula, i, j) for j, (value, formula) in cells]
                if any(cell.text for cell in row):
                    rows.append(row)
            sheets.append(Sheet(values.title, rows))
    return sheets


def _cell(stored: Any, typed: Any, row: int, column: int) -> Cell:
    value = stored.value
    if value is None and typed.data_type == "f" and stored.data_type != "str":
        fault = "is a formula with no stored value. Open the workbook and save it again"
        text = typed.value if isinstance(typed.value, str) else "=…"
        return Cell(text, row, column, fault=fault)
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        fault = "is a date or a time. Format the cell as a number and type it again"
        return Cell(str(value).removesuffix(" 00:00:00"), row, column, fault=fault)
    if isinstance(value, int | float) and not isinstance(value, bool):
        # A % in quotes or after a backslash is a label, and does not scale the number.
        percent = "%" in re.sub(r'"[^"]*"|[\\_*].', "", stored.number_format or "")
        text = f"{100 * value:.15g}%" if percent else f"{value:.15g}"
        return Cell(text, row, column, number=float(value))
    return Cell("" if value is None else tidy(str(value)), row, column)
