"""What a forecasting method provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Generic, Literal, TypeVar

import numpy as np

from varengine.base.arrays import FloatArray, IntArray, rows_per_block
from varengine.base.errors import InputError
from varengine.base.findings import Finding, warning
from varengine.base.text import percent
from varengine.book.book import Book
from varengine.book.holdings import Holdings
from varengine.book.ledger import Period
from varengine.book.structure import Structure
from varengine.methods.spec import ModelSpec
from varengine.numerics.distribution import LossDistribution
from varengine.numerics.scenarios import Scenarios
from varengine.numerics.tail import QuantileRule

Spec = TypeVar("Spec", bound=ModelSpec)
Reuse = Literal["exactly", "roughly", "never"]


@dataclass(frozen=True)
class Task:
    """What all the models of a run are asked for."""

    rows: range
    """The forecast dates, as rows of the calendar."""
    horizon: int
    var_level: float
    es_level: float
    seed: int


@dataclass(frozen=True)
class Breakdown:
    """A breakdown has one date's scenario losses for each position, in the base currency."""

    losses: FloatArray
    """Positions x scenarios."""
    weights: FloatArray | None = None
    rule: QuantileRule = "empirical"
    end_rows: IntArray | None = None
    """For historical scenarios, the row on which each one's move ended. Else they are draws."""
    reuse: Reuse = "exactly"
    """Whether these scenarios also give the model's numbers for a part of the book."""
    apart: bool = False
    """Whether they are a simulation of their own, whose VaR differs by chance from the model's."""
    fit: Callable[[FloatArray], LossDistribution] | None = None
    """For a model that does not read its numbers straight off its scenarios."""

    def read(self, losses: FloatArray) -> LossDistribution:
        """The distribution of other losses in these scenarios."""
        return self.fit(losses) if self.fit else Scenarios(losses, self.weights, self.rule)


class Model(ABC, Generic[Spec]):
    """A method, set up for one book. Construction refuses a book that it cannot handle."""

    uses_all_history: ClassVar[bool] = False
    """Whether a forecast depends on prices before its window."""
    smooth: ClassVar[bool] = True
    """Whether forecasts can be differentiated numerically in the positions' sizes."""

    def __init__(self, spec: Spec, book: Book, task: Task) -> None:
        self.spec, self.market, self.task = spec, book.market, task
        self.book = book if spec.moves_volatility else book.without_volatility_risk()
        self.periods = book.periods_in(task.rows)
        self.structures = [book.structure(period) for period in self.periods]
        moved = book.volatilities & ~self.book.still
        vol_risk = any(moved[self.book.factors_of(period)].any() for period in self.periods)
        self.vol_words = ", with volatility risk" if vol_risk else ""
        has_vega = any(structure.has_vega for structure in self.structures)
        if spec.insists_on_volatility and has_vega and not vol_risk:
            raise self.refuse(
                "vol_risk follows past changes in implied volatility, but every option has a "
                "fixed one",
                "volatilities in data_config, or a file of dated volatilities as implied_vol,",
            )
        self.findings: list[Finding] = []
        self.too_few = False
        """Whether its scenarios fall short of the task's levels."""
        self.prepare()

    def prepare(self) -> None:
        """Check the book, and set up what all dates share."""

    @property
    @abstractmethod
    def description(self) -> str:
        """The method and its settings, for reports."""

    @abstractmethod
    def distribution(self, held: Holdings) -> LossDistribution:
        """Return the distribution of the loss over the horizon, in the base currency, on each date
        of the holdings.
        """

    def predict(self, held: Holdings) -> LossDistribution:
        """Return `distribution`, or no loss at all for holdings that depend on no risk factor."""
        if len(held.factors):
            return self.distribution(held)
        return Scenarios(np.zeros((len(held.rows), 1)))

    def carry(self, held: Holdings) -> FloatArray:
        """Return the part of each date's P&L that the passing of time alone makes."""
        return held.carry(self.task.horizon)

    def breakdown(self, held: Holdings) -> Breakdown | None:
        """Return the scenarios of a single date, if the model has any."""
        return None

    def by_position(self, held: Holdings, others: float, own: float) -> LossDistribution | None:
        """Return a forecast for each position at once, if the method has such a short cut.

        Each has that position's size times `own`, and the rest times `others`. A position whose
        VaR is left NaN is forecast in full.
        """
        return None

    def conclude(self, held: Holdings, var: float, es: float) -> None:
        """Add any warnings or notes about the last date, whose VaR and ES are given."""

    def parameters(self) -> list[dict[str, object]]:
        """Return what was fitted for the dates forecast so far, with a row for each fit."""
        return []

    def standard_errors(self, held: Holdings) -> tuple[float, float]:
        """Return the standard errors of one date's VaR and ES, in money, if the spec is
        `simulated`.
        """
        raise NotImplementedError

    def block_size(self, period: Period) -> int:
        """How many dates to forecast at once."""
        return rows_per_block(self.spec.window, most=256)

    def parts_at_once(self, period: Period) -> int:
        """How many parts of one date's book to forecast at once."""
        if self.book.structure(period).costly:
            # One at a time, so that each revalues only its own positions.
            return 1
        return min(self.block_size(period), rows_per_block(len(period.positions), most=256))

    def threaded(self, period: Period) -> bool:
        """Whether blocks are heavy enough to share among the cores."""
        return not self.book.structure(period).linear

    def warn(self, code: str, problem: str) -> None:
        """Add a warning about this model, unless it is there already."""
        if (found := warning(code, f"Model {self.spec.name}: {problem}")) not in self.findings:
            self.findings.append(found)

    def refuse(self, problem: str, instead: str) -> InputError:
        """Return the error for a book that the method cannot handle, which says what to use
        instead.
        """
        return InputError(f"Model {self.spec.name}: {problem}. Use {instead} instead.")

    def refuse_curvature(self) -> None:
        if any(map(self._holds_live_options, self.structures)):
            raise self.refuse(
                f"{self.spec.method} works on linear P&L, and the book holds options",
                "adaptive, historical or monte_carlo",
            )

    def _holds_live_options(self, structure: Structure) -> bool:
        first = self.book.dates[max(structure.period.start, self.task.rows[0])].item()
        options = (p for batch, _ in structure.batches if batch.curved for p in batch.positions)
        return any(p.ends is None or p.ends > first for p in options)

    def warn_if_few(self, scenarios: int) -> None:
        level = max(self.task.var_level, self.task.es_level)
        if scenarios * (1 - level) < 1 - 1e-9:
            self.too_few = True
            text = (
                f"Model {self.spec.name} has {scenarios} scenarios, too few to reach the "
                f"{percent(level)} level, so it understates the risk. Lengthen its window."
            )
            self.findings.append(warning("few-scenarios", text))

    def window_words(self, decay: float = 1.0) -> str:
        words = f"{self.spec.window:,}-{self.market.frequency.unit} window"
        return words + (f", decay {decay:g}" if decay < 1 else "")
