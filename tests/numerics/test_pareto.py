import numpy as np
import pytest

from varengine.numerics.pareto import ParetoTail, fit_pareto

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_tied_excesses_are_fitted_like_those_that_nearly_tie():
    # With 16 excesses, a tie between the largest and the quartile puts a grid point at zero.
    tied, nearly = np.ones((1, 16)), np.linspace(1, 1 - 1e-7, 16)[None]
    np.testing.assert_allclose(fit_pareto(tied), fit_pareto(nearly), rtol=1e-5)


@pytest.mark.parametrize("count", [100, 160, 200, 250, 500])
def test_a_tail_of_equal_losses_is_that_loss(count):
    tail = ParetoTail(np.full((1, count), 3.0), 0.1)
    assert (tail.var(0.99)[0], tail.es(0.99)[0], tail.cdf(np.array([1e9]))[0]) == (3, 3, 1)
