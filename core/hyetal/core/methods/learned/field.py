"""The random field that makes nearby sites split alike.

It is a keyed function of place and time, so a site does not depend on which others are in the call, and a grid can be
cut into tiles. Each split has its own field: a sum of plane waves with random phases (Shinozuka and Jan 1972), whose
correlation is `exp(-(km / (range * hours**0.8))**0.9)` for parts of that many hours.

The range differs between places, months and depths. Waves whose length followed it would lose their phase from one
place to the next, so they have fixed lengths, and a place mixes the two sets whose ranges lie around its own.
"""

from typing import NamedTuple

import numpy as np

from hyetal.core.methods.learned.boxes import Ladder, index
from hyetal.core.numerics.arrays import Bools, Floats, Singles
from hyetal.core.numerics.compiled import kernel_part
from hyetal.core.numerics.polynomials import exp, log, sine_of_turns, single
from hyetal.core.numerics.randomness import bits_at

_SHAPE, _GROWTH = 0.9, 0.8  # the exponents of distance and of duration
_NARROWING, _HEAVY = 0.5, 10.0  # the range falls as (1 + mm / _HEAVY) to the power -_NARROWING
_BREADTH, _LARGE_DAY = 0.8, 40.0  # over that many mm in a day, the range grows as this power of the total
DEPTH_GROWTH = 0.36  # the power of the duration by which large totals grow
_RATIO = 3.0
_RANGES = _RATIO ** np.arange(1, 7)  # km, of the sets of waves
SHORTEST_RANGE, LONGEST_RANGE = float(_RANGES[0]), float(_RANGES[-1])
_WAVES, _BUNDLES = 32, 128
_UNIT = 2.0**20  # waves are summed as integers, whose order does not matter
_KURTOSIS = -1.5 / _WAVES  # of one bundle's sum


