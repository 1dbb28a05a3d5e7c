"""`hyetal evaluate`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from hyetal.client.cli import shared
from hyetal.client.cli.assignments import parse_assignments
from hyetal.client.cli.shared import Reading, Remote, grouped_options, option
from hyetal.client.cli.terminal import print_table, progress


@grouped_options
def evaluate(
    series: Annotated[Path, typer.Argument(help="A series or an ensemble.")],
    *,
    observed: Annotated[Path | None, option("The record to compare with.", "RECORD")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print everything as JSON.")] = False,
    assignments: shared.Assignments = None,
    reading: Reading,
    remote: Remote,
) -> None:
    """Compute statistics, and compare them with observations."""
    with remote.connect() as client, progress("Evaluating"):
        record = reading.read(observed) if observed else None
        table = (Reading() if observed else reading).read(series)
        evaluation = client.evaluate(table, observed=record, **parse_assignments(assignments))
    if as_json:
        print(json.dumps(evaluation.to_dict(), allow_nan=False))
        return
    year = evaluation.statistics.xs(0, level="month").reset_index()
    print_table(list(year.columns), year.to_numpy().tolist())
