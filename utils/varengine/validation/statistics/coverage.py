"""Tests of how often exceptions happen. `tail` is one minus the confidence level."""

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from varengine.base.arrays import FloatArray, IntArray

# Quantiles of the standard normal, and of chi-square with one degree of freedom.
BINOMIAL_CRITICAL = {0.95: 1.645, 0.99: 2.326}
"""One-sided: only too many exceptions reject."""
KUPIEC_CRITICAL = {0.95: 3.841, 0.99: 6.635}


def binomial_z(exceptions: IntArray | int, observations: int, tail: float) -> FloatArray:
    """Return (x - N p) / sqrt(N p (1 - p)), for x exceptions in N observations and p = `tail`."""
    expected = observations * tail
    return np.asarray((exceptions - expected) / np.sqrt(expected * (1 - tail)))


def log_likelihood(
    hits: IntArray | int, trials: IntArray | int, rate: FloatArray | float
) -> FloatArray:
    """Return the Bernoulli log-likelihood, hits x ln(rate) + (trials - hits) x ln(1 - rate)."""
    return np.asarray(xlogy(hits, rate) + xlog1py(trials - hits, -rate))


def kupiec_pof(exceptions: IntArray | int, observations: IntArray | int, tail: float) -> FloatArray:
    """Likelihood ratio of the observed exception rate against `tail` (Kupiec, 1995).

    Chi-square with one degree of freedom in large samples.

    >>> round(float(kupiec_pof(0, 250, 0.01)), 6)
    5.025168
    """
    best = log_likelihood(exceptions, observations, exceptions / observations)
    return np.asarray(np.maximum(2 * (best - log_likelihood(exceptions, observations, tail)), 0))


def kupiec_tuff(first_exception: IntArray | int, tail: float) -> FloatArray:
    """Likelihood ratio of the wait for an exception, counting from 1 (Kupiec, 1995)."""
    return kupiec_pof(1, first_exception, tail)


def binomial_pmf(observations: int, tail: float) -> FloatArray:
    """The probability of each count from 0 to `observations`."""
    counts = np.arange(observations + 1)
    ways = gammaln(observations + 1) - gammaln(counts + 1) - gammaln(observations - counts + 1)
    return np.asarray(np.exp(ways + log_likelihood(counts, observations, tail)))


def exact_binomial_p(exceptions: int, observations: int, tail: float) -> float:
    """Return the two-sided p-value: the chance of all counts no likelier than the one seen."""
    pmf = binomial_pmf(observations, tail)
    # The margin keeps a count that is equally likely, but for rounding.
    return min(1.0, float(pmf[pmf <= pmf[exceptions] * (1 + 1e-7)].sum()))
