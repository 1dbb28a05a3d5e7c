"""What a user may choose about an evaluation."""

from dataclasses import dataclass

from hyetal.core.errors import require, require_between
from hyetal.core.timeaxis import Step

_USUAL_SCALES = ("15min", "1h", "6h", "1d")
_USUAL_SCALES_OF_DAYS = ("2d", "5d", "1mo")


@dataclass(frozen=True)
class EvaluateOptions:
    scales: tuple[Step, ...] = ()
    wet_threshold: float = 0.095

    def __post_init__(self) -> None:
        require(len(self.scales) <= 16, "scales", "the limit is 16")
        require_between("wet_threshold", self.wet_threshold, 0, 1000)

    def scales_for(self, step: Step) -> list[Step]:
        for scale in self.scales:
            require(step.divides(scale), "options.scales", f"the series' step of {step} does not divide {scale}")
        names = ("1y",) if step.months else _USUAL_SCALES if step.hours < 24 else _USUAL_SCALES_OF_DAYS
        usual = [step, *(scale for scale in map(Step.parse, names) if step.divides(scale))]
        return sorted(set(self.scales or usual), key=lambda scale: scale.nominal)
