"""Years to months to days to hours, fitted on even years and judged on odd ones."""

import time

import numpy as np
import pandas as pd
from scipy import optimize

from harness import ServerProcess, resident_mb, seconds, show, target
from hyetal.client import Client
from hyetal.client.data.frames import to_table
from hyetal.core.engine.options import DisaggregateOptions
from hyetal.core.fitting.stages import fit_stages
from hyetal.core.methods.month_to_day import objective, solvers, splitting
from hyetal.core.numerics.randomness import name_keys
from hyetal.core.series.timeaxis import ONE_DAY
from scoring import record, scorer

_MEMBERS = 20
_SOLVERS = {
    "SPG": {"method": "spg"},
    "annealing": {"method": "annealing"},
    "SPG, original objective": {"method": "spg", "objective": "original"},
    "SPG, climatology": {"method": "spg", "targets": "climatology"},
}


def halves(gauge: str) -> tuple[pd.Series, pd.Series]:
    days = scorer().aggregate(record("fort_collins_1d.csv.gz" if gauge == "Fort Collins" else gauge), "1D")
    return days.where(days.index.year % 2 == 0), days.where(days.index.year % 2 == 1)


def monthly(days: pd.Series) -> pd.Series:
    sums = days.resample("MS")
    return sums.sum().where(sums.count() == pd.DatetimeIndex(sums.count().index).days_in_month)


def daily_statistics(days: pd.Series) -> pd.Series:
    above = (days > 5).where(days.notna()).astype(float)
    found = {"dry share": (days.dropna() < 0.095).mean(), "std": days.std()}
    found |= {"annual maximum": days.resample("YS").max().mean(), "largest day": days.max()}
    found |= {f"autocorrelation {lag}": days.autocorr(lag) for lag in (1, 2, 3)}
    return pd.Series(found | {f"indicator autocorrelation {lag}": above.autocorr(lag) for lag in (1, 2, 3)})


def truth_of(days: pd.Series) -> pd.Series:
    return daily_statistics(days.where(monthly(days).reindex(days.index, method="ffill").notna()))


def sampling_noise(client: Client, gauge: str) -> None:
    """An error that changes sign with the roles of the years comes from the years, not from the method."""
    even, odd = halves(gauge)
    rows = {}
    for name, train, test in (("even, odd", even, odd), ("odd, even", odd, even), ("even, even", even, even)):
        model = client.fit(train, method="spg")
        frame = client.disaggregate(monthly(test), to="1d", model=model, members=_MEMBERS, seed=1)
        rows[name] = 100 * (frame.apply(daily_statistics).mean(axis=1) / truth_of(test) - 1)[:3]
    show(f"{gauge}, SPG's error % by the years fitted and judged", pd.DataFrame(rows).T, 1)


def months_to_days(client: Client, gauge: str) -> None:
    train, test = halves(gauge)
    totals = monthly(test)
    columns = {"observed": truth_of(test)}
    for name, fit in _SOLVERS.items():
        model = client.fit(train, **fit)  # type: ignore[arg-type]

        def run(model: object = model) -> pd.DataFrame:
            return client.disaggregate(totals, to="1d", model=model, members=_MEMBERS, seed=1)

        frame = run()
        solver = frame.attrs["solver"]
        cost = {key: solver[key] for key in ("mean_evaluations", "mean_objective")}
        cost |= {
            "optimality x 1e6": 1e6 * solver["mean_optimality"],
            "µs a month": 1e6 * seconds(run, 1) / solver["months"],
        }
        columns[name] = pd.concat([frame.apply(daily_statistics).mean(axis=1), pd.Series(cost)])
    table = pd.concat(columns, axis=1)
    show(f"{gauge}, months to days", table, 3)
    for name, limit in (("dry share", 5), ("std", 10), ("annual maximum", 10)):
        target(
            f"{gauge}, SPG's error % in {name}", 100 * abs(table["SPG"] / table["observed"] - 1)[name], at_most=limit
        )
    target(f"{gauge}, SPG's error at lag 1", abs(table["SPG"] - table["observed"])["autocorrelation 1"], at_most=0.05)
    for name in ("mean_evaluations", "µs a month"):
        target(f"{gauge}, SPG over annealing, {name}", (table["SPG"] / table["annealing"])[name], at_most=1)


