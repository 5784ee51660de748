"""Compile or sample one Stan program, as a script in a process of its own.

Both engines write to stderr, and PyStan also forks, starts an event loop and builds
in the working directory. Here none of that reaches the caller. The working directory
is a scratch folder: ``job.json`` comes in, and ``draws.npz`` or ``error.txt`` goes out.
"""

import asyncio
import gzip
import json
import os
import re
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

Job = dict[str, Any]


def _save(names: list[str], values: Any, seconds: float) -> None:
    """Hand back `values` of shape (chain, draw, column)."""
    np.savez("draws.npz", names=names, values=values, seconds=seconds)


def compile_cmdstan(job: Job) -> None:
    import cmdstanpy

    cmdstanpy.CmdStanModel(stan_file=job["file"])


def sample_cmdstan(job: Job) -> None:
    import cmdstanpy

    suffix = ".exe" if os.name == "nt" else ""
    model = cmdstanpy.CmdStanModel(exe_file=Path(job["file"]).with_suffix(suffix))
    start = time.perf_counter()
    try:
        fit = model.sample(
            job["data"],
            chains=job["chains"],
            seed=job["seed"],
            inits=job["inits"] if any(job["inits"]) else None,
            iter_warmup=job["warmup"],
            iter_sampling=job["draws"],
            adapt_delta=job["adapt_delta"],
            max_treedepth=job["max_treedepth"],
            output_dir=".",
            sig_figs=17,
            show_progress=False,
        )
    except RuntimeError as error:
        # cmdstanpy's own message points to files that are about to be deleted.
        consoles = [f.read_text(errors="replace") for f in Path().glob("*stdout*")]
        lines = [line.strip() for line in "\n".join(consoles).strip().splitlines()]
        causes = ("Exception", "Rejecting", "Log prob", "Initialization")
        reasons = [line for line in lines if line.startswith(causes)] or lines[-5:]
        raise RuntimeError(_first_few(reasons) or str(error)) from None
    values = fit.draws().swapaxes(0, 1)
    _save(list(fit.column_names), values, time.perf_counter() - start)


def _first_few(messages: list[str]) -> str:
    return "\n".join(list(dict.fromkeys(filter(None, messages)))[:5])


def _redirect_httpstan(job: Job) -> str:
    """Keep the model in our cache and the fits in scratch; return the program.

    httpstan has no setting for either. Left alone, it stores every seeded fit for
    ever, and replays it instead of sampling.
    """
    import httpstan.cache

    file = Path(job["file"])
    httpstan.cache.cache_directory = Path.cwd
    httpstan.cache.model_directory = lambda model_name: file.parent
    return file.read_text(encoding="utf-8")


def compile_pystan(job: Job) -> None:
    import httpstan.cache
    import httpstan.compile
    import httpstan.models

    code = _redirect_httpstan(job)
    # httpstan gives stanc one second, which a busy machine overruns.
    patient: Any = SimpleNamespace(
        run=lambda *args, timeout=None, **kwargs: subprocess.run(*args, **kwargs)
    )
    httpstan.compile.subprocess = patient
    # Python's own flags ask for debugging symbols, which are slow to make.
    os.environ["CPPFLAGS"] = os.environ.get("CPPFLAGS", "") + " -g0"
    # This flag stops httpstan from swallowing a failed compiler's messages.
    httpstan.build_ext.HTTPSTAN_DEBUG = True
    asyncio.run(httpstan.models.build_services_extension_module(code))
    name = httpstan.models.calculate_model_name(code)
    httpstan.cache.dump_services_extension_module_compiler_output("", name)
    httpstan.cache.dump_stanc_warnings("", name)


def _pystan_reasons() -> list[str]:
    """What Stan logged before it gave up, which PyStan does not pass on."""
    reasons = []
    for file in Path().rglob("*.jsonlines.gz"):
        for line in gzip.decompress(file.read_bytes()).splitlines():
            if b'"logger"' in line:
                level, _, text = json.loads(line)["values"][0].partition(":")
                if level in ("warn", "error"):
                    reasons.append(text.strip())
    return reasons


def sample_pystan(job: Job) -> None:
    import stan

    code = _redirect_httpstan(job)
    try:
        model = stan.build(code, data=job["data"], random_seed=job["seed"])
        start = time.perf_counter()
        fit = model.sample(
            num_chains=job["chains"],
            init=job["inits"],
            num_warmup=job["warmup"],
            num_samples=job["draws"],
            delta=job["adapt_delta"],
            max_depth=job["max_treedepth"],
        )
    except RuntimeError as error:
        quoted = re.search(r"`\w+\(['\"](.*?)['\"]\)`", str(error))
        reasons = [quoted[1] if quoted else str(error), *_pystan_reasons()]
        raise RuntimeError(_first_few(reasons)) from None
    frame = fit.to_frame()
    # PyStan interleaves the chains, and writes x[1,2] as x.1.2.
    values = frame.to_numpy().reshape(job["draws"], job["chains"], -1).swapaxes(0, 1)
    names = [re.sub(r"\.(.*)", r"[\1]", name).replace(".", ",") for name in frame]
    _save(names, values, time.perf_counter() - start)


if __name__ == "__main__":
    request = json.loads(Path("job.json").read_text(encoding="utf-8"))
    try:
        globals()[request["task"]](request)
    except (ValueError, RuntimeError) as failure:
        Path("error.txt").write_text(str(failure), encoding="utf-8")
        sys.exit(1)
