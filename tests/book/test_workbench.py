"""Chapter 16 must keep working when a reader changes its one path."""

from pathlib import Path

import matplotlib
import nbformat
import numpy as np
import pandas as pd
import pytest

CHAPTER = Path(__file__).parents[2] / "book" / "16-your-own-experts.ipynb"
CROSSED_LIMITS = (
    "expert;lower;5%;50%;95%;upper\n"
    "=1+1;0;10;25;45;60\n$x^$;20;30;50;80;100\n_José;5;12,5;40;65;70"
)
TINY = "probability,A,B\n0.05,1e-9,2e-9\n0.5,3e-9,4e-9\n0.95,6e-9,5.5e-9"


@pytest.mark.parametrize(
    ("table", "has_min_kl", "largest"),
    [(CROSSED_LIMITS, False, 100), (TINY, True, 6e-9)],
)
def test_the_workbench_runs_on_another_panel(
    table, has_min_kl, largest, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    Path("mine.csv").write_text(table, encoding="utf-8")
    matplotlib.use("agg")
    cells = nbformat.read(CHAPTER, as_version=4).cells
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    workbench = code.partition('answers = b"""')[0]
    names = {}
    with matplotlib.rc_context(), pd.option_context("display.float_format", None):
        exec(workbench.replace("upload.value or template", '"mine.csv"'), names)
    assert ("Min KL" in names["weights"]) == has_min_kl
    assert np.all((names["results"]["mean"] > 0) & (names["results"]["mean"] < largest))
    assert len(names["influence"]) == len(names["opinions"]) + 1
    assert [path.name for path in tmp_path.iterdir()] == ["mine.csv"]
