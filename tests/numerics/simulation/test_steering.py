import numpy as np
import pytest

from varengine.numerics.banded import Banded
from varengine.numerics.simulation.steering import reflect_first_axis, rotate_first_axis


@pytest.mark.parametrize("zeros", [[], [0], [2, 3], [4, 5], [1, 2, 3, 4, 5], [0, 1, 2, 3, 4]])
def test_turning_keeps_the_covariance_and_puts_the_whole_slope_on_the_first_axis(zeros):
    rng = np.random.default_rng(len(zeros))
    root, slope = np.tril(rng.normal(size=(6, 6))), rng.normal(size=6)
    slope[zeros] = 0
    for turned in (reflect_first_axis(root, slope), rotate_first_axis(root, slope)):
        assert turned @ turned.T == pytest.approx(root @ root.T)
        assert turned[:, 0] == pytest.approx(root @ slope / np.linalg.norm(slope))
    assert not np.triu(rotate_first_axis(root, slope), 2).any()


@pytest.mark.parametrize("columns", [100, 512])
@pytest.mark.parametrize(("size", "diagonals"), [(10, 1), (60, 1), (60, 59), (330, 1)])
def test_the_banded_product_is_the_plain_one(size, diagonals, columns):
    rng = np.random.default_rng(size)
    matrix = np.tril(rng.normal(size=(size, size)), diagonals)
    right, out = rng.normal(size=(size, 1000))[:, 7 : 7 + columns], np.empty((size, columns))
    Banded(matrix).times(right, out)
    np.testing.assert_allclose(out, matrix @ right, atol=1e-12)
