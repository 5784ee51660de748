"""Put notebooks in the form in which they are committed.

    python book/_tools/booktools/tidy.py book/04-optimal-weights.ipynb ...

Outputs and stored values go, and cells that the book hides are folded in JupyterLab.
"""

import sys
from typing import Any

import nbformat

KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}


def tidy(notebook: Any) -> Any:
    """A copy of `notebook` with only its sources and tags."""
    cells = []
    for number, cell in enumerate(notebook.cells):
        source = cell.source.strip()
        if not source:
            continue
        tags = list(cell.metadata.get("tags", []))
        metadata: dict[str, Any] = {"tags": tags} if tags else {}
        new = nbformat.v4.new_markdown_cell
        if cell.cell_type == "code":
            new = nbformat.v4.new_code_cell
            if {"hide-input", "remove-input", "remove-cell", "solution"} & set(tags):
                metadata["jupyter"] = {"source_hidden": True}
        cells.append(new(source, metadata=metadata, id=f"cell-{number}"))
    metadata = {"kernelspec": KERNEL, "language_info": {"name": "python"}}
    return nbformat.v4.new_notebook(cells=cells, metadata=metadata)


if __name__ == "__main__":
    for path in sys.argv[1:]:
        # The first pass may drop empty cells, which changes the numbering.
        nbformat.write(tidy(tidy(nbformat.read(path, as_version=4))), path)