def _bundles() -> Singles:
    """Wave vectors (bundles, 3, waves) in turns for each range. Each bundle covers the spectrum evenly.

    The spectrum is a stable law: a normal vector times the root of a positive stable variable (Kanter 1975).
    """
    angles, times, *normals = np.random.default_rng(0).random((8, _WAVES * _BUNDLES * 33 // 32))
    alpha, angles = _SHAPE / 2, np.pi * angles
    stable = np.sin(alpha * angles) / np.sin(angles) ** (1 / alpha)
    stable *= (np.sin((1 - alpha) * angles) / -np.log(times)) ** ((1 - alpha) / alpha)
    vectors = np.sqrt(-4 * stable * np.log(normals[:3])) * np.cos(2 * np.pi * np.array(normals[3:])) / (2 * np.pi)
    by_length = np.argsort((vectors**2).sum(axis=0))[: _WAVES * _BUNDLES]  # the shortest would only be noise
    return np.ascontiguousarray(
        vectors[:, by_length].reshape(3, _WAVES, _BUNDLES).transpose(2, 0, 1).round(4), np.float32
    )


_BUNDLE_VECTORS = _bundles()
_PHASE_FACTORS = (np.random.default_rng(1).random(_WAVES) * 2**32).astype(np.uint32) | np.uint32(1)
_INVERSE_RANGES = (1 / _RANGES).astype(np.float32)


class Space(NamedTuple):
    """Where the realisations are."""

    placed: Bools  # (realisations,): whether it has a position
    positions: Singles  # (realisations, 3): km from the centre of the Earth
    log_ranges: Singles  # (realisations, 12): of each month's range in km
    cell_sizes: Singles  # (realisations,), in km
    shrinking: Singles  # (passes,): what a distance is multiplied by, for the length of the pass's parts
    large_total: np.float32  # mm
    averages_points: bool  # whether a cell's split is made from those of points, for a network that knows no cells

    @classmethod
    def of(
        cls, positions: Floats, ranges: Floats, cell_sizes: Floats, ladder: Ladder, averages_points: bool = False
    ) -> "Space":
        """`ranges` (realisations, 12) and `cell_sizes` (realisations,) are in km."""
        hours = ladder.step_hours * ladder.steps / 2.0 ** (1 + np.arange(ladder.cones.size) // 2)
        shrinking = np.maximum(hours, ladder.step_hours) ** -_GROWTH
        parts = (np.nan_to_num(positions), np.log(ranges), cell_sizes, shrinking)
        large = _LARGE_DAY * (ladder.steps * ladder.step_hours / 24) ** DEPTH_GROWTH
        points, log_ranges, sizes, factors = (part.round(4).astype(np.float32) for part in parts)
        return cls(
            ~np.isnan(positions[:, 0]),
            points,
            log_ranges,
            sizes,
            factors,
            single(round(large, 2)),
            averages_points,
        )


@kernel_part
def log_range(space: Space, realisation: int, month: int, depth: np.float32, total: np.float32) -> np.float32:
    """For a box of `depth` mm in an interval of `total`. Heavy rain is local, but a large total is widespread."""
    narrowing = single(_NARROWING) * log(single(1) + depth / single(_HEAVY))
    breadth = single(_BREADTH) * log(total / space.large_total) if total > space.large_total else single(0)
    return space.log_ranges[index(realisation), index(month)] - narrowing + breadth


@kernel_part
def _waves(bits: np.uint64, x: np.float32, y: np.float32, z: np.float32) -> np.float32:
    """One bundle at a point, with a variance of 1."""
    bundle, seed, total = bits % index(_BUNDLES), np.uint32(bits >> np.uint64(32)), np.int32(0)
    for wave in range(_WAVES):
        phase = single(np.int32(np.uint32(seed * _PHASE_FACTORS[wave]))) * single(2.0**-32)
        turns = _BUNDLE_VECTORS[bundle, 0, wave] * x + _BUNDLE_VECTORS[bundle, 1, wave] * y
        turns += _BUNDLE_VECTORS[bundle, 2, wave] * z
        total = np.int32(total + np.int32(sine_of_turns(turns - np.floor(turns) + phase) * single(_UNIT)))
    return single(total) * single(np.sqrt(2 / _WAVES) / _UNIT)


@kernel_part
def score_at(space: Space, realisation: int, log_range: np.float32, number: int, key: np.uint64) -> np.float32:
    """The standard normal value of pass `number`'s field, whose `key` says the member and the time."""
    own = index(realisation)
    place = min(max(log_range * single(1 / np.log(_RATIO)) - single(1), single(0)), single(_RANGES.size - 1.001))
    which = int(place)
    # The shorter set's share of the variance, at which the mix falls off as fast as a field of the range itself would.
    slope = exp(single(-_SHAPE * np.log(_RATIO)) * (place - single(which)))
    share = min(max((slope - single(_RATIO**-_SHAPE)) * single(1 / (1 - _RATIO**-_SHAPE)), single(0)), single(1))
    score = single(0)
    for offset in range(2):
        scale = space.shrinking[index(number)] * _INVERSE_RANGES[index(which + offset)]
        x, y, z = space.positions[own, 0] * scale, space.positions[own, 1] * scale, space.positions[own, 2] * scale
        score += np.sqrt(single(1) - share if offset else share) * _waves(bits_at(key, which + offset), x, y, z)
    # A sum of few waves has light tails, which Cornish and Fisher's expansion mends.
    kurtosis = single(_KURTOSIS) * (share * share + (single(1) - share) * (single(1) - share))
    return score * (single(1) - kurtosis * (score * score - single(3)) / single(24))


@kernel_part
def widening(width: np.float32) -> np.float32:
    """What cells whose `width` is in ranges add to the log range: two means agree better than two points."""
    return log(single(1) + width)


@kernel_part
def coherence(width: np.float32) -> np.float32:
    """The mean correlation between two points of a square cell, whose `width` is in ranges."""
    return single(1) / (single(1) + width * (single(0.56) + single(0.13) * width))


@kernel_part
def normal_chance(score: np.float32) -> np.float32:
    """The standard normal distribution function, to 0.0002 (Page 1977)."""
    bounded = min(max(score, single(-5)), single(5))
    return single(1) / (single(1) + exp(-bounded * (single(1.5976) + single(0.070566) * bounded * bounded)))
