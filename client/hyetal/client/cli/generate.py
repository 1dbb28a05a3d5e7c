"""`hyetal disaggregate` and `hyetal simulate`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hyetal.client.cli import shared
from hyetal.client.cli.assignments import parse_assignments
from hyetal.client.cli.shared import Reading, Remote, grouped_options, model_source, option
from hyetal.client.cli.terminal import progress, say

if TYPE_CHECKING:
    from hyetal.client.client import Stream
    from hyetal.client.tables import Table
    from hyetal.core.arrays import Ints

_MODEL_HELP = "A model file, or the name of a model on the server."


@grouped_options
def disaggregate(
    coarse: Annotated[Path, typer.Argument(help="The totals to split.")],
    *,
    to: Annotated[str, option("Step of the result, such as 1h.", "STEP")],
    output: shared.Output,
    model: Annotated[str | None, option(f"{_MODEL_HELP} Default: fit the totals themselves.", "MODEL")] = None,
    members: shared.Members = 1,
    first_member: shared.FirstMember = 1,
    seed: shared.Seed = None,
    assignments: shared.Assignments = None,
    decimals: shared.Decimals = None,
    reading: Reading,
    remote: Remote,
) -> None:
    """Split coarse totals into a finer step."""
    with remote.connect() as client:
        options = parse_assignments(assignments, ("to", "model", "members", "first_member", "seed", "step"))
        table, source = reading.read(coarse), model_source(model) if model else None
        with progress("Preparing"):
            stream = client.disaggregate_stream(
                table, to=to, model=source, members=members, first_member=first_member, seed=seed, **options
            )
        _write(stream, output, decimals, table.edges)


@grouped_options
def simulate(
    *,
    model: Annotated[str, option(_MODEL_HELP, "MODEL")],
    start: Annotated[str, option("Such as 2000-01-01 or 2000-10-01T09:00+10:00.", "DATE")],
    step: Annotated[str, option("Step of the result, such as 5min.", "STEP")],
    output: shared.Output,
    years: Annotated[int | None, option("Length in years.", "N", min=1)] = None,
    end: Annotated[str | None, option("End of the last interval, in place of --years.", "DATE")] = None,
    members: shared.Members = 1,
    first_member: shared.FirstMember = 1,
    seed: shared.Seed = None,
    site: Annotated[str, option("Name of the site in the output.", "NAME")] = "",
    decimals: shared.Decimals = None,
    remote: Remote,
) -> None:
    """Generate synthetic rainfall from a model."""
    with remote.connect() as client:
        stream = client.simulate_stream(
            model_source(model),
            start=start,
            step=step,
            years=years,
            end=end,
            members=members,
            first_member=first_member,
            seed=seed,
            site=site,
        )
        _write(stream, output, decimals, None)


def _write(stream: "Stream", output: Path, decimals: int | None, coarse_edges: "Ints | None") -> None:
    from hyetal.client.formats.files import write_tables

    with progress("Generating") as advance:

        def tables() -> Iterator["Table"]:
            done = 0
            for table in stream._tables():
                yield table
                done += table.depths.size
                advance(done, stream.header.total_values if stream.header else done)

        write_tables(output, tables(), decimals, coarse_edges)
    if stream.header and stream.summary:
        for fallback in stream.summary.fallbacks:
            say(f"note: {fallback.count:,} times, {fallback.description}")
        if (solver := stream.summary.solver).months:
            say(
                f"solver: {solver.mean_evaluations:.0f} evaluations a month, objective {solver.mean_objective:.2g}, "
                f"optimality measure {solver.mean_optimality:.2g} (means)"
            )
        methods = ", ".join(stream.header.methods)
        say(f"wrote {stream.summary.values:,} values to {output} ({methods}, seed {stream.header.seed})")
