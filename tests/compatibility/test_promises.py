"""What the first release saved or offered must keep working. Add to the stored files; never change them."""

import inspect
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer

import hyetal.client
from hyetal.client import load_model
from hyetal.client.cli.main import app
from hyetal.core.methods.registry import METHODS
from hyetal.server.settings import Settings

pytestmark = pytest.mark.filterwarnings("ignore::hyetal.client.HyetalWarning")
HERE = Path(__file__).parent
MODELS = sorted(HERE.glob("format_*/*.json"))


def test_every_method_has_a_saved_model():
    assert {method for path in MODELS for method in load_model(path).methods} == set(METHODS)


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)
def test_a_saved_model_opens_whole_and_runs(client, tmp_path, path):
    (model := load_model(path)).save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(path.read_text())
    rule, to = {"lane": ("YS", "1mo"), "spg": ("MS", "1d"), "annealing": ("MS", "1d")}.get(
        model.methods[0], ("1D", "1h")
    )
    totals = pd.DataFrame({"a": [80.0, 0, 41], "b": [60.0, 3, 0]}, pd.date_range("2030-01-01", periods=3, freq=rule))
    np.testing.assert_allclose(client.disaggregate(totals, to=to, model=model).resample(rule).sum(), totals, rtol=1e-9)


def surface():
    """Every public Python name and argument, command-line flag and server setting."""
    found = {f"serve {name}" for name in Settings.model_fields}
    for name, command in typer.main.get_command(app).commands.items():
        found |= {
            f"hyetal {name}",
            *(f"hyetal {name} {flag}" for each in command.params for flag in each.opts if flag[0] == "-"),
        }
    for name in hyetal.client.__all__:
        value = getattr(hyetal.client, name)
        own = [each for each in getattr(value, "__mro__", ()) if each.__module__.startswith("hyetal")]
        members = {f"{name}.{key}": getattr(value, key) for each in own for key in vars(each) if key[0] != "_"}
        for key, member in {name: value, **members}.items():
            called = inspect.isfunction(member) or key.endswith("Client")
            found |= {
                key,
                *(
                    f"{key}({each})"
                    for each in (inspect.signature(member).parameters if called else ())
                    if each != "self"
                ),
            }
    return found


def test_the_python_api_and_the_flags_are_those_listed():
    """A new name fails too, until it is listed: it is a promise from then on."""
    assert surface() == set((HERE / "surface.txt").read_text().splitlines())


def test_a_model_that_an_earlier_client_saved_without_its_new_stage_still_runs(client, hourly, daily):
    model = client.fit(hourly[:"2003"], method="learned")
    model.message.stages[0].Clear()
    with pytest.warns(hyetal.client.HyetalWarning, match="dropped a stage"):
        assert client.disaggregate(daily[:9], to="1h", model=model).attrs["methods"] == ["bartlett-lewis"]
    del model.message.stages[1]
    with pytest.raises(hyetal.client.HyetalError, match="holds no method"):
        client.disaggregate(daily[:9], to="1h", model=model)


@pytest.mark.parametrize(
    "released",
    ["models.Model", "evaluation.Evaluation", "results.Chunk", "formats.files.read_file", "formats.files.write_file"],
)
def test_a_pickle_finds_a_public_name_in_its_released_module(released):
    module, _, name = released.rpartition(".")
    assert pickle.loads(f"chyetal.client.{module}\n{name}\n.".encode()) is getattr(hyetal.client, name)
