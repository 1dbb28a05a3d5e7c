"""The formulas against published values and slow references, and the simulation against the formulas."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from hyetal.core.methods.bartlett_lewis import moments
from hyetal.core.methods.bartlett_lewis.objective import AUTOCOVARIANCE, model_statistics
from hyetal.core.methods.bartlett_lewis.parameters import CLASSIC, DEPENDENT_INTENSITY, GAMMA, RANDOM_ETA, WEIBULL
from hyetal.core.methods.bartlett_lewis.process import Process
from hyetal.core.numerics.randomness import derive_each, name_keys
from hyetal.core.series.timeaxis import DAY, MINUTE, ONE_DAY, ONE_HOUR, Axis, Step

# Wong (2000), Tables 6.1 and 6.2: λ μx κ ν α φ, then mean, variance, autocorrelation and dry probability at 1 and 24 h.
WONG = [
    (
        (0.013182, 2.044199, 0.343042, 0.754222, 3.406974, 0.044585),
        (0.073409, 0.196513, 0.487701, 0.922505),
        (1.76181, 21.41521, 0.229231, 0.668054),
    ),
    (
        (0.023331, 2.426034, 1.21067, 0.022293, 2.585572, 0.013381),
        (0.072801, 0.185646, 0.583994, 0.953127),
        (1.747221, 19.51934, 0.141847, 0.557302),
    ),
    (
        (0.019561, 2.108476, 0.521216, 0.540097, 3.2211, 0.082485),
        (0.073403, 0.2056, 0.488064, 0.931092),
        (1.761669, 19.51672, 0.142712, 0.591113),
    ),
]


def formulas(parameters, variant, hours, distribution=GAMMA):
    parameters = np.array(parameters, float)
    return np.array(
        [
            moments.mean(parameters, variant, hours),
            moments.variance(parameters, variant, hours),
            model_statistics(parameters, variant, distribution, np.array([AUTOCOVARIANCE]), np.array([hours], float))[
                0
            ],
            moments.dry_probability(parameters, variant, hours),
            moments.third_central_moment(parameters, variant, distribution, hours),
        ]
    )


def simulate(parameters, variant, axis, steps, members, distribution=GAMMA, seasons=(0,) * 12):
    process = Process(np.atleast_2d(np.array(parameters, float)), np.array(seasons), variant, distribution)
    return process.simulate(axis, 0, steps, derive_each(np.repeat(name_keys(3), members), np.arange(members)))


def test_reference_table(shared):
    table = pd.read_csv(shared / "reference/bartlett_lewis_moments.csv").rename(columns={"lambda": "rate"})
    assert len(table) == 20
    for row in table.itertuples():
        variant = {"classic": CLASSIC, "dependent_intensity": DEPENDENT_INTENSITY}.get(row.case, RANDOM_ETA)
        timing, magnitude = np.nanmax([row.eta, row.nu]), np.nanmax([row.mu_x, row.iota])
        found = formulas(
            [row.rate, row.kappa, row.phi, row.alpha, timing, magnitude, row.cell_cv], variant, row.minutes / 60
        )
        np.testing.assert_allclose(found[:4], [row.mean, row.variance, row.autocovariance_1, row.dry_probability], 1e-6)
        assert abs(found[4] - row.third_moment_simulated) < 3 * row.third_moment_standard_error


@pytest.mark.parametrize(("parameters", "hourly", "daily"), WONG)
def test_wongs_cases(parameters, hourly, daily):
    rate, intensity, kappa, nu, alpha, phi = parameters
    for hours, printed in ((1.0, hourly), (24.0, daily)):
        mean, variance, covariance, dry, _ = formulas([rate, kappa, phi, alpha, nu, intensity, 1], RANDOM_ETA, hours)
        np.testing.assert_allclose([mean, variance, covariance / variance], printed[:3], 2e-4)
        assert dry == pytest.approx(printed[3], abs=0.003)  # his series is an approximation


@pytest.mark.parametrize(("kappa", "phi"), [(0.4, 0.06), (5, 0.3), (60, 2.5)])
def test_storm_series_equal_the_integrals(kappa, phi):
    def over_t(function):
        return integrate.quad(function, 0, 1, weight="alg", wvar=(phi - 1, 0))[0]

    def inner(t):
        return integrate.quad(lambda v: (1 - (1 - v * t) * np.exp(-kappa * v * (1 - t))) / v, 0, 1)[0]

    g = over_t(lambda t: (1 - t) * np.exp(kappa * (t - 1)))
    assert moments.storm_integrals(kappa, phi) == pytest.approx((g, 1 / phi + phi * over_t(inner)), rel=1e-7)


@pytest.mark.parametrize("variant", [RANDOM_ETA, DEPENDENT_INTENSITY])
@pytest.mark.parametrize("alpha", [2.0, 3.0, 4.0, 4.7])
@pytest.mark.parametrize("hours", [1 / 60, 24.0])
def test_random_eta_is_the_classic_model_averaged_over_eta(variant, alpha, hours):
    def classic(eta):
        found = formulas([0.02, 0.5, 0.07, 1, eta, eta if variant == DEPENDENT_INTENSITY else 1, 1.3], CLASSIC, hours)
        return found[[0, 1, 4]] * stats.gamma.pdf(eta, alpha, scale=1 / 0.6)

    expected = integrate.quad_vec(classic, 0, 120, epsrel=1e-10, epsabs=0, points=[0.1, 1, 10])[0]
    np.testing.assert_allclose(
        formulas([0.02, 0.5, 0.07, alpha, 0.6, 1, 1.3], variant, hours)[[0, 1, 4]], expected, 1e-6
    )


@pytest.mark.parametrize("pole", [1.0, 2.0])
def test_smooth_through_the_poles_in_phi(pole):
    shifts = np.linspace(-0.01, 0.01, 101)
    values = np.array([formulas([0.02, 2, pole + shift, 3, 0.6, 1, 1], RANDOM_ETA, 1.0) for shift in shifts])
    smooth = np.polynomial.polynomial.polyval(shifts, np.polynomial.polynomial.polyfit(shifts, values, 4)).T
    np.testing.assert_allclose(values, smooth, 1e-8)


@pytest.mark.parametrize(
    ("parameters", "variant", "distribution"),
    [
        ([0.02, 0.4, 0.06, 1, 2, 1.5, 1], CLASSIC, GAMMA),
        ([0.03, 1.0, 1.0, 6, 2, 3.0, 1], RANDOM_ETA, GAMMA),  # two cells a storm, on the pole
        ([0.02, 0.6, 0.05, 7.3, 1.26, 1.27, 1.5], RANDOM_ETA, GAMMA),
        ([0.015, 0.35, 0.037, 2.6, 0.4, 0.54, 0.7], DEPENDENT_INTENSITY, WEIBULL),
        ([0.015, 0.3, 0.05, 1.6, 0.3, 0.5, 1], DEPENDENT_INTENSITY, GAMMA),  # very long storms now and then
    ],
)
@pytest.mark.parametrize("minutes", [10, 1440])
def test_simulation_matches_the_moments(parameters, variant, distribution, minutes):
    expected = formulas(parameters, variant, minutes / 60, distribution)
    depths = simulate(
        parameters, variant, Axis(0, Step(minutes * MINUTE)), 100_000 if minutes < 60 else 40_000, 60, distribution
    )
    anomaly = depths - expected[0]
    parts = [depths, anomaly**2, anomaly[:, 1:] * anomaly[:, :-1], depths == 0, anomaly**2 * anomaly]
    by_member = np.array([part.mean(axis=1) for part in parts])
    assert (np.abs(by_member.mean(axis=1) - expected) < 4 * stats.sem(by_member, axis=1)).all()
    assert (stats.sem(by_member, axis=1) < 0.06 * expected).all()  # the comparison has teeth


def test_the_first_hour_is_already_stationary():
    parameters = [0.02, 0.5, 0.01, 2.5, 2.0, 0.3, 1]  # storms last for days
    first = simulate(parameters, RANDOM_ETA, Axis(0, ONE_HOUR), 1, 20_000)
    mean, _, _, dry, _ = formulas(parameters, RANDOM_ETA, 1.0)
    assert (first.mean(), np.mean(first == 0)) == pytest.approx((mean, dry), rel=0.04)


def test_storms_start_in_their_season_and_carry_over_its_end():
    seasons = [[0.1, 0.5, 0.05, 1, 2, 1, 1], [0, 0.5, 0.05, 1, 2, 1, 1]]
    local_new_year = Axis(-600 * MINUTE, ONE_DAY, 600)
    days = simulate(seasons, CLASSIC, local_new_year, 365, 200, seasons=[1, 0] + [1] * 10).sum(axis=0)
    assert days[:31].sum() == days[80:].sum() == 0
    assert days[31] > 0
    assert days[59] > 0


def test_any_step_and_window_see_the_same_storms():
    parameters = [0.015, 0.35, 0.037, 0.8, 0.2, 0.54, 1]
    minutes = simulate(parameters, DEPENDENT_INTENSITY, Axis(0, Step(MINUTE)), 1440 * 60, 2)
    days = simulate(parameters, DEPENDENT_INTENSITY, Axis(20 * DAY, ONE_DAY), 40, 2)
    assert days.sum() > 50
    np.testing.assert_allclose(minutes.reshape(2, 60, -1).sum(axis=2)[:, 20:], days, 1e-7)
