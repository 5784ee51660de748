"""Experts' opinions from a spreadsheet."""

import math
import warnings
from typing import Any

import pandas as pd

from logpool._backend import AccuracyWarning, Distribution
from logpool._elicitation.api import (
    checked_limits,
    family_name,
    fit_and_miss,
    match_moments,
    unused_quantile_miss,
)
from logpool._reading._cells import Sheet, fold, read_sheets
from logpool._reading._labels import Label
from logpool._reading._layouts import Expert, Header, find_header, read_panel
from logpool._reading._numbers import Numbers

#: Each expert takes some hundredths of a second to fit.
_MOST_EXPERTS = 1000


def _table(sheets: list[Sheet], name: str | None) -> tuple[Sheet, Header]:
    """The named sheet, or else the only one that holds a table of answers."""
    if name is not None:
        if any(sheet.delimiter for sheet in sheets):
            raise ValueError(f"sheet={name!r} was given, but a text file has no sheets")
        names = [sheet.name for sheet in sheets]
        wanted = fold(str(name))
        sheets = [sheet for sheet in sheets if fold(sheet.name) == wanted]
        if not sheets:
            raise ValueError(f"sheet must be one of {names}, not {name!r}")
    tables = [(s, header) for s in sheets if (header := find_header(s.rows))]
    if len(tables) > 1:
        names = [sheet.name for sheet, _ in tables]
        raise ValueError(f"several sheets hold answers. Pass one of {names} as sheet=")
    if tables:
        return tables[0]
    first = next((sheet.rows[0] for sheet in sheets if sheet.rows), None)
    if first is None:
        raise ValueError("the file is empty")
    raise ValueError(
        f"no header with answers below it was found: row {first[0].row} is "
        f"{[cell.text[:40] for cell in first[:8]]}. Head the columns like "
        "'expert, 5%, 50%, 95%', 'expert, mean, sd' or 'expert, probability, value', "
        "and separate them with commas, semicolons or tabs"
    )


def _stated(expert: Expert, numbers: Numbers) -> dict[Label, float]:
    stated: dict[Label, float] = {}
    for label, cell in expert.answers:
        what = label if isinstance(label, str) else f"the {100 * label:g}% quantile"
        place = f"row {cell.row}, expert {expert.name!r}, {what}"
        try:
            value = numbers.read(cell)
        except ValueError as error:
            raise ValueError(f"{place}: {error}") from None
        limit = label in ("lower", "upper")
        if math.isinf(value) and not limit:
            raise ValueError(f"{place}: {cell.text!r} must be a finite number")
        if label in stated and not (limit and stated[label] == value):
            raise ValueError(
                f"{place}: it is repeated, as {stated[label]:g} and {value:g}. Keep "
                "one, or tell them apart by name or with a 'question' column"
            )
        stated[label] = value
    return stated


def _read(
    source: Any,
    question: str | int | None,
    sheet: str | None,
    decimal: str | None,
    encoding: str | None,
) -> list[tuple[Expert, dict[Label, float]]]:
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}")
    table, header = _table(read_sheets(source, encoding), sheet)
    panel = read_panel(table, header, question)
    answers = [cell for expert in panel.experts for _, cell in expert.answers]
    numbers = Numbers(answers, panel.labels, table.delimiter, decimal)
    stated = [(expert, _stated(expert, numbers)) for expert in panel.experts]
    for remark in panel.remarks:
        warnings.warn(remark, UserWarning, stacklevel=3)
    return stated


