"""Checks for the book's exercises.

The keys live here, a file for each chapter, so that a student's notebook holds no
trace of a solution.
"""

from logpool.exercises._checking import check

__all__ = ["check"]
