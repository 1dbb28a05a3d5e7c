"""Which series of a PI file are read, the names of their sites, and what is written back with the result."""

from collections.abc import Sequence
from datetime import tzinfo

from hyetal.client.data.tables import Identifiers, Label, PiSource
from hyetal.client.files.fews.documents import PiSeries
from hyetal.client.files.fews.times import instant
from hyetal.client.meaning import rain_names as naming
from hyetal.client.meaning.variables import Variable, choose_rain
from hyetal.core.errors import require

SITE_FACTS = ("stationName", "lat", "lon", "x", "y", "z")


def choose_series(every: list[PiSeries], wanted: Sequence[str]) -> list[int]:
    """The numbers of the series of one parameter. --column names it, and any locations, qualifiers or sites."""
    parameters = list(dict.fromkeys(each.get("parameterId") for each in every))
    parameter = parameters[0]
    if len(parameters) > 1:
        parameter = choose_rain([Variable(name, {}) for name in parameters], wanted, "parameters").name
    numbers = [number for number, each in enumerate(every) if each.get("parameterId") == parameter]
    found = [every[number] for number in numbers]
    places = [(each.get("locationId"), label.site) for each, label in zip(found, series_labels(found), strict=True)]
    kinds = (places, [each.qualifiers for each in found], [_marks(each)[1:] for each in found])
    names = list(dict.fromkeys(name for kind in kinds for own in kind for name in own if name))
    naming.choose_sites(names, wanted, parameters)  # refuses a name that is none of them
    kept = set(numbers)
    for kind in kinds:
        known = list(dict.fromkeys(name for own in kind for name in own))
        if asked := {name for each in wanted for name in naming.matching([each], known)} - {parameter}:
            kept &= {number for number, own in zip(numbers, kind, strict=True) if asked.intersection(own)}
    require(kept, "--column", f"no series has all of {naming.listed(list(wanted))}")
    return sorted(kept)


def _marks(series: PiSeries) -> tuple[str, str, str]:
    """What tells the series of one location and member apart."""
    issued = series.header.get("forecastDate")
    forecast = f"{issued.get('date')}T{str(issued.get('time'))[:5]}" if isinstance(issued, dict) else ""
    return "+".join(series.qualifiers), series.get("moduleInstanceId"), forecast


def series_labels(found: list[PiSeries]) -> list[Label]:
    """A site is a location, followed by the marks in which its series differ, as in "A/radar"."""
    by_location: dict[str, list[PiSeries]] = {}
    for each in found:
        by_location.setdefault(each.get("locationId"), []).append(each)
    telling = {location: _telling_marks(own) for location, own in by_location.items()}
    labels = []
    for each in found:
        marks = [_marks(each)[kind] for kind in telling[each.get("locationId")]]
        labels.append(Label("/".join([each.get("locationId"), *filter(None, marks)]), each.member))
    return labels


def _telling_marks(own: list[PiSeries]) -> list[int]:
    """Members may each come from another forecast or module, and are still one site."""
    marked = [(each.member, *_marks(each)) for each in own]
    kinds = [0] if len({each[1] for each in marked}) > 1 else []
    for kind in (1, 2):
        if len({each[: kind + 2] for each in marked}) > len({each[: kind + 1] for each in marked}):
            kinds.append(kind)
    return kinds


def identifiers_of(found: list[PiSeries], labels: list[Label], zone: tzinfo) -> Identifiers:
    facts: dict[str, dict[str, str]] = {}
    sources: dict[str, dict[str, PiSource]] = {}
    for each, (site, member) in zip(found, labels, strict=True):
        facts[site] = {name: each.get(name) for name in SITE_FACTS if each.get(name)}
        issued = instant(each.header["forecastDate"], zone) if each.header.get("forecastDate") else None
        location = each.get("locationId")
        module = each.get("moduleInstanceId") * (site != location)
        sources.setdefault(site, {})[member] = PiSource(location, each.qualifiers, module, issued)
    times = {source.forecast_time for own in sources.values() for source in own.values()}
    common = times.pop() if len(times) == 1 else None
    return Identifiers(found[0].get("parameterId"), found[0].get("ensembleId"), common, facts, sources)
