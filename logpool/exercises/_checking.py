"""Compare a student's answer with an exercise's key."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd

from logpool._backend import Array


@dataclass(frozen=True)
class Key:
    """What an exercise expects. `answer` and `mistakes` are as a student gives them."""

    answer: Any
    #: What to say when an answer is wrong in a way that was not foreseen.
    hint: str
    #: Plausible wrong answers, each under the advice that it calls for.
    mistakes: Mapping[str, Any]
    #: Turns an answer into numbers, for instance by calling a student's function.
    probe: Callable[[Any], Any] = field(default=lambda answer: answer)
    rtol: float = 1e-3
    atol: float = 0.0


def find_key(exercise: str) -> Key:
    """Exercise "4.2" is `exercise_2()` in ch04.py; "P.1" is in projects.py."""
    chapter, _, number = str(exercise).partition(".")
    name = "projects" if chapter == "P" else f"ch{chapter:0>2}"
    module = f"logpool.exercises.{name}"
    if chapter.isalnum() and find_spec(module):
        make = getattr(import_module(module), f"exercise_{number}", None)
        if make is not None:
            return make()
    raise ValueError(
        f"There is no check for exercise {exercise!r}. Give the chapter and the "
        "exercise as a string, such as '1.2'."
    )


def _is_blank(answer: Any) -> bool:
    if isinstance(answer, Mapping):
        answer = list(answer.values())
    if isinstance(answer, np.ndarray) and answer.dtype == object:
        answer = answer.ravel().tolist()
    if isinstance(answer, list | tuple):
        return any(map(_is_blank, answer))
    return answer is None or answer is ...


def _numbers(value: Any, like: Any) -> Array:
    """`value` as an array; if both are named, in the order of `like`'s names."""
    named = Mapping | pd.Series
    if isinstance(value, named):
        names = like.keys() if isinstance(like, named) else value.keys()
        value = [value[name] for name in names]
    return np.squeeze(np.asarray(value, dtype=float))


def _difference(got: Any, expected: Any, key: Key) -> str | None:
    """What is off, without giving the answer away; None if nothing is."""
    try:
        ours, theirs = _numbers(expected, expected), _numbers(got, expected)
    except KeyError as error:
        return f"your answer has no entry for {error}"
    except (TypeError, ValueError):
        return f"expected numbers, but could not read your {type(got).__name__} as such"
    if theirs.shape != ours.shape:
        wanted = "one number" if ours.ndim == 0 else f"shape {ours.shape}"
        return f"expected {wanted}, but yours has shape {theirs.shape}"
    wrong = ~np.isclose(theirs, ours, rtol=key.rtol, atol=key.atol)
    if not wrong.any():
        return None
    if np.isnan(theirs).any():
        return "your answer contains NaN"
    if ours.ndim == 0:
        return f"{theirs:.4g} is too {'large' if theirs > ours else 'small'}"
    return f"{wrong.sum()} of your {wrong.size} numbers are off"


def verdict(key: Key, answer: Any) -> str:
    """One line about `answer`."""
    if _is_blank(answer):
        return "not yet answered."
    try:
        got = key.probe(answer)
    except Exception as error:
        return f"trying your answer raised {error!r}. Hint: {key.hint}"
    if _is_blank(got):
        return "not yet answered."
    difference = _difference(got, key.probe(key.answer), key)
    if difference is None:
        return "right."
    for advice, mistake in key.mistakes.items():
        if _difference(got, key.probe(mistake), key) is None:
            return f"{difference}. Hint: {advice}"
    return f"{difference}. Hint: {key.hint}"


def check(exercise: str, answer: Any) -> None:
    """Say whether `answer` solves an exercise, and give a hint if it does not.

    Parameters
    ----------
    exercise : str
        The exercise's number in the book, such as "1.2".
    answer
        What the exercise asks for. ``...`` stands for a blank.

    Examples
    --------
    >>> check("1.2", ...)
    Exercise 1.2: not yet answered.
    """
    print(f"Exercise {exercise}: {verdict(find_key(exercise), answer)}")
