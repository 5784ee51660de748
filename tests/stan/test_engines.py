"""Choosing CmdStan, and when it is asked to compile.

A stand-in makefile logs each build in place of a minute of C++. The tests marked `stan`
run the real CmdStan, under `make test-cmdstan`.
"""

import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from logpool.stan import _engines
from logpool.stan._programs import PROGRAMS
from tests.support import missing

MAKEFILE = """CMDSTAN_VERSION := {version}
%: %.stan
\techo $(@F) >> builds.txt
\tsleep $${{BUILD_SECONDS:-0}}
\techo '#!/bin/sh' > $@
\tchmod +x $@
"""


def install(version):
    Path(os.environ["CMDSTAN"], "makefile").write_text(MAKEFILE.format(version=version))


def builds():
    return Path(os.environ["CMDSTAN"], "builds.txt").read_text().split()


@pytest.fixture(autouse=True)
def stand_in(tmp_path, monkeypatch):
    if not (find_spec("cmdstanpy") and shutil.which("make")):
        missing("needs make and cmdstanpy")
    monkeypatch.setenv("CMDSTAN", str(tmp_path))
    monkeypatch.setenv("CXX", sys.executable)  # The stand-in needs no compiler.
    monkeypatch.setenv("LOGPOOL_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("LOGPOOL_STAN", raising=False)
    install("2.37.0")


def test_cmdstan_is_preferred():
    assert _engines.choose() == "cmdstan"


def test_an_old_cmdstan_is_passed_over(monkeypatch):
    install("2.36.0")
    monkeypatch.setenv("LOGPOOL_STAN", "cmdstan")
    with pytest.raises(RuntimeError, match=r"CmdStan 2\.37 or newer"):
        _engines.choose()


def test_two_processes_compile_each_program_once():
    command = [sys.executable, "-m", "logpool.stan"]
    environment = dict(os.environ, BUILD_SECONDS="1")
    both = [
        subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)
        for _ in range(2)
    ]
    for process in both:
        assert process.communicate()[0].count("ready for cmdstan") == 3
    assert builds() == list(PROGRAMS)


def test_an_edited_program_is_compiled_afresh():
    for code in ("// one", "// two", "// one"):
        _engines.compiled("cmdstan", "mine", code)
    assert builds() == ["mine", "mine"]


def test_upgrading_cmdstan_in_place_compiles_afresh():
    for version in ("2.37.0", "2.37.0", "2.39.0"):
        install(version)
        _engines.compiled("cmdstan", "mine", "// one")
    assert builds() == ["mine", "mine"]
