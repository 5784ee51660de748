"""The package works away from the checkout, and is light to import."""

import shutil
import subprocess
import sys
import zipfile

from tests.support import ROOT


def run(*command, cwd=None):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_wheel_holds_every_file_and_works_elsewhere(tmp_path):
    source = tmp_path / "source"
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "logpool", source / "logpool", ignore=ignore)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    files = {
        path.relative_to(source).as_posix()
        for path in (source / "logpool").rglob("*")
        if path.is_file()
    }
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", cwd=source)
    with zipfile.ZipFile(next(source.glob("dist/logpool_book-*.whl"))) as wheel:
        assert files | {"logpool/py.typed"} <= set(wheel.namelist())
        wheel.extractall(tmp_path / "installed")

    program = (
        "import logpool as lp; from logpool import datasets; print(lp.__file__);"
        "print(round(lp.min_kl_weights(datasets.survival_experts())['Expert 1'], 2))"
    )
    home, weight = run(
        sys.executable, "-c", program, cwd=tmp_path / "installed"
    ).splitlines()
    assert "installed" in home
    assert weight == "0.96"


def test_import_loads_no_plotting_widgets_or_stan():
    loaded = run(sys.executable, "-c", "import logpool, sys; print(*sys.modules)")
    heavy = {"matplotlib", "ipywidgets", "anywidget", "stan", "cmdstanpy", "IPython"}
    assert heavy.isdisjoint(loaded.split())
