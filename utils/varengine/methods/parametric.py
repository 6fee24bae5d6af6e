"""The parametric model: the book as one GBM, or a normal or quadratic sum of correlated GBMs."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtri

from varengine.base.arrays import FloatArray, rows_per_block
from varengine.base.findings import note
from varengine.book.holdings import Holdings
from varengine.book.ledger import Period
from varengine.book.structure import MANY_POSITIONS
from varengine.market.moves import Moves
from varengine.methods.base import Breakdown
from varengine.methods.monte_carlo import MonteCarlo, MonteCarloSpec
from varengine.methods.shared.convexity import warn_of_convexity
from varengine.methods.shared.gaussian import GaussianModel, GaussianSpec
from varengine.methods.shared.secants import Secants
from varengine.methods.shared.settlement import warn_of_settlement
from varengine.numerics.closed_form import LocationScale
from varengine.numerics.distribution import LossDistribution
from varengine.numerics.laws import Draws, Normal
from varengine.numerics.quadratic import Quadratic
from varengine.numerics.simulation.draws import normal_grid

# These are judgements of accuracy against time.
GRID_POINTS = 8192
"""The normal quantiles at which options on one GBM are revalued."""
CHECK_PATHS = 8192
"""Of the full revaluation that checks a quadratic. A _SMALL_BOOK takes four times as many."""
TOLERANCE, ES_TOLERANCE = 0.03, 0.1
_SMALL_BOOK = 100
# Dates, or parts of a book, that are forecast at once.
_BLOCK = 192
# A variance this small beside the terms that it is the difference of has lost its digits.
_CANCELLATION = 1e-4


class _Moments(NamedTuple):
    """Of each position's P&L on one date."""

    mean: FloatArray
    variance: FloatArray
    with_book: FloatArray
    """Its covariance with the whole book's P&L."""
    of_book: float
    """The whole book's variance."""


class ParametricSpec(GaussianSpec):
    method: Literal["parametric"] = "parametric"


