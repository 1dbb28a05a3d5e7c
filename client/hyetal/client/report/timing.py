"""What an ensemble's timing is worth, and what guides add to it, in plain words."""

from collections.abc import Iterator

from hyetal.client.report.score_tables import TOO_FEW
from hyetal.v1 import evaluation_pb2 as pb
from hyetal.wire.series import read_step

_FEWEST_STORMS = 18
_KNOWS, _KNOWS_ROUGHLY = 1 / 3, 1 / 2  # the peak's error, as a share of that by chance
_LEAST_COVERAGE = 83  # percent
_MOST_SITES = 5


def worth(found: pb.Evaluation) -> Iterator[str]:
    """A sentence for the peak's time and one for the flow, or nothing without timing scores."""
    if not found.HasField("timing"):
        return
    timing, guided = found.timing, found.HasField("guidance")
    error, chance = timing.peak_error_hours.value, timing.chance_peak_error_hours
    peak = f"a flood's peak is typically {_duration(error)} off" if error else "a flood's peak is typically on time"
    against = f"{peak}, against {_duration(chance)} by chance"
    if timing.storms < _FEWEST_STORMS:
        yield f"Timing: {peak}, but the large storms ({timing.storms}) are {TOO_FEW} whether that is luck."
    elif error <= _KNOWS_ROUGHLY * chance:
        yield f"The timing is {'good' if error <= _KNOWS * chance else 'rough'}: {against}."
    else:
        why = (
            "The guides tell little of it" if guided else "That is no fault without guides, since totals do not tell it"
        )
        yield f"The true hour is hardly known: {against}. {why}."

    flow = f"The high flows of a {read_step(timing.response_time)} catchment are off by {timing.flow_crps.value:.0f}%"
    coverage = timing.flow_coverage
    if found.spread.other_totals:
        yield f"{flow}, which includes the error in the totals."
    elif not coverage.HasField("value"):
        yield f"{flow}{' (CRPS)' * (found.members > 1)}."
    else:
        narrow = coverage.HasField("high") and coverage.high < _LEAST_COVERAGE
        yield (
            f"{flow} (CRPS), and the members' band holds them {coverage.value:.0f}% of the time, where 90% is right."
            + " The members are surer of the timing than they should be." * narrow
        )


def gain(found: pb.Evaluation) -> str:
    """What the guides changed, for an evaluation that has `without_guides`."""
    before, after, gained = found.without_guides.timing, found.timing, found.without_guides.flow_crps_gain
    change = (
        f"With the guides, the flow's CRPS goes from {before.flow_crps.value:.1f}% to {after.flow_crps.value:.1f}%, "
        f"and the error in the peak's time from {_duration(before.peak_error_hours.value)} to "
        f"{_duration(after.peak_error_hours.value)}."
    )
    if not gained.HasField("low"):
        return f"{change} The years are {TOO_FEW} whether that is luck."
    if gained.low <= 0 <= gained.high:
        return f"{change} That may be luck."
    return f"{change} The {'gain' if gained.low > 0 else 'loss'} is more than luck."


def guidance(found: pb.Evaluation) -> list[str]:
    """The server's sentences on how the first few sites followed their guides."""
    texts = (each.description for each in found.guidance.sites[:_MOST_SITES])
    return [f"{text[:1].upper()}{text[1:]}." for text in texts]


def _duration(hours: float) -> str:
    return f"{60 * hours:.0f} min" if 0 < hours < 1 else f"{round(hours, 1):g} h"
