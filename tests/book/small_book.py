"""A book of two notebooks with the real configuration, for testing the build."""

import subprocess
import sys

import nbformat
import yaml
from booktools.tidy import tidy

from tests.support import ROOT


class SmallBook:
    def __init__(self, folder):
        self.folder = folder
        config = yaml.safe_load((ROOT / "_config.yml").read_text())
        config["sphinx"]["local_extensions"] = {"booktools": str(ROOT / "book/_tools")}
        config["repository"] = {"url": "", "branch": "main"}
        (folder / "_config.yml").write_text(yaml.dump(config))
        toc = {"format": "jb-book", "root": "book/a", "chapters": [{"file": "book/b"}]}
        (folder / "_toc.yml").write_text(yaml.dump(toc))
        for name in ("book/_static", "logpool"):
            (folder / name).mkdir(parents=True)
        for name in ("requirements.txt", "book/references.bib", "logpool/core.py"):
            (folder / name).touch()
        self.write("a", "")
        self.write("b", "")

    def write(self, name, code):
        title = nbformat.v4.new_markdown_cell(f"# {name}")
        cells = [title, nbformat.v4.new_code_cell(code)]
        notebook = tidy(nbformat.v4.new_notebook(cells=cells))
        nbformat.write(notebook, self.folder / f"book/{name}.ipynb")

    def build(self):
        main = "from jupyter_book.cli.main import main; main()"
        options = ["build", self.folder, "--warningiserror", "--keep-going"]
        return subprocess.run([sys.executable, "-c", main, *options]).returncode == 0

    def page(self, name):
        return (self.folder / f"_build/html/book/{name}.html").read_text("utf-8")