class Parametric(GaussianModel[ParametricSpec]):
    def prepare(self) -> None:
        super().prepare()
        self._position_moments: dict[int, _Moments] = {}
        if any(self.book.structure(p).curved and not self.one_gbm(p) for p in self.stages):
            text = (
                f"Model {self.spec.name} is an approximation: options enter by a quadratic "
                "that is fitted to their values in the tail. Its last VaR is checked against "
                "full revaluation, with a warning if they differ by more than "
                f"{TOLERANCE:.0%}, or ES by more than {ES_TOLERANCE:.0%}."
            )
            self.findings.append(note("quadratic-approximation", text))

    @property
    def description(self) -> str:
        return f"Parametric, {self.settings}"

    @cached_property
    def _grid(self) -> Draws:
        return normal_grid(GRID_POINTS)

    def block_size(self, period: Period) -> int:
        if self.one_gbm(period) and not self.book.structure(period).linear:
            return self.revaluation_block(period, GRID_POINTS)
        return rows_per_block(self.spec.window, most=256) if self.one_gbm(period) else _BLOCK

    def parts_at_once(self, period: Period) -> int:
        if self.one_gbm(period):
            return super().parts_at_once(period)
        if (structure := self.book.structure(period)).curved:
            # Each part has a matrix of curvatures, in the options' factors.
            columns = np.hstack([b.columns.ravel() for b, _ in structure.batches if b.curved])
            size = len(np.unique(columns)) ** 2 // 4 + len(period.positions)
            return rows_per_block(size, most=_BLOCK)
        # Each batch builds the date's covariance anew, which is as large as this many parts.
        factors = len(self.book.factors_of(period))
        return max(_BLOCK, min(factors, 4 * rows_per_block(len(period.positions))))

    def threaded(self, period: Period) -> bool:
        return super().threaded(period) if self.one_gbm(period) else len(period.positions) >= 150

    def distribution(self, held: Holdings) -> LossDistribution:
        if not self.is_gbm(held):
            return self._quadratic(held) if held.structure.curved else self._normal(held)
        return self.one_lognormal(held, Normal(), self._grid)

    def live_breakdown(self, held: Holdings) -> Breakdown | None:
        if self.is_gbm(held):
            return self.gbm_breakdown(held, self._grid)
        if not (held.structure.curved and held.structure.costly):
            return None
        # A quadratic for each position would take hours.
        found = self._in_full(held).breakdown(held)
        return found and replace(found, apart=True)

    def _in_full(self, held: Holdings) -> MonteCarlo:
        """The same law, with the options revalued."""
        settings = self.spec.model_dump(include=set(GaussianSpec.model_fields) - {"method"})
        paths = CHECK_PATHS * (4 if len(held.positions) <= _SMALL_BOOK else 1)
        task = replace(self.task, rows=range(held.rows[0], held.rows[0] + 1))
        model = MonteCarlo(MonteCarloSpec(**settings, n_paths=paths), self.book, task)
        model.survivors = self.survivors
        return model

    def by_position(self, held: Holdings, others: float, own: float) -> LocationScale | None:
        if self.is_gbm(self.survivors.of(held)) or held.structure.curved or not len(held.factors):
            return None
        if (row := int(held.rows[0])) not in self._position_moments:
            self._position_moments[row] = self._moments(held, *next(self._returns(held))[1:])
        (mean, alone, with_book, of_book), extra = self._position_moments[row], own - others
        terms = others**2 * of_book, 2 * others * extra * with_book, extra**2 * alone
        variance = terms[0] + terms[1] + terms[2]
        # Without a position that is nearly all of the risk, what is left would be rounding.
        variance[variance < _CANCELLATION * (terms[0] + terms[2])] = np.nan
        spread = np.sqrt(np.maximum(variance, 0))
        return LocationScale(-(others * mean.sum() + extra * mean), spread, Normal())

    def _moments(
        self, held: Holdings, drift: FloatArray, growth: FloatArray, joint: FloatArray
    ) -> _Moments:
        structure = held.structure
        # Positions x slots. A slot that is empty, or whose factor stands still, has no delta.
        indices = np.zeros((len(held.positions), structure.link_slots.max() + 1), dtype=int)
        deltas, at = np.zeros(indices.shape), (structure.link_positions, structure.link_slots)
        links = Moves(held.factors, np.empty((1, 0, 0))).indices(structure.link_columns)
        indices[at], deltas[at] = links, held.link_deltas[0] * (links >= 0)
        whole, grown = held.deltas[0] * growth, deltas * growth[indices]
        shared = joint @ whole
        covariances = joint[indices[..., None], indices[:, None]]
        return _Moments(
            mean=held.carry_by_position(self.task.horizon)[0] + np.vecdot(deltas, drift[indices]),
            variance=np.einsum("pa,pab,pb->p", grown, covariances, grown),
            with_book=np.vecdot(grown, shared[indices]),
            of_book=float(whole @ shared),
        )

    def conclude(self, held: Holdings, var: float, es: float) -> None:
        held = self.survivors.of(held)
        if self.is_gbm(held) or not len(held.factors):
            return
        if not held.structure.curved:
            warn_of_settlement(self, held)
            warn_of_convexity(self, held, var, self.weights)
            return
        losses, task = self._in_full(held).predict(held), self.task
        # Simulated paths are in single precision, which a perfect hedge would show.
        rounding = 1e-6 * np.abs(held.link_deltas).sum()
        for name, own, full, tolerance in (
            ("VaR", var, float(losses.var(task.var_level)[0]), TOLERANCE),
            ("ES", es, float(losses.es(task.es_level)[0]), ES_TOLERANCE),
        ):
            if (error := abs(own - full)) > max(tolerance * abs(full), rounding):
                digits = 0 if error >= 100 else 2
                share = f" ({error / abs(full):.1%})" if full else ""
                self.warn(
                    "quadratic-misfit",
                    f"its {name} on {self.book.dates[held.rows[0]]} is {error:,.{digits}f}{share} "
                    f"{'below' if own < full else 'above'} the {full:,.{digits}f} that full "
                    "revaluation gives, since a quadratic does not fit these options well. "
                    "Use monte_carlo for this book.",
                )
                return

    def _returns(
        self, held: Holdings
    ) -> Iterator[tuple[slice, FloatArray, FloatArray, FloatArray]]:
        """For each distinct date: the mean changes, growth g, and their covariance over g g'."""
        horizon, absolute = self.task.horizon, held.absolute
        joint, mixed = np.empty((len(held.factors),) * 2), absolute.any()
        lognormal = ~(absolute | absolute[:, None]) if mixed else True
        for dates, daily_mean, covariance in self.covariances(held):
            drift = horizon * (daily_mean + ~absolute * covariance.diagonal() / 2)
            np.expm1(drift, out=drift, where=~absolute)
            np.expm1(np.multiply(covariance, horizon, out=joint), out=joint, where=lognormal)
            yield dates, drift, 1 + drift * ~absolute, joint

    def _normal(self, held: Holdings) -> LocationScale:
        deltas = held.each_date(held.deltas)
        mean, variance = held.carry(self.task.horizon), np.zeros(len(held.rows))
        for dates, drift, growth, joint in self._returns(held):
            mean[dates] += deltas[dates] @ drift
            grown = deltas[dates] * growth
            variance[dates] += np.vecdot(grown @ joint, grown)
            row = int(held.valued[dates.start])
            whole = held.scale is None and row == held.rows[dates.start] == self.task.rows[-1]
            whole &= held.structure.period not in self.survivors.periods
            if whole and len(held.factors) > MANY_POSITIONS:
                # The report would have to build this large matrix again.
                one = held.single(dates.start)
                self._position_moments[row] = self._moments(one, drift, growth, joint)
        return LocationScale(-mean, np.sqrt(np.maximum(variance, 0)), Normal())

    def _quadratic(self, held: Holdings) -> Quadratic:
        reach, forms = max(float(ndtri(self.task.var_level)), 1.0), []
        for dates, drift, growth, joint in self._returns(held):
            one, covariance = held.single(dates.start).unscaled, joint * np.outer(growth, growth)
            whole = np.ones((dates.stop - dates.start, len(held.positions)))
            secants = Secants(one, drift, covariance, self.task.horizon, reach)
            forms.append(secants.form(whole if held.scale is None else held.scale[dates]))
        return Quadratic(*(-np.concatenate(terms) for terms in zip(*forms, strict=True)))
