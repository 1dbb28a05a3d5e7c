"""What an evaluation says, in plain words."""

from typing import Any

from hyetal.client.evaluation import Evaluation
from hyetal.client.options import as_step

_CLOSE = 10  # percent
_GRADES = ((_CLOSE, "close to"), (20, "fairly close to"), (float("inf"), "far from"))


def verdict(evaluation: Evaluation) -> list[str]:
    """The first sentence is the overall one."""
    year: Any = evaluation.statistics.xs(0, level="month")
    finest = evaluation.scales("mean")[0]
    if evaluation.score is None:
        mean, dry = year.loc["mean", finest]["mean"], year.loc["dry_probability", finest]["mean"]
        return [
            "Without observed rain to compare with, this page describes the series and cannot say whether to trust it.",
            f"It brings {mean * 8766 / as_step(finest).hours:,.0f} mm a year; {dry:.0%} of its {finest} steps are dry.",
        ]
    grade = next(words for limit, words in _GRADES if evaluation.score <= limit)
    sentences = [
        f"The series is {grade} the observations: its main statistics are off by {evaluation.score:.0f}% on average."
    ]
    sentences.append(_totals(evaluation, year))
    if durations := evaluation.scales("annual_maximum"):
        row = year.loc["annual_maximum", durations[0]]
        risks = (
            "Flood peaks of quick catchments may come out low.",
            "Flood peaks of quick catchments may come out high.",
        )
        sentences.append(_compared(f"The wettest {durations[0]} of a year averages", row, "{:.1f} mm", risks))
    wet = 100 * (1 - year.loc["dry_probability", finest])
    sentences.append(
        _compared(
            f"Of the {finest} steps, it rains in",
            wet,
            "{:.1f}%",
            ("Rain is too concentrated.", "Rain is spread too thin."),
        )
    )
    risks = ("Storms are too broken up.", "Storms last too long.")
    sentences.append(_compared("A wet spell lasts", year.loc["wet_spell", finest], "{:.1f} h", risks))
    if (members := evaluation.message.members) > 1:
        outside = evaluation.summary["outside"]
        sentences.append(
            f"The observed value lies outside the ensemble for {outside.sum()} of the {outside.size} statistics below. "
            f"With {members} members, chance alone puts about {2 / (members + 1):.0%} of them outside."
        )
    return [sentence for sentence in sentences if sentence]


def _totals(evaluation: Evaluation, year: Any) -> str:
    scales = evaluation.scales("largest_difference")
    for scale in scales:
        if (largest := year.loc["largest_difference", scale]["maximum"]) < 0.01:
            return f"Every {scale} total is kept, to within {max(largest, 1e-4):.4f} mm."
    largest = year.loc["largest_difference", scales[-1]]["maximum"]
    return f"Totals at {scales[-1]} differ from the observed by up to {largest:.3g} mm." if largest == largest else ""


def _compared(opening: str, row: Any, pattern: str, risks: tuple[str, str]) -> str:
    if not (row["observed"] > 0 and row["mean"] >= 0):
        return ""
    error = 100 * (row["mean"] / row["observed"] - 1)
    sentence = f"{opening} {pattern.format(row['mean'])}, against {pattern.format(row['observed'])} observed."
    return sentence if abs(error) <= _CLOSE else f"{sentence} {risks[bool(error > 0)]}"
