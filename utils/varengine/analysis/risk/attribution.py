"""Splits one date's VaR and ES among the positions of the book."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtri

from varengine.base.arrays import FloatArray, IntArray, rows_per_block
from varengine.book.holdings import Holdings
from varengine.methods.base import Breakdown, Model, Task
from varengine.numerics import tail as tails
from varengine.numerics.scenarios import Scenarios

_STEP = 1e-6
"""The relative change in a position's size by which the slope of VaR is measured."""
RESIMULATED_POSITIONS = 20
"""Positions that get a forecast of their own. Smaller ones are measured on the book's scenarios."""
_MATERIAL = 0.01
"""A position whose losses span less than this share of the book's is not simulated again."""
BANDWIDTH = 1.6
"""Times the number of scenarios to the power -1/5: 0.4 standard deviations for 1,000."""


def risk_of_parts(model: Model[Any], row: int, scales: FloatArray) -> FloatArray:
    """Return 2 x parts: VaR and ES with the positions' sizes times each row of `scales`."""
    book, task = model.book, model.task
    period, risk = book.period_at(row), np.empty((2, len(scales)))
    step = model.parts_at_once(period)
    for start in range(0, len(scales), step):
        part = np.asarray(scales[start : start + step], dtype=float)
        losses = model.predict(book.hold(np.full(len(part), row), part))
        risk[:, start : start + step] = losses.var(task.var_level), losses.es(task.es_level)
    return risk


@dataclass(frozen=True)
class Attribution:
    """Splits the VaR and ES that `model` forecast for one date's holdings, in base currency."""

    model: Model[Any]
    held: Holdings
    var: float
    es: float

    @cached_property
    def breakdown(self) -> Breakdown | None:
        return self.model.breakdown(self.held) if len(self.held.factors) else None

    @cached_property
    def components(self) -> FloatArray:
        """2 x positions: Euler's allocation of VaR and of ES, which adds up to each."""
        totals = np.array([[self.var], [self.es]])
        if len(self.held.positions) == 1:
            return totals
        if self.breakdown is not None:
            return self._from_scenarios(self.breakdown)
        if self.model.smooth:
            indices = np.arange(len(self.held.positions))
            up, down = (self._each_position(indices, 1.0, 1 + step) for step in (_STEP, -_STEP))
            slopes = (up - down) / (2 * _STEP)
            # A kink, such as a perfect hedge has, shows as slopes that do not add up.
            if np.allclose(slopes.sum(axis=1), totals[:, 0], rtol=1e-5, atol=0):
                return _adding_up(slopes, totals)
        return np.asarray(totals * self._covariance_shares())

    def _each_position(self, indices: IntArray, others: float, own: float) -> FloatArray:
        """2 x indices: VaR and ES with that position times `own`, and the rest times `others`."""
        model, row, count = self.model, int(self.held.rows[0]), len(self.held.positions)
        risk = np.full((2, len(indices)), np.nan)
        if (quick := model.by_position(self.held, others, own)) is not None:
            risk[:] = (
                quick.var(model.task.var_level)[indices],
                quick.es(model.task.es_level)[indices],
            )
        left = np.flatnonzero(np.isnan(risk[0]))
        step = model.parts_at_once(model.book.period_at(row))
        for start in range(0, len(left), step):
            some = left[start : start + step]
            scales = np.where(indices[some, None] == np.arange(count), own, others)
            risk[:, some] = risk_of_parts(model, row, scales)
        return risk

    def _covariance_shares(self) -> FloatArray:
        held, window = self.held, self.model.spec.window
        structure, pnl = held.structure, np.zeros((len(held.positions), window))
        changes = np.nan_to_num(held.span(self.model.market.changes(1), window))
        by_link = changes[:, structure.link_columns] * held.link_deltas[0]
        moving = np.isin(structure.link_columns, held.factors)
        np.add.at(pnl, structure.link_positions[moving], by_link.T[moving])
        return betas(pnl, np.full(window, 1 / window))

    def _from_scenarios(self, found: Breakdown) -> FloatArray:
        kernel, shares = scenario_weights(found, self.model.task)
        means, es = _sums(found.losses, kernel, shares)
        # A few dozen scenarios cannot tell a slope, so that of history goes through the origin.
        slopes = betas(found.losses, kernel, centred=found.end_rows is None)
        var = means + slopes * (self.var - means.sum())
        return _adding_up(np.array([var, es]), np.array([[self.var], [self.es]]))

    @cached_property
    def incremental_var(self) -> FloatArray:
        """What VaR would fall by if each position were closed."""
        if len(self.held.positions) == 1:
            return np.array([self.var])
        return self.var - self._var_by_position(others=1.0, own=0.0)

    @cached_property
    def standalone_var(self) -> FloatArray:
        if len(self.held.positions) == 1:
            return np.array([self.var])
        return self._var_by_position(others=0.0, own=1.0)

    def _var_by_position(self, others: float, own: float) -> FloatArray:
        found, indices = self.breakdown, np.arange(len(self.held.positions))
        var = np.empty(len(indices))
        if found is not None and found.reuse != "never":
            total = found.losses.sum(axis=0, dtype=float)
            step, level = rows_per_block(len(total)), self.model.task.var_level
            for start in range(0, len(indices), step):
                shifts = (own - others) * found.losses[start : start + step]
                var[start : start + step] = (
                    _shifted_var(found, others * total, shifts, level)
                    if others
                    else found.read(shifts).var(level)
                )
            if found.apart:
                whole = found.read(total[None]).var(level)
                var += others * (self.var - whole)
            spreads = np.ptp(found.losses, axis=1)
            count = RESIMULATED_POSITIONS if found.reuse == "roughly" else 0
            indices = np.argsort(-spreads)[:count]
            if len(spreads) > len(indices):
                indices = indices[spreads[indices] > _MATERIAL * np.ptp(total)]
        if len(indices):
            var[indices] = self._each_position(indices, others, own)[0]
            if found is not None and found.apart and others:
                var[indices] += self.var - self._each_position(indices[:1], 1.0, 1.0)[0]
        return var


