"""Skill, spread and floods on all the shared gauges: `gauges.py [ROW...]`.

Each gauge is split by a network that was trained without its region, and scored by the shared tools on odd years.
Those networks are trained first, unless `HYETAL_LEFT_OUT` names a directory that holds them.
"""

import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from harness import ROOT, ServerProcess, shared, show, target
from hyetal.client import Client
from scoring import scorer, tool

_MEMBERS, _SKILL_MEMBERS, _YEARS_OF_MINUTES = 50, 10, 16


Limits = dict[str, tuple[float | None, float | None]]


class Row(NamedTuple):
    given: str  # a record for that method, "place", or "days" with an optional method after a space
    first: Limits  # for the gauges of release 1.1.0
    second: Limits
    coarse: str = "1D"
    fine: str | None = "1h"  # None for a gauge's own minutes


def _limits(skill: float, crps: float, coverage: float = 87, cycle: float | None = None) -> Limits:
    spread: Limits = {"coverage": (coverage, 93), "missed": (None, 3), "distinct": (95, None)}
    return {"skill": (None, skill), "crps": (None, crps), **spread} | ({"cycle": (None, cycle)} if cycle else {})


_OTHER_STEPS: Limits = {"skill": (None, 9), "coverage": (85, 95)}
ROWS = {
    "record": Row("auto", _limits(7.9, 17.2, cycle=8.5), _limits(9, 17.4)),
    "place": Row("place", _limits(11.9, 18.3), _limits(12.5, 18.2, cycle=13)),
    "days": Row("days", _limits(18.3, 20.4, 85), {}),
    "fragments": Row("fragments", {}, {}),
    "bartlett-lewis": Row("days bartlett-lewis", {}, {}),
    "6h-1h": Row("learned", _OTHER_STEPS, {}, "6h"),
    "1h-minutes": Row("learned", _OTHER_STEPS, {}, "1h", None),
    "1d-minutes": Row("learned", _OTHER_STEPS, {}, "1D", None),
}


def judge(client: Client, gauge: Any, row: Row) -> dict[str, Any]:
    skill, flood, fine = scorer(), tool("flood"), row.fine or gauge.step
    record = skill.read(shared() / f"gauges/{gauge.name}.parquet").iloc[:, 0]
    if row.fine is None:
        record = record[str(record.index[-1].year - _YEARS_OF_MINUTES + 1) :]
    train, totals, truth = skill.split(record, row.coarse, fine)
    if row.given == "place":
        arguments = {"coordinates": (gauge.latitude, gauge.longitude)}
    elif row.given.startswith("days"):
        arguments = {"method": row.given.partition(" ")[2] or None}
    else:
        arguments = {"model": client.fit(train, from_=row.coarse, to=fine, method=row.given)}
    stream = client.disaggregate_stream(totals, to=fine, members=_MEMBERS, seed=1, **arguments)
    members = pd.concat([frame.dropna() for frame in stream.frames()])
    errors = skill.score(truth, members.iloc[:, :_SKILL_MEMBERS], row.coarse)["error %"]
    found = {"skill": errors.abs().mean(), "peak": errors["annual maximum of 1 steps"]}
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
            if pd.Timedelta(gauge.step) <= pd.Timedelta(ROWS[name].fine or "30min")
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
    gauges = index.set_index("name")
    for name in names:
        own = table.loc[name]
        show(name, own, 1)
        if ROWS[name].fine is None:
            show(f"{name}, by region", own.groupby(gauges["region"]).mean(), 1)
        means = pd.concat([own.groupby(gauges["set"]).mean(), own.mean().to_frame("all").T])
        show(f"{name}, by set; `learned` is the share that used that method", means)
        for which, limits in (("first", ROWS[name].first), ("second", ROWS[name].second)):
            for measure, (least, most) in limits.items():
                target(f"{name}, {which} set, {measure}", means.loc[which, measure], least, most)
    if "record" in names:
        short = table.loc["record", "peak"][gauges["valid_years"] < 10]
        target("the year's wettest hour from under ten years, median error in %", short.median(), -5, 5)


if __name__ == "__main__":
    main(sys.argv[1:] or list(ROWS))