def read_statements(
    source: Any,
    *,
    question: str | int | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """What each expert in a spreadsheet stated, before anything is fitted.

    Parameters
    ----------
    source, question, sheet, decimal, encoding
        As for `read_opinions`.

    Returns
    -------
    pandas.DataFrame
        A row for each answer, with its `expert`, `statement` ("quantile", "lower",
        "upper", "mean" or "sd"), `probability` (NaN except for quantiles) and `value`.

    Examples
    --------
    >>> import logpool as lp
    >>> lp.read_statements(b"Expert;P10;P90\\nA;1,5;4")
      expert statement  probability  value
    0      A  quantile          0.1    1.5
    1      A  quantile          0.9    4.0
    """
    rows = [
        (expert.name, label, math.nan, value)
        if isinstance(label, str)
        else (expert.name, "quantile", label, value)
        for expert, stated in _read(source, question, sheet, decimal, encoding)
        for label, value in stated.items()
    ]
    return pd.DataFrame(rows, columns=["expert", "statement", "probability", "value"])


def _fit(
    stated: dict[Label, float], limits: tuple[float, float], family: str | None
) -> tuple[Distribution, str | None]:
    limits = checked_limits(
        max(stated.get("lower", -math.inf), limits[0]),
        min(stated.get("upper", math.inf), limits[1]),
    )
    quantiles = {p: x for p, x in stated.items() if not isinstance(p, str)}
    moments = stated.keys() & {"mean", "sd"}
    if moments and sum(0 < p < 1 for p in quantiles) < 2:
        if len(moments) < 2:
            raise ValueError("give both a mean and an sd, or at least two quantiles")
        limits = checked_limits(
            max(quantiles.get(0, -math.inf), limits[0]),
            min(quantiles.get(1, math.inf), limits[1]),
        )
        fit = match_moments(stated["mean"], stated["sd"], limits, family)
        inner = [(p, x) for p, x in quantiles.items() if 0 < p < 1]
        return fit, unused_quantile_miss(fit, *inner[0]) if inner else None
    return fit_and_miss(list(quantiles), list(quantiles.values()), limits, family)


def read_opinions(
    source: Any,
    *,
    question: str | int | None = None,
    lower: float | None = None,
    upper: float | None = None,
    family: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> dict[str, Distribution]:
    """Read experts' answers from a CSV, TSV or xlsx file, and fit each of them.

    Parameters
    ----------
    source : path, bytes, open file, or an ipywidgets FileUpload or its value
        At most 10 MB and 1,000 experts. A workbook may unpack to 50 MB and a million
        cells.
    question : str, optional
        Which question to read, if a `question` column holds several.
    lower, upper : float, optional
        Limits for every expert. An expert's own limits hold where they are tighter.
    family : str, optional
        One family for every expert, as in `fit_quantiles`.
    sheet : str, optional
        The name of the sheet, if several hold answers.
    decimal : {".", ","}, optional
        The decimal mark, if the other answers do not show what ``1,234`` means.
    encoding : str, optional
        The encoding of a text file that is not in UTF-8, UTF-16 or Windows-1252.

    Returns
    -------
    dict
        Each expert's distribution by name, in the order of the file.

    Raises
    ------
    ValueError
        If anything is wrong or ambiguous, with the row, the expert and the cause.

    Warns
    -----
    AccuracyWarning
        If a fit misses what the expert said.
    UserWarning
        If something is left out: a name with no answers, a row of totals, or numbers
        under an unknown heading. Also if a `unit` column holds several units.

    Notes
    -----
    The table may have a row for each expert, a column for each expert, or the three
    columns `expert`, `probability` and `value`. Titles, empty rows, notes, stray
    spaces and letter case make no difference. Hidden rows are read like any others.

    A probability is written like ``0.05``, ``5%``, ``q05``, ``P5`` or ``median``.
    `lower` and `upper` (or `min` and `max`) are hard limits, not the ends of an
    interval. A blank or ``NA`` answer is skipped, and an answer of ``12%`` is 0.12.

    An expert with two or more quantiles is fitted by `fit_quantiles`. Otherwise `mean`
    and `sd` are matched exactly: by a normal if there are no limits, a log-normal if
    there is one, and a Beta if there are two.

    Examples
    --------
    >>> import logpool as lp
    >>> opinions = lp.read_opinions(b"expert,5%,50%,95%\\nA,12,20,35\\nB,8,15,22")
    >>> {name: round(float(f.median()), 2) for name, f in opinions.items()}
    {'A': 20.0, 'B': 15.0}
    """
    limits, family = checked_limits(lower, upper), family_name(family)
    opinions = {}
    experts = _read(source, question, sheet, decimal, encoding)
    if len(experts) > _MOST_EXPERTS:
        raise ValueError(
            f"the file has {len(experts):,} experts, and at most {_MOST_EXPERTS:,} "
            "are fitted at once. Split it, or use read_statements and fit_quantiles"
        )
    for expert, stated in experts:
        try:
            opinions[expert.name], miss = _fit(stated, limits, family)
        except ValueError as error:
            raise ValueError(f"{expert}: {error}") from None
        if miss:
            warnings.warn(f"{expert}: {miss}", AccuracyWarning, stacklevel=2)
    return opinions
