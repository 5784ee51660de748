"""Check that a model will reach an executor's workers as it is."""

import os
import pickle
import sys
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from scipy import stats

from logpool._melding.model import Model


def check_shipping(model: Model, executor: Executor | None) -> None:
    """Refuse a model that holds a `stats.Normal`, if pickling would standardise it."""
    if executor is None or isinstance(executor, ThreadPoolExecutor):
        return
    # Dask sends a notebook's functions with their globals, by cloudpickle.
    plain = isinstance(executor, ProcessPoolExecutor)
    library: Any = pickle if plain else sys.modules.get("cloudpickle", pickle)
    normals = []

    class Inspector(library.Pickler):
        def persistent_id(self, part: Any) -> None:
            if type(part) is stats.Normal:
                normals.append(part)

    # A model that cannot be pickled is for the executor to report, if it needs to.
    with open(os.devnull, "wb") as sink, suppress(Exception):
        Inspector(sink).dump(model)
    if any(type(pickle.loads(pickle.dumps(f))) is not type(f) for f in normals):
        raise TypeError(
            "model holds a scipy.stats.Normal, which this version of SciPy turns into "
            "a standard normal on the way to the executor's workers. Use "
            "scipy.stats.norm, or make the distribution inside the model."
        )
