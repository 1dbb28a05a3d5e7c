"""What the shipped weights file holds: all that was learned from the pool of gauges."""

import functools
import hashlib
import io
import os
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hyetal.core.errors import BrokenInstall, InvalidInput
from hyetal.core.methods.learned.cycle import UsualCycles
from hyetal.core.methods.learned.experience import Experience
from hyetal.core.methods.learned.network import DESIGN, WEIGHTS, Network, packed, unpacked
from hyetal.core.methods.learned.peakiness import Regressions
from hyetal.core.numerics.arrays import Floats, Singles
from hyetal.core.series.timeaxis import ONE_DAY, Step

SHIPPED = Path(__file__).with_name("weights.npz")


@dataclass(frozen=True, eq=False)
class Pool:
    network: Network
    guide_weights: Singles
    regressions: Regressions
    cycles: UsualCycles
    peakiness: Floats  # the 5th, 50th and 95th percentile over gauges and months
    experience: Experience

    @functools.cached_property
    def digest(self) -> bytes:
        """Tells one set of weights from another."""
        return hashlib.sha256(self.network.packed() + packed(self.guide_weights)).digest()

    def save(self, path: Path) -> None:
        arrays = {
            "design": np.array(DESIGN),
            "network": np.frombuffer(self.network.packed(), np.uint8),
            "guide_network": np.frombuffer(packed(self.guide_weights), np.uint8),
            **self.regressions._asdict(),
            **self.cycles._asdict(),
            "peakiness": self.peakiness,
            "largest_depths": np.array([self.experience.largest_hour, self.experience.largest_day]),
            "finest_step": np.array(self.experience.finest_step.microseconds),
        }
        with zipfile.ZipFile(path, "w") as archive:  # as numpy.savez, but with no date: the same weights, the same file
            for name, array in arrays.items():
                np.save(content := io.BytesIO(), array)
                archive.writestr(zipfile.ZipInfo(f"{name}.npy"), content.getvalue())

    @classmethod
    def load(cls, path: Path) -> "Pool":
        try:
            with path.open("rb") as content, np.load(content) as file:
                if file["design"] != DESIGN:
                    raise ValueError("another design")
                hour, day = file["largest_depths"].tolist()
                return cls(
                    Network.unpack(file["network"].tobytes(), "network"),
                    unpacked(file["guide_network"].tobytes(), WEIGHTS, "guide_network"),
                    Regressions(*(file[name] for name in Regressions._fields)),
                    UsualCycles(*(file[name] for name in UsualCycles._fields)),
                    file["peakiness"],
                    Experience(hour, day, Step(int(file["finest_step"])), ONE_DAY),
                )
        except (
            OSError,
            EOFError,
            KeyError,
            ValueError,
            NotImplementedError,
            zipfile.BadZipFile,
            zlib.error,
            InvalidInput,
        ):
            raise BrokenInstall(f"the learned method's weights file {path.name} is missing or damaged") from None


@functools.cache
def shipped_pool() -> Pool:
    """The package's own, or the file that `HYETAL_WEIGHTS` names."""
    return Pool.load(Path(os.environ.get("HYETAL_WEIGHTS") or SHIPPED))
