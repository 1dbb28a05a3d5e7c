"""Each language's example against a live server that wants a token, through a connection that breaks."""

import json
import os
import subprocess

import numpy as np
import pandas as pd
import pytest

from hyetal.client import Client
from support import EXAMPLES, ROOT, CuttingProxy, ServerProcess

pytestmark = pytest.mark.filterwarnings("ignore::hyetal.client.HyetalWarning")
TOKEN = "test-token-0123456789"
COMMANDS = {
    "go": ["go", "run", "./example"],
    "java": ["java", "-cp", "target/classes:target/dependency/*", "hyetal.client.Example"],
    "typescript": ["node", "build/example.js"],
}


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    (tokens := tmp_path_factory.mktemp("keys") / "tokens").write_text(TOKEN)
    with ServerProcess("--tokens-file", tokens) as server:
        yield server


@pytest.fixture(scope="module")
def reference(guarded, daily, tmp_path_factory):
    """A fitted model's file, which holds steps and diagnostics, and what Python makes of it."""
    path = tmp_path_factory.mktemp("models") / "fitted.json"
    with Client(guarded.address, token=TOKEN) as client:
        (model := client.fit(daily)).save(path)
        record = client.simulate(model, start="2001-01-01", years=20, step="1h", seed=1).iloc[:, 0]
        days = pd.DataFrame({"Köln": [0, 12.5, 3.1, 0, 40, 0.2, np.nan]}, pd.date_range("2001-01-01", periods=7))
        hours = client.disaggregate(days, to="1h", model=client.fit(record, method="fragments"), seed=2)
        variance = client.evaluate(hours).statistics.loc[("variance", "1h", 0), "mean"]
    return path, {"hours": hours.iloc[:144, 0].tolist(), "missing": 24, "variance": variance}


def run(language, address, model, token):
    command, environment = [*COMMANDS[language], address, model], os.environ | {"HYETAL_TOKEN": token}
    return subprocess.run(
        command, cwd=ROOT / "client" / language, env=environment, capture_output=True, text=True, timeout=300
    )


@pytest.mark.parametrize("language", COMMANDS)
def test_the_same_numbers_as_python(guarded, reference, language):
    with CuttingProxy(guarded.ports["port"], 1_200_000) as proxy:
        done = run(language, proxy.address, reference[0], TOKEN)
    assert done.returncode == 0, done.stderr
    assert proxy.cuts_left == 0
    assert json.loads(done.stdout) == reference[1]


@pytest.mark.parametrize("language", COMMANDS)
def test_a_refusal_reaches_the_caller(guarded, language):
    done = run(language, guarded.address, EXAMPLES / "temperate.json", "wrong")
    assert done.returncode
    assert "a valid bearer token is required" in done.stderr
