"""Compile Stan programs ahead of their first use."""

import argparse
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from logpool.stan import _engines, source
from logpool.stan._programs import PROGRAMS


def _compile(engine: str, program: str) -> str:
    start = time.perf_counter()
    _engines.compiled(engine, Path(program).stem, source(program))
    return f"{program}: ready for {engine} after {time.perf_counter() - start:.0f} s"


def main() -> None:
    parser = argparse.ArgumentParser("python -m logpool.stan", description=__doc__)
    parser.add_argument(
        "programs",
        nargs="*",
        default=PROGRAMS,
        help=f"names or files (default: {' '.join(PROGRAMS)})",
    )
    parser.add_argument(
        "--jobs",
        type=int,
        default=1,
        help="how many to compile at once with PyStan; each can need 2 GB (default: 1)",
    )
    parser.add_argument(
        "--if-available",
        action="store_true",
        help="succeed, with a note, when there is no Stan engine",
    )
    arguments = parser.parse_args()
    if arguments.jobs < 1:
        parser.error("--jobs must be at least 1")
    try:
        engine = _engines.choose()
        with ThreadPoolExecutor(arguments.jobs) as pool:
            # In the main thread, an interrupt stops the compiler at once.
            each = pool.map if arguments.jobs > 1 else map
            for line in each(lambda p: _compile(engine, p), arguments.programs):
                print(line, flush=True)
    except _engines.NoEngineError as error:
        parser.exit(0 if arguments.if_available else 1, f"Nothing compiled: {error}\n")
    except (ValueError, RuntimeError) as error:
        parser.exit(1, f"{error}\n")


if __name__ == "__main__":
    main()
