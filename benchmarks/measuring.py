"""Clocks, memory gauges and Markdown tables."""

import re
import statistics
import threading
import time
import tracemalloc
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import psutil

T = TypeVar("T")


def timed(job: Callable[[], T], budget: float = 1.0) -> tuple[T, float]:
    """The job's result and its median CPU seconds, over calls that fill `budget`."""
    times: list[float] = []
    while not times or sum(times) < budget:
        start = time.process_time()
        result = job()
        times.append(time.process_time() - start)
    return result, statistics.median(times)


def allocated(job: Callable[[], object]) -> int:
    """The most bytes that the job holds at once, in Python objects and arrays."""
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@dataclass
class Peak:
    """The most resident bytes in a process, alone and with its descendants."""

    alone: int = 0
    together: int = 0

    def update(self, process: psutil.Process) -> None:
        total = process.memory_info().rss
        self.alone = max(self.alone, total)
        # Linux records the true peak, which sampling can miss.
        with suppress(OSError):
            status = Path(f"/proc/{process.pid}/status").read_text()
            if mark := re.search(r"VmHWM:\s*(\d+) kB", status):
                self.alone = max(self.alone, 1024 * int(mark[1]))
        for child in process.children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                total += child.memory_info().rss
        self.together = max(self.together, total, self.alone)


@contextmanager
def resident(pid: int) -> Iterator[Peak]:
    """Sample a process's memory 20 times a second. It must outlive the block."""
    peak, process, done = Peak(), psutil.Process(pid), threading.Event()

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            while not done.wait(0.05):
                peak.update(process)

    thread = threading.Thread(target=watch)
    thread.start()
    try:
        yield peak
    finally:
        done.set()
        thread.join()
    peak.update(process)


def figure(value: float) -> str:
    """Three significant digits, with no exponent."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if rounded >= 100 else f"{rounded:g}"


def duration(seconds: float) -> str:
    return f"{figure(seconds)} s" if seconds >= 1 else f"{figure(1000 * seconds)} ms"


def megabytes(size: float) -> str:
    return f"{size / 1e6:,.{0 if size >= 1e7 else 2}f} MB"


def verdict(met: bool) -> str:
    return "met" if met else "**not met**"


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def table(title: str, method: str, *columns: str) -> None:
    """Start a table, whose rows are then printed as they are measured."""
    print(f"\n## {title}\n\n{method}\n")
    row(*columns)
    row(*["---"] * len(columns))
