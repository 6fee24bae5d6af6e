"""Weighted means and covariances over rolling windows, with no small-sample correction."""

from collections.abc import Iterator

import numpy as np

from varengine.base.arrays import FloatArray, IntArray

# Dates between full recomputations, which stop rounding from building up; a judgement.
_REFRESH_EVERY = 256
# A variance that falls this far below its recent peak has lost digits to cancellation.
_CANCELLATION = 1e-4


def age_weights(length: int, decay: float) -> FloatArray:
    """Return `length` weights in proportion to decay ** age, oldest first, that sum to 1."""
    weights = decay ** np.arange(length - 1, -1, -1.0)
    return np.asarray(weights / weights.sum())


def window_moments(windows: FloatArray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the weighted mean and variance of each row of `windows`, which is dates x days."""
    centred = np.array(windows)
    mean = np.vecdot(centred, weights)
    centred -= mean[:, None]
    return mean, np.vecdot(np.square(centred, out=centred), weights)


def covariance_factor(window: FloatArray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return a days x factors window's mean, and the factors x days A with covariance A A'."""
    mean = weights @ window
    return mean, ((window - mean) * np.sqrt(weights)[:, None]).T


def rolling_covariance(
    span: FloatArray, starts: IntArray, length: int, decay: float
) -> Iterator[tuple[FloatArray, FloatArray]]:
    """Yield the mean and covariance of each window of `span` (days x factors) that `starts` opens.

    Each comes from the one before by a rank-four update. The matrix is reused: copy it to keep it.
    """
    weights = age_weights(length, decay)
    size = span.shape[1]
    vectors, update = np.empty((4, size)), np.empty((size, size))
    signs = np.array([[weights[-1]], [-decay * weights[0]], [decay], [-1.0]])
    mean: FloatArray = np.empty(0)
    covariance = peak = mean
    last, updates = -2, 0
    for start in starts.tolist():
        stale = start != last and (start != last + 1 or updates >= _REFRESH_EVERY)
        if start == last + 1 and not stale:
            vectors[0], vectors[1], vectors[2] = span[start + length - 1], span[last], mean
            vectors[3] = mean = signs[:3, 0] @ vectors[:3]
            if decay != 1:
                covariance *= decay
            covariance += np.matmul(vectors.T, signs * vectors, out=update)
            variances = covariance.diagonal()
            stale = bool((variances < _CANCELLATION * np.maximum(peak, variances, out=peak)).any())
            updates += 1
        if stale:
            mean, factor = covariance_factor(span[start : start + length], weights)
            covariance = factor @ factor.T
            peak, updates = covariance.diagonal().copy(), 0
        last = start
        yield mean, covariance


def matrix_root(covariance: FloatArray) -> FloatArray:
    """Return A with A A' = covariance: Cholesky's, or the symmetric root if it is singular."""
    try:
        root = np.linalg.cholesky(covariance)
        # Twin tickers pass or fail by rounding alone, and must always get the same root.
        if (root.diagonal() ** 2 > 1e-10 * covariance.diagonal()).all():
            return root
    except np.linalg.LinAlgError:
        pass
    values, vectors = np.linalg.eigh(covariance)
    values[values < 1e-13 * max(values[-1], 0.0)] = 0.0
    return np.asarray((vectors * np.sqrt(values)) @ vectors.T)
