"""Skill, spread and floods on all the shared gauges: `gauges.py [ROW...]`.

Each gauge is split by a network that was trained without its region, and scored by the shared tools on odd years.
Those networks are trained first, unless `HYETAL_LEFT_OUT` names a directory that holds them.
"""

import os
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from harness import ROOT, ServerProcess, shared, show, target
from hyetal.client import Client
from scoring import scorer, tool

_MEMBERS, _SKILL_MEMBERS = 50, 10


class Row(NamedTuple):
    arguments: Callable[[Client, pd.Series, Any], dict[str, Any]]  # of disaggregate, from the even years and the gauge
    limits: dict[str, tuple[float | None, float | None]]
    coarse: str = "1D"
    fine: str = "1h"


def _fitted(coarse: str = "1D", fine: str = "1h", method: str = "auto") -> Callable[..., dict[str, Any]]:
    return lambda client, train, gauge: {"model": client.fit(train, from_=coarse, to=fine, method=method)}


def _limits(skill: float, crps: float, coverage: float) -> dict[str, tuple[float | None, float | None]]:
    spread = {"coverage": (coverage, 93), "missed": (None, 3), "distinct": (95, None)}
    return {"skill": (None, skill), "crps": (None, crps), **spread}


_OTHER_STEPS: dict[str, tuple[float | None, float | None]] = {"skill": (None, 9), "coverage": (85, 95)}
ROWS = {
    "record": Row(_fitted(), _limits(8, 17.3, 87) | {"cycle": (None, 8.5)}),
    "place": Row(
        lambda client, train, gauge: {"coordinates": (gauge.latitude, gauge.longitude)}, _limits(12, 17.8, 87)
    ),
    "days": Row(lambda client, train, gauge: {}, _limits(19, 21, 85)),
    "fragments": Row(_fitted(method="fragments"), {}),
    "bartlett-lewis": Row(lambda client, train, gauge: {"method": "bartlett-lewis"}, {}),
    "6h-1h": Row(_fitted("6h", "1h", "learned"), _OTHER_STEPS, "6h", "1h"),
    "1h-6min": Row(_fitted("1h", "6min", "learned"), _OTHER_STEPS, "1h", "6min"),
    "1d-6min": Row(_fitted("1D", "6min", "learned"), _OTHER_STEPS, "1D", "6min"),
}


def judge(client: Client, gauge: Any, row: Row) -> dict[str, Any]:
    skill, flood = scorer(), tool("flood")
    train, totals, truth = skill.split(
        skill.read(shared() / f"gauges/{gauge.name}.parquet").iloc[:, 0], row.coarse, row.fine
    )
    stream = client.disaggregate_stream(
        totals, to=row.fine, members=_MEMBERS, seed=1, **row.arguments(client, train, gauge)
    )
    members = pd.concat([frame.dropna() for frame in stream.frames()])
    found = {"skill": skill.score(truth, members.iloc[:, :_SKILL_MEMBERS], row.coarse)["error %"].abs().mean()}
    return (
        found | flood.summary(flood.score(truth, members, row.coarse)) | {"learned": "learned" in stream.header.methods}
    )


def judge_region(gauges: pd.DataFrame, weights: Path, names: list[str]) -> dict[tuple[str, str], dict[str, Any]]:
    with (
        ServerProcess("--workers", 1, env={"HYETAL_WEIGHTS": str(weights)}) as server,
        Client(server.address) as client,
    ):
        return {
            (name, gauge.name): judge(client, gauge, ROWS[name])
            for name in names
            for gauge in gauges.itertuples()
            if pd.Timedelta(gauge.step) <= pd.Timedelta(ROWS[name].fine)
        }


def left_out_weights() -> Path:
    directory = Path(os.environ.get("HYETAL_LEFT_OUT", ROOT / "build/left-out"))
    if "HYETAL_LEFT_OUT" not in os.environ:
        records = shared() / "gauges", shared() / "networks"
        subprocess.run([sys.executable, ROOT / "training/weights.py", *records, "--left-out", directory], check=True)
    return directory


def main(names: list[str]) -> None:
    index, weights = pd.read_csv(shared() / "gauges/INDEX.tsv", sep="\t"), left_out_weights()
    with ProcessPoolExecutor(2) as pool:
        work = [
            pool.submit(judge_region, gauges, weights / f"{region}.npz", names)
            for region, gauges in index.groupby("region")
        ]
        table = pd.DataFrame({key: found for each in work for key, found in each.result().items()}).T.astype(float)
    for name in names:
        show(name, table.loc[name], 1)
    sets = index.set_index("name")["set"][table.index.get_level_values(1)].to_numpy()
    means = table.groupby([sets, table.index.get_level_values(0)]).mean()
    show("Means over each set of gauges; `learned` is the share that used that method", means)
    for name in names:
        for measure, (least, most) in ROWS[name].limits.items():
            target(f"{name}, {measure}", means.loc[("first", name), measure], least, most)


if __name__ == "__main__":
    main(sys.argv[1:] or list(ROWS))
