"""How often the verdict fails a correct model and a wrong one, and the ranking drops a true one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats
from scipy.special import ndtr

from benchmarks.data import markdown
from varengine.validation.assessment import Assessment
from varengine.validation.sample import Sample
from varengine.validation.statistics import ranking
from varengine.validation.statistics.tail_loss import beyond_var
from varengine.validation.verdict import judge

ES_LEVEL = 0.975
TRIALS = 1000
DOUBTFUL = 0.05 + 2 * (0.05 * 0.95 / TRIALS) ** 0.5
WINDOW = 500
LAWS = {"normal": stats.norm(), "t(4)": stats.t(4)}


def _put(move: np.ndarray, strike: float, days: float) -> np.ndarray:
    """Black and Scholes's price on a stock at 1, after a log return of `move` percent."""
    spread = 0.012 * np.sqrt(days)
    d = (move / 100 - np.log(strike)) / spread + spread / 2
    return strike * ndtr(spread - d) - np.exp(move / 100) * ndtr(-d)


def _short_put(strike: float) -> Callable[[np.ndarray, int], np.ndarray]:
    return lambda move, days: _put(np.zeros(1), strike, 15) - _put(move, strike, 15 - days)


def _straddle(move: np.ndarray, days: int) -> np.ndarray:
    return 2 * (_put(move, 1, 15 - days) - _put(np.zeros(1), 1, 15)) + np.expm1(move / 100)


# Each book's daily returns, and its P&L from their sum over some days.
BOOKS = {
    "normal": ("normal", lambda move, _: move),
    "t(4)": ("t(4)", lambda move, _: move),
    "skewed": ("normal", lambda move, days: -np.expm1(-0.5 * move / np.sqrt(days))),
    "short put": ("normal", _short_put(0.95)),
    "far short put, t(4)": ("t(4)", _short_put(0.85)),
    "long straddle": ("normal", _straddle),
}


