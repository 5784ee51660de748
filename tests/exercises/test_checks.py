"""Each check accepts its solution, and rejects a blank and plausible mistakes."""

import re

import nbformat
import numpy as np
import pandas as pd
import pytest

from logpool.exercises import check
from logpool.exercises._checking import Key, find_key, verdict
from tests.support import built, each, notebooks


def checked_in(source):
    cells = nbformat.read(source, as_version=4).cells
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    return set(re.findall(r'\bcheck\(\s*"(\w+\.\d+)"', code))


WITH_CHECKS = [source for source in notebooks() if checked_in(source)]


@pytest.mark.parametrize("exercise", sorted(set().union(*map(checked_in, WITH_CHECKS))))
def test_key_tells_right_from_wrong(exercise):
    key = find_key(exercise)
    assert verdict(key, key.answer) == "right."
    assert verdict(key, ...) == "not yet answered."
    assert key.mistakes
    for advice, mistake in key.mistakes.items():
        assert verdict(key, mistake).endswith(f"Hint: {advice}")


@pytest.mark.site
@each(WITH_CHECKS)
def test_the_books_own_blanks_and_solutions(source):
    executed = nbformat.read(built(source, "jupyter_execute", ".ipynb"), as_version=4)
    for tag, expected in [("answer", "not yet answered."), ("solution", "right.")]:
        printed = "".join(
            output.get("text", "")
            for cell in executed.cells
            if tag in cell.metadata.get("tags", [])
            for output in cell.get("outputs", [])
        )
        verdicts = set(re.findall(r"^Exercise (\S+): (.*)", printed, re.MULTILINE))
        assert verdicts == {(exercise, expected) for exercise in checked_in(source)}


NAMED = Key({"a": 1.0, "b": 2.0}, hint="Look again.", mistakes={})


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ({"b": 2, "a": 1}, "right."),
        (pd.Series({"b": 2, "a": 1}), "right."),
        ([1, 2], "right."),
        ({"a": 1, "b": ...}, "not yet answered."),
        ({"a": 1}, "no entry for 'b'"),
        ([1, 3], "1 of your 2 numbers are off. Hint: Look again."),
        ([1, np.nan], "contains NaN"),
        (1.0, "expected shape (2,)"),
        ("two", "could not read your str"),
    ],
)
def test_verdict_says_what_is_off(answer, message):
    assert message in verdict(NAMED, answer)


def test_an_exception_in_a_students_function_is_reported():
    key = Key(abs, hint="Look again.", mistakes={}, probe=lambda f: f(0))
    assert "ZeroDivisionError" in verdict(key, lambda x: 1 / x)
    assert verdict(key, lambda x: ...) == "not yet answered."


@pytest.mark.parametrize("exercise", ["99.1", "1.99", "", "x.y.z"])
def test_unknown_exercise(exercise):
    with pytest.raises(ValueError, match="no check for exercise"):
        check(exercise, 1)
