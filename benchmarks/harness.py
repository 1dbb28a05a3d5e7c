"""What the benchmarks share: the shared data, a server, timing, and the table of results."""

import os
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "tests"))

import fuzzing  # noqa: E402
from hyetal.client import HyetalWarning  # noqa: E402
from plain_grids import daily_grid  # noqa: E402
from support import EXAMPLES, HYETAL, ServerProcess, dask_cluster, wait_until  # noqa: E402

__all__ = [
    "EXAMPLES",
    "HYETAL",
    "ServerProcess",
    "daily_grid",
    "dask_cluster",
    "fuzzing",
    "wait_until",
]
warnings.simplefilter("ignore", HyetalWarning)

GAUGES = {
    "Braunschweig": "braunschweig_1h.csv.gz",
    "Philadelphia": "philadelphia_1h.csv.gz",
    "Sydney": "sydney_6min.parquet",
}


def shared() -> Path:
    if "HYETAL_SHARED" not in os.environ:
        sys.exit("this benchmark needs the real gauges: set HYETAL_SHARED")
    return Path(os.environ["HYETAL_SHARED"])


def seconds(work: Callable[[], Any], repeats: int = 5) -> float:
    """The median of `repeats` runs, after one to warm up."""
    times = []
    for _ in range(repeats + 1):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return float(pd.Series(times[1:]).median())


def paired(ours: Callable[[], float], theirs: Callable[[], float], rounds: int = 5) -> tuple[float, float]:
    """The medians of two measurements taken in turns, so that a drift in the machine's speed falls on both."""
    medians = pd.DataFrame([(ours(), theirs()) for _ in range(rounds)]).median()
    return float(medians[0]), float(medians[1])


def resident_mb(server: Any) -> float:
    return float(server.metric("process_resident_memory_bytes")) / 1e6


def target(
    what: str, value: float, at_least: float | None = None, at_most: float | None = None, detail: str = ""
) -> None:
    met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
    goal = " and ".join(f"{sign} {bound:g}" for sign, bound in ((">=", at_least), ("<=", at_most)) if bound is not None)
    print(f"{'met   ' if met else 'MISSED'} {what}: {value:.4g} (target {goal}){detail and '; ' + detail}", flush=True)


def time_target(what: str, ours: float, theirs: float, limit: float) -> None:
    """On the ratio of two times in seconds."""
    scale, unit = (1, "s") if ours >= 1 else (1e3, "ms")
    target(what, ours / theirs, at_most=limit, detail=f"{scale * ours:.3g} against {scale * theirs:.3g} {unit}")


def show(title: str, table: pd.DataFrame, digits: int = 2) -> None:
    print(f"\n{title}\n{table.round(digits).to_string()}\n", flush=True)
