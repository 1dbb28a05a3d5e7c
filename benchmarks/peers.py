"""Runs a peer in its own environment: `peers.py TASK ARGUMENT...` prints what it measured as JSON."""

import contextlib
import json
import sys
import time
import warnings
from typing import Any

import numpy as np
import pandas as pd


def _read(path: str) -> pd.Series:
    return pd.read_csv(path, index_col=0, parse_dates=True).iloc[:, 0]


def pybl_fit(statistics: str) -> dict[str, Any]:
    from pybl.models import BLRPRx, StatMetrics

    names = {
        "mean": StatMetrics.MEAN,
        "cv": StatMetrics.CVAR,
        "autocorrelation_1": StatMetrics.AR1,
        "skewness": StatMetrics.SKEWNESS,
    }
    table = pd.read_csv(statistics).assign(hours=lambda rows: rows["minutes"] / 60)

    def fit(month: int, **options: Any) -> float:
        rows = table[table["month"] == month].pivot(index="hours", columns="statistic")
        observed, weights = (rows[kind][list(names)].rename(columns=names) for kind in ("observed", "weight"))
        return float(BLRPRx().fit(observed, weights, np.random.default_rng(month), **options)["fun"])

    fit(1, tol=np.inf)  # compiles what can be kept
    began = time.perf_counter()
    objectives = [fit(month) for month in range(1, 13)]
    return {"seconds": time.perf_counter() - began, "objectives": objectives}


def pybl_simulate(parameters: str) -> dict[str, Any]:
    from pybl.models import BLRPRx, BLRPRx_params

    january = pd.read_csv(parameters).iloc[0][["lambda", "phi", "kappa", "alpha", "nu", "cell_cv", "iota"]]
    model, times = BLRPRx(BLRPRx_params(*january), np.random.default_rng(1)), []
    for _ in range(8):
        began = time.perf_counter()
        model.sample(100 * 8766.0).rescale(1.0)
        times.append(time.perf_counter() - began)
    return {"seconds": float(np.median(times[1:]))}


def melodist(train: str, coarse: str, result: str, members: str) -> dict[str, Any]:
    """Its cascade with per-level statistics and no seasons. It cannot take gaps, so they are packed out."""
    import melodist as peer

    hours, days = _read(train), _read(coarse)
    whole = hours[hours.notna().groupby(hours.index.floor("D")).transform("all")]
    packed = pd.Series(whole.to_numpy(), pd.date_range("1901-01-01", periods=whole.size, freq="h"))
    statistics = peer.precipitation.build_casc(pd.DataFrame({"precip": packed}), avg_stats=False)[0]
    known = days.dropna()
    totals = pd.Series(known.to_numpy(), pd.date_range("1901-01-01", periods=known.size, freq="D"))
    np.random.seed(1)
    began = time.perf_counter()
    runs = [peer.precipitation.disagg_prec_cascade(totals, statistics) for _ in range(int(members))]
    elapsed = time.perf_counter() - began
    times = known.index.repeat(24) + pd.to_timedelta(np.tile(np.arange(24), known.size), "h")
    pd.DataFrame({str(n): run.to_numpy() for n, run in enumerate(runs)}, times).to_csv(result)
    return {"years_per_second": int(members) * known.size / 365.25 / elapsed}


def qcoda(train: str, coarse: str, result: str, members: str) -> dict[str, Any]:
    """Its defaults, one member."""
    from pyqcoda import pyqcoda

    hours, days = (_read(path).dropna().to_frame("precipitation") for path in (train, coarse))
    np.random.seed(1)
    began, peer = time.perf_counter(), pyqcoda()
    series = peer.get_hourly_dataframe(peer.disaggregate(hours, days))
    elapsed = time.perf_counter() - began
    series.to_csv(result)
    return {"years_per_second": len(days) / 365.25 / elapsed}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    tasks: dict[str, Any] = {task.__name__: task for task in (pybl_fit, pybl_simulate, melodist, qcoda)}
    with contextlib.redirect_stdout(sys.stderr):
        measured = tasks[sys.argv[1]](*sys.argv[2:])
    print(json.dumps(measured))
