"""The book's own Sphinx extension, and the commands that go with it."""

from typing import Any

from sphinx.application import Sphinx

from booktools import binder, freshness, handouts, pages


def setup(app: Sphinx) -> dict[str, Any]:
    for part in (binder, freshness, handouts, pages):
        part.setup(app)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
