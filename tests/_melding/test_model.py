import math
import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import logpool as lp
from tests._melding.problems import NORMALS, RATIO, assert_mean, fragile, total
from tests.support import missing

SMALL = {"target_ess": 500, "prior_runs": 2048, "size": 500, "rng": 1}
SHARP = RATIO | SMALL | {"log_likelihood": lambda run: -50 * (run["z"] - 3) ** 2}


@pytest.fixture(scope="module", params=["threads", "processes", "dask"])
def executor(request):
    if request.param == "threads":
        with ThreadPoolExecutor(3) as pool:
            yield pool
    elif request.param == "processes":
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            yield pool
    else:
        try:
            from distributed import Client, LocalCluster
        except ImportError:
            missing("Dask is not installed: it is the 'dask' extra")
        options = {"host": "127.0.0.1", "dashboard_address": None}
        with LocalCluster(n_workers=1, **options) as cluster, Client(cluster) as client:
            yield client.get_executor()


@pytest.mark.parametrize("vectorized", [True, False])
def test_every_executor_gives_the_same_draws(executor, vectorized):
    melded = lp.meld(**SHARP, executor=executor, vectorized=vectorized, batch_size=300)
    assert melded.model_runs > SMALL["prior_runs"]
    assert_frame_equal(melded.draws, lp.meld(**SHARP).draws, check_exact=True)


@pytest.mark.parametrize("vectorized", [True, False])
def test_an_exception_names_the_inputs(executor, vectorized):
    with pytest.raises(ArithmeticError, match="too large") as caught:
        lp.meld(**SHARP | {"model": fragile}, executor=executor, vectorized=vectorized)
    x, y = re.search(r"x=([\d.]+), y=([\d.]+\d)", caught.value.__notes__[0]).groups()
    assert float(y) / float(x) > 4.4


def test_a_scalar_model_passed_as_vectorised_gets_a_hint():
    with pytest.raises(TypeError, match="vectorized=False"):
        lp.meld(**SHARP | {"model": lambda x, y: {"z": math.exp(x) + y}})


def test_trajectories_and_an_input_for_the_likelihood_alone():
    def model(x, y):
        return {"z": x + y, "path": x * np.arange(3) if y > 0 else np.nan}

    def log_likelihood(run):
        return -((run["path"][:, 1] + run["shift"] - 3) ** 2) / 2

    inputs, outputs = NORMALS | {"shift": stats.norm()}, {"z": stats.norm()}
    melded = lp.meld(
        model,
        inputs,
        outputs,
        log_likelihood,
        1,
        vectorized=False,
        batch_size=2,
        **SMALL,
    )
    assert list(melded.draws) == ["x", "y", "shift", "z", "alpha"]
    assert 0 < melded.failed_runs < melded.model_runs
    assert (melded.draws["y"] > 0).all()
    assert_mean(melded, "shift", 1)


def test_runs_are_counted_and_shown_and_inputs_kept_safe(capsys):
    counts = []

    def model(x, y):
        counts.append(x.size)
        outputs = total(x, y)
        x[:] = 0
        return outputs

    melded = lp.meld(model, NORMALS, {"z": stats.norm(3, 0.2)}, progress=True, **SMALL)
    assert melded.model_runs == sum(counts)
    assert f"{sum(counts)} runs" in capsys.readouterr().err
    assert (melded.draws["x"] + melded.draws["y"] == melded.draws["z"]).all()
