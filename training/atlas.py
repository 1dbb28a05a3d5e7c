"""Makes the package's atlas: `atlas.py GRIDS`.

GRIDS is a directory with `usual_temperature.nc`, the monthly means of GHCN-CAMS over land at 0.5°;
`usual_temperature_with_sea.nc`, those of the NCEP-DOE Reanalysis 2; and `lightning.nc`, LIS/OTD's flash rate at 1°.
"""

import sys
from pathlib import Path

import numpy as np
import xarray as xr
from scipy import ndimage, spatial

from hyetal.core.methods.learned.atlas import FARTHEST_KM, LIGHTNING_UNIT, TABLE
from hyetal.core.series.place import EARTH_RADIUS

_WILD = 10  # °C from the median of the land around, in any month


def read(path: Path, name: str) -> xr.DataArray:
    """From the south pole, and east from Greenwich."""
    values = xr.load_dataset(path)[name]
    return values.assign_coords(lon=values["lon"] % 360).sortby(["lat", "lon"])


def temperatures(grids: Path) -> tuple[np.ndarray, np.ndarray]:
    """In °C, and which cells are far from land. A cell near land has the values of the nearest."""
    on_land = read(grids / "usual_temperature.nc", "temperature")
    values = on_land.to_numpy()
    north, east = np.radians(np.meshgrid(on_land["lat"], on_land["lon"], indexing="ij"))
    points = np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1)

    def filled(land: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        distances, nearest = spatial.KDTree(points[land]).query(points)
        return values[:, land][:, nearest], EARTH_RADIUS * distances > FARTHEST_KM

    land = np.isfinite(values).all(axis=0)
    around = ndimage.median_filter(filled(land)[0], (1, 5, 5), mode="nearest")
    wild = land & (np.abs(values - around) > _WILD).any(axis=0)
    print(f"{wild.sum()} wild cells of {land.sum()} are replaced")
    table, far = filled(land & ~wild)
    at_sea = read(grids / "usual_temperature_with_sea.nc", "tas")
    at_sea = at_sea.sel(lat=on_land["lat"], lon=on_land["lon"], method="nearest")
    return np.where(far, at_sea.round(), table), far


def main(grids: Path) -> None:
    table, far = temperatures(grids)
    flashes = read(grids / "lightning.nc", "flash_rate_annual").to_numpy()
    lightning = np.log(ndimage.gaussian_filter(flashes, 1, mode=("nearest", "wrap")) + 0.5)
    np.savez_compressed(
        TABLE,
        half_degrees=np.rint(2 * table).astype(np.int8),
        far_from_land=far,
        lightning=np.rint(lightning / LIGHTNING_UNIT).astype(np.int8),
    )
    print(f"wrote {TABLE.name}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
