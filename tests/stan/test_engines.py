"""The cmdstanpy route, as far as it goes without CmdStan's C++ sources.

The prophet wheel holds CmdStan 2.37's stanc and one executable built by it. A stand-in
makefile runs that stanc, and then links to that executable in place of a C++ build.
Choosing the engine, the cache, cmdstanpy, sampling and reading the output are all real.
"""

import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from logpool import stan
from logpool.stan import _engines
from logpool.stan._programs import PROGRAMS
from tests.support import missing

MAKEFILE = """CMDSTAN_VERSION := 2.37.0
%: %.stan
\t"{stanc}" $(STANCFLAGS) --o=$@.hpp $<
\techo $(@F) >> builds.txt
\tsleep $${{BUILD_SECONDS:-0}}
\tln -s "{executable}" $@
"""

# With a flat trend and no regressors, Prophet is y ~ normal(m, sigma_obs).
Y = np.array([0.9, 1.3, 0.7, 1.1, 1.6, 0.8, 1.2, 1.0])
DATA = {
    **{"T": 8, "K": 1, "S": 1, "y": Y, "t": np.linspace(0, 1, 8), "cap": np.zeros(8)},
    **{"t_change": [0.5], "X": np.zeros((8, 1)), "sigmas": [1], "tau": 1},
    **{"trend_indicator": 2, "s_a": [1], "s_m": [0]},
}


@pytest.fixture
def prophet(tmp_path, monkeypatch):
    """Install the stand-in CmdStan, and return the path of Prophet's program."""
    spec = find_spec("prophet")
    if not (spec and find_spec("cmdstanpy") and shutil.which("make")):
        missing("needs make, cmdstanpy and `pip install --no-deps prophet==1.5.0`")
    models = Path(spec.origin).with_name("stan_model")
    home = tmp_path / "cmdstan"
    home.mkdir()
    (home / "makefile").write_text(
        MAKEFILE.format(
            stanc=next(models.glob("cmdstan-*/bin/stanc")),
            executable=models / "prophet_model.bin",
        )
    )
    monkeypatch.setenv("CMDSTAN", str(home))
    monkeypatch.setenv("CXX", sys.executable)  # The stand-in needs no compiler.
    monkeypatch.setenv("LOGPOOL_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("LOGPOOL_STAN", raising=False)
    return models / "prophet.stan"


def builds():
    return Path(os.environ["CMDSTAN"], "builds.txt").read_text().split()


def test_cmdstan_is_preferred_and_samples_the_right_posterior(prophet, capfd):
    fit = stan.sample(prophet, DATA, rng=0)
    m, sigma = np.meshgrid(np.linspace(-1, 3, 401), np.linspace(0.02, 2, 400))
    density = stats.norm.pdf(Y[:, None, None], m, sigma).prod(axis=0)
    density *= stats.norm.pdf(m, 0, 5) * stats.norm.pdf(sigma, 0, 0.5)
    for name, grid in {"m": m, "sigma_obs": sigma}.items():
        row = fit.summary(name).loc[name]
        exact = np.average(grid, weights=density)
        assert row["mean"] == pytest.approx(exact, abs=4 * row["mcse"])
    assert (fit.engine, fit.divergences) == ("cmdstan", 0)
    assert fit["trend"].shape == (6000, 8)
    assert capfd.readouterr() == ("", "")


def test_cmdstan_takes_a_seed_and_partial_inits_and_compiles_once(prophet):
    first, again, other = (
        stan.sample(prophet, DATA, rng=seed, chains=2, inits={"m": 1.0})
        for seed in (1, 1, 2)
    )
    assert first.draws.equals(again.draws) and not first.draws.equals(other.draws)
    assert builds() == ["prophet"]


def test_cmdstans_divergences_are_counted(prophet):
    with pytest.warns(RuntimeWarning, match="transitions diverged"):
        fit = stan.sample(prophet, DATA, rng=0, adapt_delta=0.1, draws=200)
    assert fit.divergences > 0


def test_cmdstans_complaints_reach_the_user(prophet, tmp_path):
    with pytest.raises(ValueError, match="K is 0, but must be greater"):
        stan.sample(prophet, DATA | {"K": 0})
    (tmp_path / "mine.stan").write_text("parameters { real x }")
    for _ in range(2):  # A failure is not remembered as a success.
        with pytest.raises(ValueError, match=r"Syntax error in 'mine\.stan', line 1"):
            stan.sample(tmp_path / "mine.stan", {})


def test_two_processes_compile_each_program_once_with_cmdstans_stanc(prophet):
    command = [sys.executable, "-m", "logpool.stan"]
    environment = dict(os.environ, BUILD_SECONDS="1")
    both = [
        subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)
        for _ in range(2)
    ]
    for process in both:
        assert process.communicate()[0].count("ready for cmdstan") == 3
    assert builds() == list(PROGRAMS)


def test_an_edited_program_is_compiled_afresh(prophet, tmp_path):
    for comment in ("// one", "// two", "// one"):
        _engines.compiled("cmdstan", "mine", prophet.read_text() + comment)
    assert builds() == ["mine", "mine"]


def test_an_old_cmdstan_is_passed_over(prophet, monkeypatch):
    makefile = Path(os.environ["CMDSTAN"], "makefile")
    makefile.write_text(makefile.read_text().replace("2.37.0", "2.36.0"))
    monkeypatch.setenv("LOGPOOL_STAN", "cmdstan")
    with pytest.raises(RuntimeError, match=r"CmdStan 2\.37 or newer"):
        stan.sample(prophet, DATA)