def _shifted_var(
    found: Breakdown, base: FloatArray, shifts: FloatArray, level: float
) -> FloatArray:
    """Of `base` plus each row. A scenario that no shift can carry across VaR is not sorted."""
    if found.weights is None:
        return found.read(base + shifts).var(level)
    reach = np.abs(shifts).max(axis=0)
    low, high = (found.read((base + side * reach)[None]).var(level) for side in (-1, 1))
    above, near = base - reach > high, (base - reach <= high) & (base + reach >= low)
    if near.all() or not np.isfinite(reach.sum()):
        return found.read(base + shifts).var(level)
    losses = base[near] + shifts.compress(near, axis=1)
    return Scenarios(losses, found.weights[near]).var(level + found.weights[above].sum())


def scenario_weights(found: Breakdown, task: Task) -> FloatArray:
    """2 x scenarios: the share of each in what is around VaR, and in ES."""
    total = found.losses.sum(axis=0, dtype=float)
    order, count, tail = np.argsort(-total, kind="stable"), len(total), 1 - task.var_level
    weights = np.full(count, 1 / count) if found.weights is None else found.weights[order]
    if found.end_rows is None:
        # One path is mostly noise, so each position is regressed on the total around VaR.
        boundary = int(tails.boundary(weights, tail)[0])
        near = np.abs(np.cumsum(weights) - tail) <= tail / 2
        near[max(0, boundary - 2) : boundary + 3] = True
        kernel = weights * near
    else:
        kernel = _kernel(weights, tail)
    shares = np.empty((2, count))
    shares[:, order] = kernel / kernel.sum(), tails.tail_shares(weights, 1 - task.es_level)
    return shares


def _kernel(weights: FloatArray, tail: float) -> FloatArray:
    """Scenarios' weights, worst first, in a bell around VaR on the scale of normal quantiles."""
    middles = np.clip(np.cumsum(weights) - weights / 2, 1e-12, 1 - 1e-12)
    distance = np.abs(ndtri(middles) - ndtri(tail)) / (BANDWIDTH * (weights @ weights) ** 0.2)
    bell = np.exp((distance.min() ** 2 - distance**2) / 2)
    return np.asarray(np.where(bell > 1e-4, weights * bell, 0.0))


def betas(losses: FloatArray, weights: FloatArray, centred: bool = True) -> FloatArray:
    """Each row's covariance with their sum, over its variance. They add up to 1."""
    total = losses.sum(axis=0, dtype=float)
    weighted = (total - total @ weights if centred else total) * weights
    products, means = _sums(losses, weighted, weights)
    covariances = products - means * weighted.sum() if centred else products
    variance = covariances.sum()
    if variance <= 1e-12 * np.abs(covariances).sum():
        return np.full(len(losses), 1 / len(losses))
    return np.asarray(covariances / variance)


def _sums(losses: FloatArray, *weights: FloatArray) -> FloatArray:
    """Each row's sum with each set of weights, in double precision but with no copy of them all."""
    stacked, step = np.array(weights), rows_per_block(4 * losses.shape[1])
    pieces = (losses[start : start + step].astype(float) for start in range(0, len(losses), step))
    return np.hstack([stacked @ piece.T for piece in pieces])


def _adding_up(components: FloatArray, totals: FloatArray) -> FloatArray:
    """Shares out what rounding or a fitted tail leaves over, in proportion to size."""
    sizes = np.abs(components) + 1e-300
    rest = totals - components.sum(axis=1, keepdims=True)
    return np.asarray(components + rest * (sizes / sizes.sum(axis=1, keepdims=True)))
