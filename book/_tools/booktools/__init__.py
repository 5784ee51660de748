"""The book's own Sphinx extension, and the commands that go with it."""

from typing import Any

from jupyter_client import KernelManager
from sphinx.application import Sphinx

from booktools import binder, freshness, handouts, pages, typography, values


def setup(app: Sphinx) -> dict[str, Any]:
    # Encrypt the kernels' sockets where that is possible, or each kernel complains.
    KernelManager.transport_encryption.default_value = "auto"
    for part in (binder, freshness, handouts, pages, typography, values):
        part.setup(app)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
