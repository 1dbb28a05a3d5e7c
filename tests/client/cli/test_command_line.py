import json

import numpy as np
import pandas as pd
import pytest

from support import EXAMPLES, run_hyetal

DAILY, MODEL = EXAMPLES / "synthetic_daily.csv", EXAMPLES / "temperate.json"


def test_the_main_job_on_a_real_gauge(shared, server, tmp_path):
    record = shared / "data/braunschweig_1h.csv.gz"
    run_hyetal("convert", record, "daily.csv", "--to", "1d", cwd=tmp_path)
    split = ("disaggregate", "daily.csv", "--to", "1h", "--members", "3", "--seed", "1")
    said = run_hyetal(*split, "-o", "embedded.csv", cwd=tmp_path).stderr
    run_hyetal(*split, "-o", "remote.csv", "--server", server.address, cwd=tmp_path)
    assert "the learned method judged how peaky the rain is from the daily totals" in said
    assert (tmp_path / "embedded.csv").read_bytes() == (tmp_path / "remote.csv").read_bytes()

    observed = pd.read_csv(record, index_col=0, parse_dates=True).resample("1D").sum(min_count=24)
    result = pd.read_csv(tmp_path / "remote.csv", index_col=0, parse_dates=True).resample("1D").sum(min_count=24)
    np.testing.assert_allclose(result, np.tile(observed, 3), atol=1e-9)

    judge = ("evaluate", "remote.csv", "--observed", record)
    table = run_hyetal(*judge, cwd=tmp_path).stdout
    assert table == run_hyetal(*judge, "--server", server.address, cwd=tmp_path).stdout
    assert "autocorrelation" in table
    assert json.loads(run_hyetal(*judge, "--json", "--server", server.address, cwd=tmp_path).stdout)["members"] == 3


@pytest.fixture
def run(server, tmp_path, monkeypatch):
    monkeypatch.setenv("HYETAL_SERVER", server.address)
    monkeypatch.chdir(tmp_path)
    return run_hyetal


@pytest.mark.parametrize("name", ["out.csv.gz", "out.parquet"])
def test_files_hold_what_python_gets(run, client, temperate, name):
    run("disaggregate", DAILY, "--to", "1h", "--model", "temperate", "--members", "2", "--seed", "3", "-o", name)
    totals = pd.read_csv(DAILY, index_col=0, parse_dates=True)
    expected = client.disaggregate(totals, to="1h", model=temperate, members=2, seed=3)
    written = pd.read_parquet(name) if name.endswith("parquet") else pd.read_csv(name, parse_dates=["time"])
    assert list(written.pop("time")) == list(expected.index)
    np.testing.assert_allclose(written, expected, rtol=0, atol=0 if name.endswith("parquet") else 1.0001e-4)


def test_fit_describe_and_simulate_across_2262(run):
    run(
        "fit",
        DAILY,
        "-o",
        "model.json",
        "--method",
        "bartlett-lewis",
        "--set",
        "variant=random-eta",
        "--set",
        "optimiser.searches=1",
    )
    assert "cell_intensity" in run("describe", "model.json").stdout
    run(
        "simulate",
        "--model",
        "model.json",
        "--start",
        "2260-10-01T09:00+10:00",
        "--years",
        "4",
        "--step",
        "1d",
        "-o",
        "out.csv",
    )
    times = pd.read_csv("out.csv")["time"]
    assert times.iloc[[0, -1]].tolist() == ["2260-10-01T09:00+10:00", "2264-09-30T09:00+10:00"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((DAILY, "--to", "7h", "--model", MODEL), "7h does not divide"),
        ((DAILY, "--to", "hourly", "--model", MODEL), "is not a step"),
        ((DAILY, "--to", "1h", "--model", "absent.json"), "absent.json: No such file"),
        ((DAILY, "--to", "1h", "--model", DAILY), "is not JSON"),
        ((DAILY, "--to", "1h", "--model", MODEL, "--set", "speed=1"), "the options are: adjusting"),
        (("absent.csv", "--to", "1h"), "absent.csv: No such file"),
    ],
)
def test_a_failure_is_one_message_and_keeps_the_old_output(run, tmp_path, arguments, message):
    (tmp_path / "out.csv").write_text("earlier")
    errors = [
        line
        for line in run("disaggregate", *arguments, "-o", "out.csv", fails=True).stderr.splitlines()
        if "error" in line
    ]
    assert len(errors) == 1
    assert message in errors[0]
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.csv", "earlier")]


def test_an_input_is_never_overwritten(run, tmp_path):
    (tmp_path / "rain.csv").write_bytes(DAILY.read_bytes())
    assert "is also an input" in run("convert", "rain.csv", "./rain.csv", "--to", "1y", fails=True).stderr
    assert (tmp_path / "rain.csv").read_bytes() == DAILY.read_bytes()