@cache
def _losses(book: str, horizon: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Falling losses, their masses and their PITs, by convolving the daily density on a grid."""
    law, pnl = BOOKS[book]
    grid = np.fft.fftfreq(2**19, 1 / 800)
    mass = LAWS[law].pdf(grid)
    mass = np.fft.irfft(np.fft.rfft(mass / mass.sum()) ** horizon)
    possible = np.abs(grid) < (8 * np.sqrt(horizon) if law == "normal" else np.inf)
    losses, mass = -pnl(grid[possible], horizon), np.maximum(mass[possible], 0)
    order = np.argsort(-losses)
    return losses[order], mass[order], np.cumsum(mass[order]) - mass[order] / 2


@cache
def true_risk(book: str, horizon: int, level: float) -> tuple[float, float]:
    """VaR and ES over `horizon` days."""
    losses, mass, beyond = _losses(book, horizon)
    var = float(np.interp(1 - level, beyond, losses))
    return var, var + float(np.maximum(losses - var, 0) @ mass) / (1 - level)


@dataclass(frozen=True)
class Case:
    """A model of a book. It is the true one, but for the fields after `pit`."""

    book: str
    dates: int
    horizon: int = 1
    level: float = 0.99
    pit: bool = False
    share: float = 1.0
    """The size of every forecast, as a share of the true one."""
    es_share: float = 1.0
    """The same for ES alone. The PIT stays right."""
    garch: bool = False
    """Volatility clusters, and the model knows only the unconditional law."""
    historical: bool = False
    """The forecasts and the PIT come from the last `WINDOW` P&Ls."""

    def samples(self, trials: int) -> Iterator[Sample]:
        law, value = BOOKS[self.book]
        rng = np.random.default_rng([self.dates, self.horizon, round(100 * self.level), len(law)])
        size = self.dates + self.horizon - 1 + WINDOW * self.historical
        returns = LAWS[law].rvs((trials, size), random_state=rng)
        if self.garch:
            returns = _clustered(returns / LAWS[law].std())
        forecast = _from_history if self.historical else _from_law(self, returns)
        days = np.arange(self.dates).astype("datetime64[D]")
        for daily in returns:
            pnl = value(np.convolve(daily, np.ones(self.horizon), "valid"), self.horizon)
            var, es, var_at_es_level, pit = forecast(self, pnl)
            numbers = pnl[-self.dates :], var, es * self.es_share, var_at_es_level
            case = self.level, ES_LEVEL, self.horizon, self.horizon
            yield Sample(days, *numbers, pit if self.pit else None, *case)

    def failure_rate(self, trials: int = TRIALS) -> float:
        verdicts = [Assessment(one, 250, 0.05).decision.verdict for one in self.samples(trials)]
        return verdicts.count("fail") / trials


def _clustered(shocks: np.ndarray) -> np.ndarray:
    """GARCH(1,1), with a weight of 0.1 on the last square and 0.88 on the last variance."""
    variance, returns = np.ones(len(shocks)), np.empty_like(shocks)
    for day in range(shocks.shape[1]):
        returns[:, day] = np.sqrt(variance) * shocks[:, day]
        variance = 0.02 + 0.1 * returns[:, day] ** 2 + 0.88 * variance
    return returns


def _from_law(case: Case, returns: np.ndarray) -> Callable:
    if case.garch:
        rising = np.sort(returns, axis=None)
        beyond = (np.arange(len(rising)) + 0.5) / len(rising)
        var, low = -np.quantile(rising, [1 - case.level, 1 - ES_LEVEL])
        es = -rising[rising < -low].mean()
    else:
        losses, _, beyond = _losses(case.book, case.horizon)
        rising, var = -losses, true_risk(case.book, case.horizon, case.level)[0]
        low, es = true_risk(case.book, case.horizon, ES_LEVEL)
    risks = [np.full(case.dates, case.share * risk) for risk in (var, es, low)]
    return lambda _, pnl: (
        *risks,
        np.interp(pnl / case.share, rising, beyond) if case.pit else None,
    )


def _from_history(case: Case, pnl: np.ndarray) -> tuple[np.ndarray, ...]:
    windows, tail = (
        sliding_window_view(pnl[:-1].astype(np.float32), WINDOW),
        WINDOW * (1 - ES_LEVEL),
    )
    worst = -np.sort(windows, axis=1)[:, : WINDOW // 10].astype(float)
    es = worst @ np.clip(tail - np.arange(worst.shape[1]), 0, 1) / tail
    pit = np.count_nonzero(windows <= pnl[WINDOW:, None].astype(np.float32), axis=1) / WINDOW
    return worst[:, round(WINDOW * (1 - case.level)) - 1], es, worst[:, int(tail)], pit


def true_model_dropped(case: Case, rivals: tuple[float, ...], trials: int) -> float:
    """How often it leaves the confidence set, beside VaRs that are these multiples of its own."""
    dropped = 0
    for one in case.samples(trials):
        scores = [ranking.quantile_scores(one.pnl, one.var * k, one.tail) for k in (1, *rivals)]
        dropped += ranking.set_p_values(np.array(scores), one.tail, one.overlap)[0] <= 0.05
    return dropped / trials


def _both(case: Case, trials: int, doubtful: float = 1.0) -> str:
    """The failure rates with and without a PIT, which only the test of ES reads.

    Above `doubtful`, they are measured again on five times the trials, and marked.
    """
    failures = np.zeros(2)
    for sample in replace(case, pit=True).samples(trials):
        tests = Assessment(sample, 250, 0.05).decisive
        numbers = sample.pnl, sample.var_at_es_level, sample.es, None
        blind = tests["es"]
        if blind.note == "From the PIT.":
            blind = beyond_var(*numbers, sample.es_tail, sample.overlap, 0.05)
        failures += [
            judge(sample, t, 0.05).verdict == "fail" for t in (tests, tests | {"es": blind})
        ]
    if failures.max() / trials > doubtful:
        return _both(case, 5 * trials) + " †"
    return " / ".join(f"{count / trials:.1%}" for count in failures)


def _correct_models() -> list[Case]:
    cases = [Case(law, 0, h, level) for law, level, h in product(LAWS, (0.95, 0.99), (1, 5, 10))]
    cases += [Case(book, 0, h) for book in BOOKS if book not in LAWS for h in (1, 10)]
    return cases + [Case(book, 0, historical=True) for book in ("t(4)", "short put")]


def _calibration() -> Iterator[dict[str, object]]:
    for case in _correct_models():
        name = case.book + ", historical" * case.historical
        row = {"P&L": name, "Level": f"{case.level:.0%}", "Horizon": case.horizon}
        yield row | {
            f"{n:,} dates": _both(replace(case, dates=n), TRIALS, DOUBTFUL)
            for n in (250, 500, 2500)
        }


def _power() -> Iterator[dict[str, object]]:
    books = (*LAWS, "short put")
    faults = {
        "VaR and ES 30% too low": ({"share": 0.7}, books),
        "VaR and ES 10% too low": ({"share": 0.9}, books),
        "ES alone 30% too low": ({"es_share": 0.7}, (*books, "skewed")),
        "ES alone 10% too low": ({"es_share": 0.9}, books),
        "Ignores volatility clusters": ({"garch": True}, LAWS),
    }
    for fault, (fields, tried) in faults.items():
        for book in tried:
            rates = {f"{n:,} dates": _both(Case(book, n, **fields), 500) for n in (250, 1000, 2500)}
            yield {"Fault": fault, "P&L": book, **rates}


def _ranking() -> Iterator[dict[str, object]]:
    least, ample = ranking.MIN_EXCEPTIONS, ranking.AMPLE_EXCEPTIONS
    cases = (1, 0.99, least), (1, 0.95, least), (1, 0.95, ample), (10, 0.95, least)
    for horizon, level, exceptions in cases:
        case = Case("t(4)", ranking.dates_needed(1 - level, horizon, exceptions), horizon, level)
        row = {"Level": f"{level:.0%}", "Horizon": horizon, "Dates": f"{case.dates:,}"}
        for rivals in ((0.8, 1.2), (0.9, 0.95, 1.1), (0.98,)):
            row[", ".join(map(str, rivals))] = f"{true_model_dropped(case, rivals, TRIALS):.1%}"
        yield row


def main() -> None:
    for title, rows in (
        ("A correct model fails, with / without a PIT", _calibration),
        ("A wrong one-day 99% model fails, with / without a PIT", _power),
        ("The true model leaves the confidence set, beside these multiples of it", _ranking),
    ):
        print(f"{title}:\n\n{markdown(pd.DataFrame(rows()))}\n", flush=True)


if __name__ == "__main__":
    main()
