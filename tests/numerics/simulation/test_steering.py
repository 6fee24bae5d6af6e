import numpy as np
import pytest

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