def against_slsqp(gauge: str) -> None:
    """The same months, starts, compiled objective and gradient, bounds and total."""
    train, test = halves(gauge)
    totals = monthly(test).loc[lambda depths: depths > 0][:100]
    stage = fit_stages({"": to_table(train).series()[0]}, "spg").stages[0]
    splitter = stage.splitter(to_table(monthly(test)).series()[0].axis, ONE_DAY, DisaggregateOptions())
    found = []
    for month, total in totals.items():
        start, room = np.empty(month.days_in_month), np.empty((solvers.ROOM_ROWS, 31))
        problem = splitting.begin(
            start, total, month.month - 1, name_keys(1, str(month)), splitter.table, splitter.settings
        )[0]

        def ours(start: np.ndarray = start, problem: objective.Problem = problem, room: np.ndarray = room) -> float:
            return solvers.spg(start.copy(), problem, room, 1e-6, 5, 500)[1]

        def both(depths: np.ndarray, problem: objective.Problem = problem) -> tuple[float, np.ndarray]:
            reached, slopes = objective.value(depths, problem), np.empty(depths.size)
            objective.gradient(slopes, depths, problem)
            return reached, slopes

        both(start)
        whole = optimize.LinearConstraint(np.ones(start.size), start.size, start.size)
        began = time.perf_counter()
        theirs = optimize.minimize(
            both, start, jac=True, method="SLSQP", bounds=optimize.Bounds(problem.low, problem.high), constraints=whole
        )
        found.append((time.perf_counter() - began, theirs.fun, seconds(ours, 3), ours()))
    slsqp, slsqp_objective, spg, spg_objective = np.mean(found, axis=0)
    detail = (
        f"{1e6 * spg:.0f} against {1e6 * slsqp:.0f} µs; objective {spg_objective:.4f} against {slsqp_objective:.4f}"
    )
    target(f"{gauge}, SPG times SLSQP's speed", slsqp / spg, 50, detail=detail)


def years_to_months(client: Client, gauge: str) -> None:
    """Judged years have 95% of their days or more; a month's gaps are filled at its own mean."""
    train, test = halves(gauge)
    test = test.where(test.notna().groupby(test.index.year).transform("mean") >= 0.95)
    truth = (lambda means: means * means.index.days_in_month)(test.resample("MS").mean())
    totals, model, rows = truth.resample("YS").sum(min_count=12), client.fit(train, method="lane"), {}

    def errors(months: pd.DataFrame) -> dict[str, float]:
        ours, theirs = months.groupby(months.index.month), truth.groupby(truth.index.month)
        return {
            name: 100 * (ours.agg(name).mean(axis=1) / theirs.agg(name) - 1).abs().mean() for name in ("mean", "std")
        }

    for adjusting in ("proportional", "absolute-difference"):
        rows[adjusting] = errors(
            client.disaggregate(totals, to="1mo", model=model, members=100, seed=1, adjusting=adjusting)
        )
    own = client.fit(test, method="lane")
    rows["fitted on the judged years"] = errors(client.disaggregate(totals, to="1mo", model=own, members=100, seed=1))
    fitted = train.resample("MS").mean().pipe(lambda means: means * means.index.days_in_month)
    rows["the training years themselves"] = errors(fitted.to_frame())
    show(f"{gauge}, {totals.count()} years to months: mean error % over months", pd.DataFrame(rows).T, 1)
    target(f"{gauge}, Lane's error % in monthly means", rows["proportional"]["mean"], at_most=10)
    target(f"{gauge}, Lane's error % in monthly std", rows["proportional"]["std"], at_most=20)


def flat_memory(client: Client, server: ServerProcess) -> None:
    model = client.fit(scorer().aggregate(record("Sydney"), "1h"), from_="1y", to="1h")
    peaks = []
    for years in (10, 100, 1000):
        totals = pd.Series(1200.0, pd.date_range("2001-01-01", periods=years, freq="YS", unit="us"))
        stream = client.disaggregate_stream(totals, to="1h", model=model, members=4, seed=1)
        peaks.append(max(resident_mb(server) for _ in stream.frames()))
    detail = "peaks for 10, 100 and 1,000 years: " + ", ".join(f"{peak:.0f} MB" for peak in peaks)
    target("years to hours, memory for 1,000 over that for 10", peaks[2] / peaks[0], at_most=1.1, detail=detail)


def main() -> None:
    with ServerProcess("--workers", "1", "--metrics-port", "0") as server, Client(server.address) as client:
        for gauge in ("Fort Collins", "Sydney"):
            months_to_days(client, gauge)
            sampling_noise(client, gauge)
            against_slsqp(gauge)
            years_to_months(client, gauge)
        flat_memory(client, server)


if __name__ == "__main__":
    main()
