"""Whether guides put the rain at the true hours: `guides.py`.

Each network is split with weights that were trained without its region, and scored by the shared tool.
"""

from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

from gauges import left_out_weights
from harness import ServerProcess, paired, seconds, shared, show, target
from hyetal.client import Client
from networks import read
from scoring import scorer, tool

REGIONS = {
    "de_franconia": "germany",
    "nl_central": "north-sea",
    "br_brasilia": "brazil",
    "us_portland": "us-west",
    "br_rio": "brazil",
}
_MEMBERS, _SKILL_MEMBERS = 20, 10
_FLOW = {"all": 18.5, "near": 20.7, "far": 31.8, "reanalysis": 28.4}


def judge(client: Client, truth: pd.Series, guides: Any, place: Any, coarse: str = "1D") -> dict[str, float]:
    totals = scorer().aggregate(truth, coarse)
    members = client.disaggregate(totals, to="1h", members=_MEMBERS, seed=1, coordinates=place, guides=guides)
    truth = truth.where(totals.notna().reindex(truth.index, method="ffill"))
    skill = scorer().score(truth, members.iloc[:, :_SKILL_MEMBERS], coarse)["error %"].abs().mean()
    return tool("timing").score(truth, members) | {"skill": skill}


def _minutes(client: Client, site: str, others: list[str], place: Any) -> dict[str, dict[str, float]]:
    """The CRPS of each quarter of an hour of the wet days, in percent of their mean."""
    record = scorer().read(shared() / "networks/br_rio.parquet")["2019":"2024"]
    totals, found = scorer().aggregate(record[site], "1D"), {}
    truth = record[site][(totals >= 1).reindex(record.index, method="ffill")]
    for name, guides in (("none", None), ("near", record[others[:1]]), ("all", record[others])):
        members = client.disaggregate(totals, to="15min", members=_MEMBERS, seed=1, coordinates=place, guides=guides)
        found[f"1 d to 15 min, {name}"] = tool("flood").spread(truth.to_numpy(), members.loc[truth.index].to_numpy().T)
    return found


def judge_network(name: str, weights: Any) -> list[dict[str, Any]]:
    hours, sites = read(name)
    places, rows = {site: (north, east) for site, north, east in sites.iloc[:, :3].to_numpy()}, []
    environment = {"HYETAL_WEIGHTS": str(weights / f"{REGIONS[name]}.npz")}
    with ServerProcess("--workers", 1, env=environment) as server, Client(server.address) as client:
        for site, kind, truth, guides in tool("timing").cases(hours, places):
            found = {kind: judge(client, truth, guides, places[site])}
            if kind == "near":
                useless = pd.Series(np.roll(guides.iloc[:, 0], 24 * 400), guides.index)
                for title, given in (("none", None), ("useless", useless)):
                    found[title] = judge(client, truth, given, places[site])
                for title, given in (("none", None), ("near", guides)):
                    found[f"6 h to 1 h, {title}"] = judge(client, truth, given, places[site], "6h")
            if kind == "all" and name == "br_rio":
                found |= _minutes(client, site, list(guides), places[site])
            rows += [{"network": name, "guide": title, **scores} for title, scores in found.items()]
        if name == "nl_central":
            reanalysis = scorer().read(shared() / "networks/nl_reanalysis.parquet")["2018":"2024"]
            for site in ("Rotterdam", "Schiphol"):
                for title, given in (("reanalysis", reanalysis), ("reanalysis, none", None)):
                    scores = judge(client, hours[site]["2018":"2024"], given, places[site])
                    rows.append({"network": name, "guide": title, **scores})
    return rows


def speed() -> None:
    hours = read("de_franconia")[0].iloc[-24 * 3652 :]
    totals, arguments = scorer().aggregate(hours.pop("Kronach"), "1D"), {"to": "1h", "coordinates": (50.25, 11.32)}
    with ServerProcess("--workers", 1) as server, Client(server.address) as client:

        def timed(guides: Any) -> Any:
            return lambda: seconds(lambda: client.disaggregate(totals, members=_MEMBERS, guides=guides, **arguments), 2)

        for title, guides in (("one guide", hours["Teuschnitz"]), ("14 guides", hours)):
            guided, plain = paired(timed(guides), timed(None))
            target(f"time with {title} against none, {_MEMBERS} members", guided / plain, at_most=2)


def main() -> None:
    weights = left_out_weights()
    with ProcessPoolExecutor(2) as pool:
        table = pd.DataFrame([row for rows in pool.map(judge_network, REGIONS, [weights] * 5) for row in rows])
    show("CRPS of the flow", table.pivot_table("flow", "guide", "network"), 1)
    means = table.drop(columns=["network", "missed"]).groupby("guide").mean()
    show("Means over the cases", means, 1)
    for kind, limit in _FLOW.items():
        unguided = means.loc["reanalysis, none" if kind == "reanalysis" else "none"]
        target(f"{kind}, flow", means.loc[kind, "flow"], at_most=limit)
        target(f"{kind}, coverage", means.loc[kind, "coverage"], 86, 93)
        target(f"{kind}, skill behind that without a guide", means.loc[kind, "skill"] - unguided["skill"], at_most=1)
    target("a useless guide's cost, %", 100 * (means.loc["useless", "flow"] / means.loc["none", "flow"] - 1), at_most=3)
    speed()


if __name__ == "__main__":
    main()
