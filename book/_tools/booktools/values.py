"""Keep the numbers that {eval} puts into the prose, and check that they last.

JupyterLab's "Run All" evaluates the prose after the last code cell. If a later cell
reused a name, the text there would silently show another number than the book does.
"""

import json
from pathlib import Path

from docutils import nodes
from myst_nb.core.variables import RetrievalError
from myst_nb.ext.eval import EvalRoleAny, retrieve_eval_data
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging
from sphinx.util.docutils import SphinxRole

logger = logging.getLogger(__name__)

Result = tuple[list[nodes.Node], list[nodes.system_message]]


def evaluated(env: BuildEnvironment) -> list[tuple[str, str]]:
    """Each expression in the page being read, with its text, in order."""
    return env.temp_data.setdefault("evaluated", [])


class RecordingEval(EvalRoleAny):
    def run(self) -> Result:
        result, messages = super().run()
        text = "".join(node.astext() for node in result)
        evaluated(self.document.settings.env).append((self.text, text))
        return result, messages


class Recheck(SphinxRole):
    """Evaluate every expression again, now that all the cells have run."""

    def run(self) -> Result:
        for expression, text in evaluated(self.env):
            try:
                (output,) = retrieve_eval_data(self.inliner.document, expression)
                final = output.data["text/plain"]
            except RetrievalError as error:
                final = str(error)
            if text and text not in (final, final[1:-1]):
                logger.warning(
                    "%s is %s in its place, but %s after the last cell, which is what "
                    "JupyterLab would show: do not reuse its names",
                    *(expression, text, final),
                    location=self.env.docname,
                )
        return [], []


def append_recheck(app: Sphinx, docname: str, source: list[str]) -> None:
    if Path(app.env.doc2path(docname)).suffix == ".ipynb":
        notebook = json.loads(source[0])
        cell = {"cell_type": "markdown", "id": "recheck", "metadata": {}}
        notebook["cells"].append(cell | {"source": "{recheck}`all`"})
        source[0] = json.dumps(notebook)


def setup(app: Sphinx) -> None:
    app.setup_extension("myst_nb")
    app.add_role("eval", RecordingEval(), override=True)
    app.add_role("recheck", Recheck())
    app.connect("source-read", append_recheck)
