import numpy as np
import pytest

from hyetal.client.meaning.running_totals.overlaps import Accumulation
from hyetal.core.errors import InvalidInput

RAIN = np.array([1.0, 0, 2.5, 4, 0, 0.25])


@pytest.mark.parametrize(
    "windows",
    [
        [(0, 0), (0, 1), (0, 2), (0, 3), (0, 4), (0, 5), (0, 6)],
        [(0, 1), (0, 2), (2, 3), (2, 4), (4, 5), (4, 6)],
        [(0, 6), (0, 1), (0, 2), (2, 3), (0, 3), (2, 4), (0, 4), (4, 5), (4, 6)],
        [(0, 1), (0, 2), (1, 3), (2, 4), (3, 5), (4, 6)],
        [(0, 6), (1, 6), (2, 6), (3, 6), (4, 6), (5, 6)],
    ],
    ids=["running", "buckets", "both", "rolling", "same end"],
)
def test_any_windows_give_back_the_rain_that_made_them(windows):
    accumulation = Accumulation(*np.array(windows).T)
    totals = np.array([RAIN[start:end].sum() for start, end in windows])
    assert accumulation.edges.tolist() == list(range(7))
    np.testing.assert_array_equal(accumulation.depths(np.array([totals, 2 * totals])), [RAIN, 2 * RAIN])


def test_noise_is_dry_and_keeps_the_total_but_a_real_fall_shows_and_a_gap_does_not_spread():
    running = Accumulation(np.zeros(5, int), np.arange(1, 6))
    np.testing.assert_array_equal(running.depths(np.array([2, 1.96, 2, 1.99, 3])), [2, 0, 0, 0, 1])
    np.testing.assert_array_equal(running.depths(np.array([2, 1.0, 2, 2, 3])), [2, -1, 1, 0, 1])
    np.testing.assert_array_equal(running.depths(np.array([2, np.nan, 3, 4, 6])), [2, np.nan, np.nan, 1, 2])


def test_windows_that_cannot_be_separated_are_refused():
    with pytest.raises(InvalidInput, match="no subtraction undoes"):
        Accumulation(np.array([0, 1]), np.array([2, 3]))
