"""Standard normal draws that put their effort where the tail is."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from varengine.base.arrays import BLOCK_ELEMENTS, FloatArray
from varengine.numerics.laws import Draws

Mixture = Sequence[tuple[float, float, float]]
"""The (share, mean, standard deviation) of normals, whose sum says where strata are dense."""
_GOLDEN = (np.sqrt(5) - 1) / 2


def _stratify(mixture: Mixture, fractions: FloatArray) -> Draws:
    """One point in each stratum, `fractions` of the way through it, with its probability."""
    z = np.linspace(-7, 7, 14_001)
    density = np.asarray(sum(share * ndtr((z - mean) / spread) for share, mean, spread in mixture))
    steps = np.linspace(density[-1], density[0], len(fractions) + 1)
    beyond = ndtr(-np.interp(steps, density, z))
    beyond[0], beyond[-1] = 0.0, 1.0
    weights = np.diff(beyond)
    probabilities = np.clip(beyond[:-1] + fractions * weights, 1e-300, 1 - 1e-16)
    return Draws(-ndtri(probabilities), weights)


def normal_grid(points: int) -> Draws:
    """Return a fixed grid of weighted standard normal points that is fine in both tails."""
    return _stratify([(1.0, 0.0, 2.2)], np.full(points, 0.5))


def tail_draws(
    paths: int,
    levels: tuple[float, float],
    upper_share: float,
    rng: np.random.Generator,
    focus: float = 0.0,
) -> Draws:
    """Stratified draws, dense in both tails; `upper_share` of that density goes to the upper.

    `focus` adds strata close around VaR itself, as a multiple of all the others.
    """
    # The mixture is a judgement. It sets only the variance, since each point carries its stratum's
    # exact probability; benchmarks/monte_carlo.py measures the error.
    var_z, es_z = ndtri(levels)
    mixture = [(0.25, 0.0, 1.5)]
    for side, share in ((1, 0.75 * upper_share), (-1, 0.75 * (1 - upper_share))):
        mixture += [(share / 2, side * var_z, 0.25), (share / 2, side * (es_z + 0.2), 0.5)]
    return _stratify([*mixture, (focus, var_z, 0.07)], rng.random(paths))


def even_normals(count: int, seed: int) -> FloatArray:
    """Return `count` normals, which the golden ratio spreads evenly over any run of neighbours."""
    offset = np.random.default_rng(seed).random()
    return np.asarray(ndtri((offset + _GOLDEN * np.arange(count)) % 1))


def sobol_normals(dimensions: int, paths: int, seed: int) -> FloatArray:
    """Return scrambled Sobol standard normals, as dimensions x paths in single precision."""
    from scipy.stats import qmc

    engine = qmc.Sobol(dimensions, rng=seed)
    normals = np.empty((dimensions, paths), dtype=np.float32)
    # The engine wants a power of two, so the last block is cut short.
    step = 1 << (max(1, min(paths, BLOCK_ELEMENTS // (4 * dimensions))).bit_length() - 1)
    for start in range(0, paths, step):
        # Half a step of the 30-bit points keeps them off 0.
        points = engine.random(step)[: paths - start] + 2.0**-31
        normals[:, start : start + step] = ndtri(points).T
    return normals


def first_coordinate(paths: int, levels: tuple[float, float], seed: int, focus: float) -> Draws:
    """Return the stratified draws along the direction of loss, mostly on the losing side."""
    return tail_draws(paths, levels, 0.85, np.random.default_rng(seed), focus)


def directed_normals(
    dimensions: int, paths: int, levels: tuple[float, float], seed: int, focus: float = 0.0
) -> tuple[FloatArray, FloatArray]:
    """Sobol normals whose first coordinate is moved onto `tail_draws`, and their weights."""
    normals = sobol_normals(dimensions, paths, seed)
    order = np.argsort(-normals[0], kind="stable")
    for row in normals:
        row[:] = row[order]
    first = first_coordinate(paths, levels, seed, focus)
    normals[0] = first.points
    return normals, first.weights
