"""Guides from Python. The first tests read what is sent, and the rest what the server makes of it."""

import asyncio

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from hyetal.client import AsyncClient, HyetalError, HyetalWarning
from hyetal.client.calls import guides as sending
from hyetal.client.calls.grids import splitting
from hyetal.v1 import rainfall_service_pb2 as pb
from plain_grids import daily_grid, hourly_grid, summed

pytestmark = pytest.mark.filterwarnings("ignore::hyetal.client.HyetalWarning")
HOME, NEAR = (47.1, 7.2), (47.2, 7.3)


@pytest.fixture(scope="module")
def hours(hourly):
    return hourly["2002-02":"2002-05"].rename("Home")


@pytest.fixture(scope="module")
def days(hours):
    return hours.resample("1D").sum()


@pytest.fixture
def sent(client):
    def request(totals, **arguments):
        return pb.DisaggregateRequest.FromString(
            client.disaggregate_stream(totals, to="1h", **arguments)._request.content
        )

    return request


def start_of(guide):
    return pd.Timestamp(guide.series.start_time.seconds, unit="s", tz="UTC")


def point_of(message):
    return message.place.coordinates.latitude, message.place.coordinates.longitude


def test_each_guide_keeps_its_instants_and_is_cut_to_the_period(sent, hourly, days):
    summer_time = hourly.tz_localize("UTC").tz_convert("Europe/Berlin")
    by_ends = hourly["2002-03"].tz_localize("+10:00").resample("3h").sum()
    by_ends.index = pd.IntervalIndex.from_arrays(by_ends.index - pd.Timedelta("3h"), by_ends.index)
    long, short = sent(days.tz_localize("Europe/London"), guides={"long": summer_time, "short": by_ends}).guides
    assert (long.name, start_of(long)) == ("long", pd.Timestamp("2002-01-29T00:00Z"))
    np.testing.assert_array_equal(long.series.depths, hourly["2002-01-29":"2002-06-03 22:00"])
    assert start_of(short) == pd.Timestamp("2002-02-28T21:00+10:00")
    np.testing.assert_array_equal(short.series.depths, by_ends)


@pytest.mark.parametrize("zoned", ["totals", "guide"])
def test_a_zone_on_one_side_only_is_never_silent(sent, hours, days, zoned):
    def send(zone):
        sent(
            days.tz_localize(zone if zoned == "totals" else None),
            guides=hours.tz_localize(zone if zoned == "guide" else None),
        )

    with pytest.raises(HyetalError, match=r"in UTC\+10:00 and .* no time zone"):
        send("+10:00")
    with pytest.warns(HyetalWarning, match="both are taken as UTC"):
        send("UTC")


def test_places_and_trust_go_by_name(sent, hours, days):
    guides = pd.DataFrame({"Near": hours, "Far": hours, "Lost": hours})
    places = {"Home": HOME, "Near": NEAR, "Far": (0, 1)}
    request = sent(days, guides=guides, coordinates=places, guide_coordinates={"Far": (48, 8)}, trust={"Far": 0.0})
    assert [point_of(each) for each in (*request.inputs, *request.guides)] == [HOME, NEAR, (48, 8), (0, 0)]
    assert [guide.HasField("trust") for guide in request.guides] == [False, True, False]
    assert not sent(days, guides=guides, coordinates={"Near": NEAR}).inputs[0].HasField("place")


def test_a_heading_that_any_gauge_has_makes_no_own_record_of_a_neighbour(sent, hours, days):
    guides = [hours.shift(7, fill_value=0).rename("precip_mm"), hours.rename("precip_mm")]
    for totals in (days.rename("precip_mm"), days.to_frame("precip_mm")):
        request = sent(totals, guides=guides)
        assert [guide.name == request.inputs[0].site for guide in request.guides] == [False, True]
    assert sent(days).inputs[0].site == sent(days, guides=hours.rename("Near")).inputs[0].site == ""


def test_stations_get_the_cell_that_holds_them(sent):
    fine = hourly_grid()
    totals = pd.DataFrame(1.0, pd.date_range("2021-07-01", periods=6, tz="UTC"), ["in", "edge", "out"])
    places = {"in": (47.1, 7.2), "edge": (46.939, 6.939), "out": (46.935, 7.2)}
    with pytest.warns(HyetalWarning, match="'radar' has no values for 1 of the sites"):
        guides = sent(totals, guides={"radar": fine}, coordinates=places, guide_options={"stamp": "start"}).guides
    assert [guide.site for guide in guides] == ["in", "edge"]
    for guide in guides:
        cell = fine.sel(dict(zip(("lat", "lon"), places[guide.site], strict=True)), method="nearest")
        np.testing.assert_array_equal(guide.series.depths, cell)
        assert point_of(guide) == pytest.approx((cell["lat"].item(), cell["lon"].item()))
        assert (start_of(guide), round(guide.place.cell_size)) == (totals.index[0], 4)


