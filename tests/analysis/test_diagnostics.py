import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import normal_ad

from varengine.analysis.diagnostics import anderson_darling

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


@pytest.mark.parametrize("dof", [4, 10, 1000])
def test_anderson_darling_matches_statsmodels(dof):
    for values in np.random.default_rng(0).standard_t(dof, (50, 100)):
        # Further out, statsmodels loses digits on its way to overflowing.
        values = values.clip(-4, 4)
        assert anderson_darling(values) == pytest.approx(normal_ad(values), rel=1e-6)


def test_anderson_darling_stays_finite_after_a_huge_gain():
    values = np.append(stats.norm.ppf((np.arange(5000) + 0.5) / 5000), 9.0)
    scores = np.sort(stats.zscore(values, ddof=1))
    logs = stats.norm.logcdf(scores) + stats.norm.logsf(scores[::-1])
    statistic, p_value = anderson_darling(values)
    assert statistic == pytest.approx(-5001 - np.arange(1, 10_002, 2) @ logs / 5001)
    assert p_value > 0.05
