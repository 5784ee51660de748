"""Binder's configuration, as far as it can be checked without building an image."""

import json
import os
import re
import subprocess
import sys
from importlib.metadata import version
from importlib.util import find_spec

import pytest
from packaging.requirements import Requirement

from tests.support import ROOT, missing

BINDER = ROOT / ".binder"


def test_repo2docker_plans_conda_and_then_post_build():
    if find_spec("repo2docker") is None:
        missing("jupyter-repo2docker is not installed")
    plan = subprocess.run(
        [sys.executable, "-m", "repo2docker", "--no-build", ROOT],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "python=3.11" in plan.stderr
    assert re.search(
        r'(?s)env update .*"\.binder/environment\.yml".*RUN \./\.binder/postBuild',
        plan.stdout,
    )


@pytest.mark.skipif(os.name == "nt", reason="postBuild is a Bash script")
def test_post_build_parses_and_its_files_exist():
    subprocess.run(["bash", "-n", BINDER / "postBuild"], check=True)
    names = re.findall(r"\.binder/(\S+)", (BINDER / "postBuild").read_text())
    assert names and all((BINDER / name).is_file() for name in names)


def test_binder_pins_the_jupyterlab_that_the_chapters_are_tested_in():
    lines = (BINDER / "requirements-lab.txt").read_text().splitlines()
    pins = [Requirement(line) for line in lines if "==" in line]
    assert {pin.name for pin in pins} == {"jupyterlab", "jupyterlab_myst"}
    for pin in pins:
        if find_spec(pin.name) is None:
            missing(f"{pin.name} is not installed")
        assert version(pin.name) in pin.specifier


def test_the_workspace_opens_the_first_chapter():
    layout = json.loads((BINDER / "workspace.json").read_text())["data"]
    opened = layout[layout["layout-restorer:data"]["main"]["current"]]["data"]["path"]
    assert [ROOT / opened] == list(ROOT.glob("book/01-*.ipynb"))
