"""The part of a method that is saved: a frozen stage, which makes a splitter for each pair of steps."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, TypeVar

from hyetal.core.methods.adjusting import Adjusting
from hyetal.core.methods.splitter import Splitter
from hyetal.core.numerics.arrays import Floats, Ints
from hyetal.core.series.place import Coordinates, Place
from hyetal.core.series.timeaxis import Axis, Step

Options = TypeVar("Options")


@dataclass(frozen=True)
class SplitOptions:
    """What one call asks of its stages. It is hashable, because splitters are kept for the next call."""

    adjusting: Adjusting | None = None  # None leaves it to the method
    by_method: tuple[object, ...] = ()  # instances of the registry's `split_options`

    def asks_for(self, kind: type) -> bool:
        """Whether any of a method's own options differs from its default."""
        return bool(self.of(kind) != kind())

    def of(self, kind: type[Options]) -> Options:
        """A method's own options, or their defaults."""
        for options in self.by_method:
            if isinstance(options, kind):
                return options
        return kind()


@dataclass(frozen=True, eq=False)
class Survey:
    """The whole of some inputs with the same times, which a stage may look over before any unit runs."""

    axes: list[Axis]  # of each segment
    totals: list[Floats]  # of each segment: (rows, intervals), in mm
    places: list[Place]  # of each row

    def take(self, rows: Ints) -> "Survey":
        return Survey(self.axes, [totals[rows] for totals in self.totals], [self.places[row] for row in rows])


class Stage(ABC):
    """One link of a model. Subclasses are frozen dataclasses whose fields mirror their proto message."""

    method: ClassVar[str]
    draws_by_place: ClassVar[bool] = False  # whether it can couple sites by distance

    @abstractmethod
    def next_step(self, coarse: Step, target: Step) -> Step | None:
        """The step it would make of `coarse` on the way to `target`, or None if it cannot help."""

    @abstractmethod
    def splitter(self, coarse: Axis, fine: Step, options: SplitOptions) -> Splitter:
        """Makes ready to split intervals like those of `coarse` into `fine`, a step that `next_step` gave."""

    def survey(self, survey: Survey, options: SplitOptions, warnings: list[str]) -> Floats | None:
        """`Block.traits` (rows, n), for a stage that has to see the whole input. A row may depend on no other."""
        return None

    def coordinates_of(self, site: str) -> Coordinates | None:
        """Where the stage's own gauge of that name is."""
        return None

    @property
    def sites(self) -> tuple[str, ...]:
        """Those of a gauge network. Any other stage serves every site."""
        return ()

    def for_sites(self, sites: tuple[str, ...]) -> "Stage":
        """A network's stage with only these sites, in this order. Any other stage is returned as it is."""
        return self

    def extrapolation_warnings(self, finest: Step | None, fine: Step) -> tuple[str, ...]:
        """A warning if `fine` is shorter than the `finest` step that the stage was fitted to."""
        if finest is None or fine.nominal >= finest.nominal:
            return ()
        return (f"rain at {fine} is extrapolated: {self.method} was fitted to nothing finer than {finest}",)
