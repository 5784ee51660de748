"""What a heading means: a probability, a limit, a moment, or a column's role."""

import re
from typing import TypeAlias

from logpool._reading._cells import Cell, fold

#: A quantile's probability, or one of "lower", "upper", "mean" and "sd".
Label: TypeAlias = float | str

_ROLES = {
    "expert": r"experts?( ?(name|id))?|(your |full )?names?|(assessor|forecaster"
    r"|judge|panell?ist|participant|person|respondent|source|study|who)( name)?",
    "question": r"questions?( ?(name|id))?|quantity|variable|parameter|item",
    "probability": r"(cumulative )?prob(ability|abilities|s)?|p|level|percent(ile)?s?"
    r"|stat(istic|ement)?",
    "quantile": r"quantiles?|q",
    "value": r"values?|estimate|answer|x",
    "notes": r"notes?|comments?|remarks?|units?|date|year|id|index|no|#|unnamed: \d+",
    "summary": r"(grand |sub)?totals?|sum|average|mean|median",
}
_WORDS: dict[str, Label] = {
    r"lower( ?(limit|bound))?|min(imum)?": "lower",
    r"upper( ?(limit|bound))?|max(imum)?": "upper",
    r"mean": "mean",
    r"s\.?d\.?|std?\.? ?dev\.?|std|standard deviation": "sd",
    r"median": 0.5,
    r"(lower|first|1st) quartile": 0.25,
    r"(upper|third|3rd) quartile": 0.75,
}
_PROBABILITY = re.compile(
    r"(?P<before>q|p|pct|quantile|percentile)?[ =]?"
    r"(?P<digits>\d{1,3}(?:[.,]\d+)?(?:e-\d+)?|[.,]\d+) ?"
    r"(?P<unit>%|st|nd|rd|th)? ?(?P<after>quantile|percentile|pct|ile)?"
)


def _key(cell: Cell) -> str:
    """A heading in lower case, without units or other remarks in brackets."""
    text = " ".join(fold(cell.text).replace("_", " ").split())
    text = re.sub(r"^(# ?|')(?=\w)", "", text)
    if bracket := re.fullmatch(r"(.+?) ?[(\[](.*)[)\]]", text):
        # "lower (5%)" is a quantile, not a limit.
        return (
            bracket[2] if re.search(r"\d ?(%|th)|0[.,]\d", bracket[2]) else bracket[1]
        )
    return text


def role(cell: Cell) -> str | None:
    """The role of the column that the cell heads, if it is one of the usual words."""
    key = _key(cell)
    return next((r for r, words in _ROLES.items() if re.fullmatch(words, key)), None)


def word(cell: Cell) -> Label | None:
    """The meaning of a label that has no number in it, such as "median"."""
    key = _key(cell)
    return next((m for words, m in _WORDS.items() if re.fullmatch(words, key)), None)


def _match(cell: Cell) -> re.Match[str] | None:
    match = None if cell.fault else _PROBABILITY.fullmatch(_key(cell))
    return match if match and (_size(match) <= 100 or _per_mille(match)) else None


def _size(match: re.Match[str]) -> float:
    return float(match["digits"].replace(",", "."))


def _per_mille(match: re.Match[str]) -> bool:
    """Whether this is written like q025 or q975."""
    digits = match["digits"]
    return bool(match["before"] and re.fullmatch(r"(?!100)\d{3}", digits))


def is_label(cell: Cell) -> bool:
    """Whether the cell could say which statement an answer is."""
    return word(cell) is not None or _match(cell) is not None


def are_labels(cells: list[Cell], *, expected: bool) -> bool:
    """Whether these cells label two or more statements.

    Numbers alone could as well be an expert's answers. Unless labels are `expected`
    here, they count only if they are symmetric about a half, as 5, 50, 95 are.
    """
    matches = [match for match in map(_match, cells) if match]
    words = sum(word(cell) is not None for cell in cells)
    sizes = sorted({_size(match) for match in matches})
    if len(sizes) > 1 and sizes[0] <= 1 and sizes[-1] - sizes[0] == len(sizes) - 1:
        return False  # 1, 2, 3 or P1, P2, P3 number the experts
    if words + len(matches) < 2:
        return False
    if expected or words or any(m["before"] or m["after"] for m in matches):
        return True
    return {round(a + b, 9) for a, b in zip(sizes, sizes[::-1], strict=True)} in (
        {1},
        {100},
    )


def meanings(cells: list[Cell]) -> list[Label | None]:
    """What each label means, or None. Together they show if numbers are percentages."""
    matches = [_match(cell) for cell in cells]
    unmarked = [m for m in matches if m and not m["unit"]]
    percentages = any(_size(m) > 1 for m in unmarked)
    per_mille = any(_size(m) > 100 for m in unmarked)
    quartiles = {m[0] for m in unmarked} <= {f"q{i}" for i in range(5)}

    def meaning(cell: Cell, match: re.Match[str] | None) -> Label | None:
        if match is None:
            return word(cell)
        size = _size(match)
        if match["unit"]:
            return round(size / 100, 14)
        if _per_mille(match) and per_mille:
            return size / 1000
        if _per_mille(match) or quartiles or (percentages and 0 < size < 1):
            raise ValueError(
                f"row {cell.row}: the probability {cell.text!r} is ambiguous beside "
                "the others. Write each with a % sign, such as 2.5% or 25%"
            )
        whole = match["before"] and match["digits"].isdigit()
        return round(size / 100, 14) if percentages or whole else size

    return [meaning(cell, match) for cell, match in zip(cells, matches, strict=True)]
