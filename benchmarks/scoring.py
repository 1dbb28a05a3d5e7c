"""Split-sample skill by the shared scorer, which is independent of the product, and the peers beside it."""

import functools
import importlib.util
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from harness import GAUGES, ROOT, shared
from hyetal.client import Client


class Split(NamedTuple):
    train: pd.Series
    totals: pd.Series
    truth: pd.Series


@functools.cache
def tool(name: str) -> Any:
    """One of the shared scoring scripts. They import each other by name, and one here is called `skill` too."""
    if name != "skill":
        sys.modules.setdefault("skill", scorer())
    if name == "timing":
        sys.modules.setdefault("flood", tool("flood"))
    spec = importlib.util.spec_from_file_location(name, shared() / f"tools/{name}.py")
    assert spec is not None
    assert spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def scorer() -> Any:
    return tool("skill")


@functools.cache
def record(gauge: str) -> pd.Series:
    return pd.Series(scorer().read(shared() / "data" / GAUGES.get(gauge, gauge)).iloc[:, 0])


@functools.cache
def split(gauge: str, coarse: str = "1D", fine: str = "1h", swapped: bool = False) -> Split:
    """Even years train and odd years are judged; `swapped` turns that round."""
    if not swapped:
        return Split(*scorer().split(record(gauge), coarse, fine))
    observed = scorer().aggregate(record(gauge), fine)
    even = observed.index.year % 2 == 0
    totals = scorer().aggregate(observed.where(even), coarse)
    return Split(observed.where(~even), totals, observed.where(totals.reindex(observed.index, method="ffill").notna()))


def score(truth: pd.Series, members: pd.DataFrame, coarse: str = "1D") -> float:
    return float(scorer().score(truth, members, coarse)["error %"].abs().mean())


def skill(
    client: Client,
    gauge: str,
    coarse: str = "1D",
    fine: str = "1h",
    swapped: bool = False,
    members: int = 20,
    **fit: Any,
) -> float:
    train, totals, truth = split(gauge, coarse, fine, swapped)
    model = client.fit(train, from_=coarse, to=fine, **fit)
    return score(truth, client.disaggregate(totals, to=fine, model=model, members=members, seed=1), coarse)


def peer(task: str, *arguments: object) -> dict[str, Any]:
    python = os.environ.get("HYETAL_PEERS_PYTHON", ROOT / ".venv-peers/bin/python")
    command = [python, Path(__file__).with_name("peers.py"), task, *map(str, arguments)]
    return dict(json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout))


def peer_skill(task: str, gauge: str, members: int = 5) -> tuple[float, float]:
    """A peer's score from days to hours, and its years per second."""
    train, totals, truth = split(gauge)
    with tempfile.TemporaryDirectory() as directory:
        paths = [Path(directory, name) for name in ("train.csv", "coarse.csv", "result.csv")]
        train.round(6).to_csv(paths[0])
        totals.round(6).to_csv(paths[1])
        speed = peer(task, *paths, members)["years_per_second"]
        return score(truth, scorer().read(paths[2])), speed
