import numpy as np
import pytest
import statsmodels.api as sm

from plumeflight.analysis.emission.regression import _deleted_residuals, regress_through_origin


def sample(seed, n, *, proportional):
    rng = np.random.default_rng(seed)
    x = rng.lognormal(0, 0.5, n)
    return x, 5 * x + rng.normal(0, 0.6, n) * (x if proportional else 1)


@pytest.mark.parametrize("seed", range(3))
def test_against_statsmodels(seed):
    x, y = sample(seed, 9, proportional=False)
    theirs = sm.OLS(y, x).fit()

    line = regress_through_origin(x, y, range(9)).all

    assert (line.value, line.stderr) == pytest.approx((theirs.params[0], theirs.bse[0]))
    x, y = np.stack([x, x]), np.stack([y, y])
    scores, _ = _deleted_residuals(x, y, x * x, 9)
    assert scores == pytest.approx(np.abs(theirs.get_influence().resid_studentized_external))


@pytest.mark.parametrize("proportional", [False, True])
@pytest.mark.parametrize("n", [3, 5, 8, 30])
def test_good_points_are_seldom_removed(n, proportional):
    removed = [
        regress_through_origin(*sample(seed, n, proportional=proportional), range(n)).outliers for seed in range(300)
    ]

    assert np.mean([bool(outliers) for outliers in removed]) < 0.07


def test_two_outliers_do_not_hide_each_other():
    x, y = sample(0, 14, proportional=True)
    x[[3, 8]], y[[3, 8]] = 1.2, 15.0

    assert regress_through_origin(x, y, range(14)).outliers == (3, 8)


@pytest.mark.parametrize("seed", range(4))
def test_many_points_lose_the_same_outliers_as_when_each_turn_scores_them_all(seed, monkeypatch):
    x, y = sample(seed, 4000, proportional=True)
    y[::7] *= np.random.default_rng(seed).uniform(1, 6, len(y[::7]))
    quick = regress_through_origin(x, y, range(4000))

    monkeypatch.setattr("plumeflight.analysis.emission.regression._POOL", 4000)

    assert len(quick.outliers) > 50
    assert quick == regress_through_origin(x, y, range(4000))


def test_points_on_a_perfect_line_stay():
    x = np.arange(1.0, 9.0)

    assert regress_through_origin(x, 3e15 * x, range(8)).outliers == ()
