"""Write a student notebook and a solutions notebook for each page as it is built.

They go to _build/handouts, and the student copies into the site as well.
"""

import shutil
from pathlib import Path
from typing import Any

import nbformat
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging

from booktools.plain import number_labels, plain
from booktools.tidy import tidy
from booktools.values import evaluated

logger = logging.getLogger(__name__)

#: The pages besides the chapters that a class works through.
WORKSHEETS = ("class-activity", "projects")


def handouts(notebook: Any, chapter: str, values: list[str]) -> dict[str, Any]:
    """The "student" and "solutions" copies of a notebook."""
    prose = [cell.source for cell in notebook.cells if cell.cell_type == "markdown"]
    names = number_labels("\n\n".join(prose), chapter)
    remaining = iter(values)
    copies: dict[str, list[Any]] = {"student": [], "solutions": []}
    for original in notebook.cells:
        cell = nbformat.from_dict(original)
        tags = cell.metadata.get("tags", [])
        if cell.cell_type == "markdown":
            cell.source = plain(cell.source, names, remaining)
        if "solution" in tags:
            cell.metadata.clear()  # so that it is not folded
            copies["solutions"].append(cell)
            continue
        copies["student"].append(cell)
        if "answer" not in tags:
            copies["solutions"].append(cell)
        title = original.source.partition("\n")[0]
        if "{exercise}" in title and not title.endswith("code)"):
            copies["student"].append(nbformat.v4.new_markdown_cell("*Your answer:*"))
    return {
        name: tidy(nbformat.v4.new_notebook(cells=cells))
        for name, cells in copies.items()
    }


def _folder(app: Sphinx) -> Path:
    return Path(app.outdir).parent / "handouts"


def write_handouts(app: Sphinx, doctree: nodes.document) -> None:
    source = Path(app.env.doc2path(app.env.docname))
    chapter = source.name[:2].lstrip("0") if source.name[:2].isdigit() else ""
    if not (chapter or source.stem in WORKSHEETS):
        return
    notebook = nbformat.read(source, as_version=4)
    try:
        copies = handouts(notebook, chapter, [text for _, text in evaluated(app.env)])
    except (KeyError, ValueError) as error:
        logger.warning("no handout: cannot resolve %s", error, location=app.env.docname)
        return
    for name, copy in copies.items():
        (_folder(app) / name).mkdir(parents=True, exist_ok=True)
        nbformat.write(copy, _folder(app) / name / source.name)

    link = nodes.reference(
        text="Download this page as a notebook without solutions",
        refuri="../" * app.env.docname.count("/") + f"handouts/{source.name}",
        classes=["download"],
    )
    if title := next(doctree.findall(nodes.title), None):
        title.parent.insert(1, nodes.paragraph("", "", link, classes=["lp-handout"]))


def publish_student_copies(app: Sphinx, error: Exception | None) -> None:
    if (students := _folder(app) / "student").is_dir():
        shutil.copytree(students, Path(app.outdir, "handouts"), dirs_exist_ok=True)


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", write_handouts)
    app.connect("build-finished", publish_student_copies)
