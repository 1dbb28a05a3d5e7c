"""Bartlett-Lewis beside pyBL and MELODIST: warm, one worker, end to end through gRPC."""

import numpy as np
import pandas as pd

from harness import GAUGES, ServerProcess, seconds, shared, show, target
from hyetal.client import Client, define_model
from scoring import peer, peer_skill, record, score, scorer, split

_FROM_PYBL = {
    "lambda": "storm_rate",
    "kappa": "cell_arrival_ratio",
    "phi": "storm_end_ratio",
    "alpha": "duration_shape",
    "nu": "duration_scale",
    "iota": "cell_depth",
}


def fitting(client: Client) -> None:
    path = shared() / "reference/bochum_statistics.csv"
    table = pd.read_csv(path).query("statistic != 'dry_probability'").replace("autocorrelation_1", "autocorrelation")
    targets = table.assign(scale=table.pop("minutes").astype(str) + "min")
    bounds = {
        "lower_bounds": dict.fromkeys(_FROM_PYBL.values(), 1e-4),
        "upper_bounds": dict.fromkeys(_FROM_PYBL.values(), 10),
    }

    def fit() -> np.ndarray:
        model = client.fit(method="bartlett-lewis", targets=targets, regularisation=0, **bounds)  # type: ignore[arg-type]
        return np.array([season.objective for season in model.message.stages[0].bartlett_lewis.diagnostics])

    ours, theirs = seconds(fit), peer("pybl_fit", path)
    show("Objective by month", pd.DataFrame({"Hyetal": fit(), "pyBL": theirs["objectives"]}, range(1, 13)).T, 5)
    target(
        "Bochum fit, times pyBL's speed",
        theirs["seconds"] / ours,
        50,
        detail=f"{ours:.2f} s against {theirs['seconds']:.0f} s",
    )
    # pyBL also lets the cells' cv move between 0.999 and 1, which is worth up to 1e-4 of the objective.
    target("worst month's objective over pyBL's", max(fit() / theirs["objectives"]).round(4), at_most=1)


def simulating(client: Client) -> None:
    path = shared() / "reference/bochum_pybl_fit.csv"
    january = pd.read_csv(path)[list(_FROM_PYBL)].rename(columns=_FROM_PYBL)[:1]
    model = define_model("bartlett-lewis", variant="dependent-intensity", time_unit="hours", seasons=january)
    ours = seconds(lambda: client.simulate(model, start="2000-01-01", years=100, step="1h"), 9)
    theirs = peer("pybl_simulate", path)["seconds"]
    target("100 hourly years, times pyBL's speed", theirs / ours, 20, detail=f"{ours:.4f} s against {theirs:.2f} s")


def disaggregating(client: Client) -> None:
    train = split("Braunschweig").train
    days = scorer().aggregate(record("Braunschweig"), "1D")
    model, years = client.fit(train, method="bartlett-lewis"), days.count() / 365.25
    theirs = peer_skill("melodist", "Braunschweig")[1]
    library = 100 * years / seconds(lambda: client.disaggregate(days, to="1h", model=model, members=100), 3)
    hyetos = 3 * years / seconds(lambda: client.disaggregate(days, to="1h", model=model, members=3, scheme="hyetos"), 1)
    target(
        "library scheme, times MELODIST's speed",
        library / theirs,
        20,
        detail=f"{library:.0f} against {theirs:.0f} years/s",
    )
    target("Hyetos scheme, times MELODIST's speed", hyetos / theirs, 1 / 3, detail=f"{hyetos:.1f} years/s")


def skill(client: Client) -> None:
    scores, errors = {}, {}
    for gauge in GAUGES:
        train, totals, truth = split(gauge)
        for source, data in (("hourly data", train), ("daily totals", totals)):
            model = client.fit(data, method="bartlett-lewis")
            for scheme, members in (("library", 20), ("hyetos", 5)):
                frame = client.disaggregate(totals, to="1h", model=model, members=members, seed=1, scheme=scheme)
                scores[source, scheme, gauge] = score(truth, frame)
                if source == "hourly data":
                    errors[scheme, gauge] = scorer().score(truth, frame, "1D")["error %"]
    table = pd.Series(scores).unstack()
    show("Skill score, lower is better", table.assign(mean=table.mean(axis=1)), 1)
    show(
        "Error % across midnight and in peaks",
        pd.DataFrame(errors).loc[["wet across a boundary", "annual maximum of 1 steps"]].T.sort_index(),
        0,
    )
    means = table.mean(axis=1).to_dict()
    target("mean score, fitted on hourly data", means["hourly data", "library"], at_most=14)
    target("mean score, from daily totals alone", means["daily totals", "library"], at_most=30)


def main() -> None:
    with ServerProcess("--workers", "1") as server, Client(server.address) as client:
        for part in (simulating, disaggregating, fitting, skill):
            part(client)


if __name__ == "__main__":
    main()