def test_refusals(sent, hourly, hours, days):
    noleap = pd.Series(0.0, xr.date_range("2002-02-01", periods=48, freq="h", calendar="noleap", use_cftime=True))
    for arguments, cause in [
        ({"guides": hourly["2003"]}, "outside the totals' period, 2002-02-01T00:00 to 2002-06-01"),
        ({"guides": noleap}, "is in the noleap calendar"),
        ({"guides": hours, "method": "bartlett-lewis"}, "only the learned method follows them"),
        ({"guides": hours, "trust": {"Hmoe": 0.9}}, "'Hmoe' is none of the guides"),
        ({"guides": hours, "trust": 90}, "from 0 to 1"),
        ({"guides": hours, "guide_options": {"stamp": "end"}}, "are for grids"),
        ({"guides": pd.DataFrame({"member_1": hours, "member_2": hours})}, "holds an ensemble"),
        ({"guides": hourly_grid(start="2002-03-01")}, "give --stamp .* as guide_options="),
        ({"guides": hourly_grid(start="2002-03-01"), "guide_options": {"stamp": "end"}}, "give their coordinates"),
        ({"guides": []}, "holds no guide"),
        ({"trust": 0.9}, "is for calls with guides"),
    ]:
        with pytest.raises(HyetalError, match=cause):
            sent(days, **arguments)


def test_a_named_series_takes_its_own_record_in_both_clients(client, server, hours, days):
    async def awaited():
        async with AsyncClient(server.address) as other:
            return await other.disaggregate(days, **arguments)

    arguments = {"to": "1h", "seed": 1, "guides": hours.mask(hours.index.month == 3)}
    fine = client.disaggregate(days, **arguments)
    pd.testing.assert_frame_equal(fine, asyncio.run(awaited()))
    errors = (fine["member_1"] - hours).abs()
    assert errors[hours.index.month != 3].max() < 1e-9 < errors["2002-03"].max()
    (site,) = fine.attrs["guidance"]["sites"]
    assert site["kept_share"] == pytest.approx(1 - hours["2002-03"].sum() / hours.sum())


def test_a_grid_follows_the_mean_of_a_finer_grid_whatever_the_tiles(client, monkeypatch):
    fine = hourly_grid()
    means = fine.coarsen(lat=3, lon=3).mean()
    grid = daily_grid()
    grid["pr"][:] = summed(means)
    arguments = {"to": "1h", "seed": 1, "guides": fine[:, :, :12], "guide_options": {"stamp": "start"}, "trust": 0.98}
    guides, request = [], splitting.requests.disaggregate_request
    monkeypatch.setattr(
        splitting.requests, "disaggregate_request", lambda *a, **k: guides.extend(a[5]) or request(*a, **k)
    )
    with pytest.warns(HyetalWarning, match="has no values for 4 of the sites") as said:
        whole = client.disaggregate(grid, **arguments)
    np.testing.assert_allclose([each.series.depths for each in guides], means[:, :, :4].to_numpy().reshape(-1, 16).T)
    with pytest.warns(HyetalWarning, match="in 4 of the series, the cell has no guide") as said_in_tiles:
        xr.testing.assert_identical(whole, client.disaggregate(grid, tile_cells=1, **arguments))
    assert [str(each.message) for each in said] == [str(each.message) for each in said_in_tiles]
    assert whole["pr"].attrs["guidance"] == "how 20 series follow their guides: 16 closely, 4 hardly"
    likeness = xr.corr(whole["pr"][0], means.assign_coords(lat=grid["lat"], lon=grid["lon"]), "time")
    assert likeness[:, :4].mean() > 0.7 > 0.3 > likeness[:, 4].mean()


def test_tiles_that_shrink_to_hold_their_nearest_gauges_give_the_same(client, monkeypatch):
    cells = hourly_grid()[:, ::2, ::3].stack(cell=("lat", "lon"))
    gauges = pd.DataFrame(cells.to_numpy(), cells.indexes["time"]).add_prefix("G").tz_localize("UTC")
    arguments = {
        "to": "1h",
        "seed": 1,
        "guides": gauges,
        "coordinates": dict(zip(gauges, cells.indexes["cell"], strict=True)),
    }
    with monkeypatch.context() as patch:
        patch.setattr(sending, "_NEAREST", 99)
        whole = client.disaggregate(daily_grid(), **arguments)
    sizes, request = [], splitting.requests.disaggregate_request
    monkeypatch.setattr(
        splitting.requests, "disaggregate_request", lambda *a, **k: sizes.append(len(a[5])) or request(*a, **k)
    )
    monkeypatch.setattr(splitting, "_MAX_GAUGE_VALUES", 26 * len(gauges))
    xr.testing.assert_identical(whole, client.disaggregate(daily_grid(), **arguments))
    assert 20 <= max(sizes) <= 26 < gauges.shape[1]
    assert not whole.equals(client.disaggregate(daily_grid(), to="1h", seed=1))


def test_the_tiles_of_a_grid_warn_once_of_a_day_that_starts_later(client, hourly):
    grid = daily_grid(2, 2, days=730)
    hours = hourly[: 730 * 24].set_axis(pd.date_range("2021-07-01", periods=730 * 24, freq="h", tz="UTC"))
    grid["pr"][:] = hours.shift(-9).resample("1D").sum().to_numpy()[:, None, None]
    with pytest.warns(HyetalWarning) as said:
        client.disaggregate(grid, to="6h", guides=hours, tile_cells=2)
    (warning,) = [str(each.message) for each in said if "guide" in str(each.message)]
    assert warning.startswith("in 4 of the series, the totals agree much better with the guide if they start 9 hours")
