"""Run each chapter in a fresh kernel, and measure its time and peak memory."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient

from benchmarks.measuring import (
    Peak,
    duration,
    megabytes,
    resident,
    row,
    table,
    verdict,
)

BOOK = Path(__file__).parents[1] / "book"
#: The memory that Binder guarantees.
LIMIT = 1e9


def run(path: Path) -> tuple[float, Peak]:
    notebook = nbformat.read(path, as_version=4)
    client: Any = NotebookClient(notebook, timeout=900, kernel_name="python3")
    # As in the book's build. Unencrypted, each kernel complains.
    client.create_kernel_manager().transport_encryption = "auto"
    with (
        tempfile.TemporaryDirectory() as folder,
        client.setup_kernel(cwd=folder),
        resident(client.km.provisioner.pid) as peak,
    ):
        start = time.perf_counter()
        for index, cell in enumerate(notebook.cells):
            client.execute_cell(cell, index)
        seconds = time.perf_counter() - start
    return seconds, peak


def main(prefix: str = "") -> None:
    paths = sorted(BOOK.glob("*.ipynb")) + sorted(BOOK.glob("appendix/*.ipynb"))
    if not (paths := [path for path in paths if path.name.startswith(prefix)]):
        sys.exit(f"No chapter's file name starts with {prefix!r}.")
    compile_stan = [sys.executable, "-m", "logpool.stan", "--if-available"]
    subprocess.run(compile_stan, check=True, stdout=sys.stderr)
    table(
        "Chapters",
        "Wall-clock time of the code cells in a fresh kernel, with Stan's programs "
        "already compiled, and peak resident memory. The sum over child processes is "
        "sampled 20 times a second, and counts shared pages once for each process.",
        *("Chapter", "Time", "Kernel", "With child processes", "Under 1 GB"),
    )
    total = 0.0
    for path in paths:
        seconds, peak = run(path)
        memory = megabytes(peak.alone), megabytes(peak.together)
        row(path.stem, duration(seconds), *memory, verdict(peak.together < LIMIT))
        total += seconds
    row("In all", duration(total), "", "", "")
