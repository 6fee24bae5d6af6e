"""What cash flows gain when their curve moves."""

from typing import NamedTuple

import numpy as np

from varengine.base.arrays import FloatArray, IntArray, rows_per_block
from varengine.instruments.rates.discounting import DiscountCurve
from varengine.numerics import chebyshev
from varengine.pricing.rates.bullets import FLOWS, bullet

# Between two tenors, a scenario multiplies discount factors by a smooth function of time. Eight
# nodes in five years follow it to 1e-10 for moves of up to ten percentage points.
NODES = 8
_WIDEST = 5.0


def grid_edges(curve: DiscountCurve, longest: float) -> FloatArray:
    """Return the years that bound the pieces of the grid, as far as `longest`."""
    edges = np.union1d(curve.tenors, np.arange(0, longest + 2 * _WIDEST, _WIDEST))
    return edges[: max(2, int(edges.searchsorted(longest)) + 1)]


class Flows(NamedTuple):
    """The cash flows of some positions, for one unit of each."""

    years: FloatArray
    """Dates x flows."""
    present: FloatArray
    """Dates x flows: their present values."""
    owner: IntArray
    """Each flow's position, in rising order. Every position has a flow."""

    def gains(
        self, curve: DiscountCurve, changes: FloatArray, held: FloatArray | None
    ) -> FloatArray:
        """Return dates x positions x scenarios: the gains if the zero rates move by `changes`.

        Those are dates x tenors x scenarios. `held` (dates x positions) weights the gains, and
        sums them into one position.
        """
        years, scenarios = self.years, changes.shape[2]
        weights = self.present if held is None else self.present * held[:, self.owner]
        edges = grid_edges(curve, float(years.max()))
        if len(self.owner) > NODES * len(edges) and scenarios > NODES:
            owner = self.owner if held is None else np.zeros_like(self.owner)
            return Flows(years, weights, owner)._on_grid(curve, edges, changes)
        firsts = np.flatnonzero(np.diff(self.owner, prepend=-1))
        step, pieces = rows_per_block(years.size), []
        for start in range(0, scenarios, step):
            gains = curve.between(changes[..., start : start + step], years)
            gains *= -years[..., None]
            np.expm1(gains, out=gains)
            if held is None:
                pieces.append(np.add.reduceat(weights[..., None] * gains, firsts, axis=1))
            else:
                pieces.append(weights[:, None] @ gains)
        return np.concatenate(pieces, axis=2)

    def _on_grid(self, curve: DiscountCurve, edges: FloatArray, changes: FloatArray) -> FloatArray:
        """Maps the flows onto a few times, so that a scenario costs the same for any number."""
        years, weights, owner = self
        middles, halves = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
        times = (middles[:, None] + halves[:, None] * chebyshev.nodes(NODES)).ravel()
        piece = np.clip(edges.searchsorted(years) - 1, 0, len(middles) - 1)
        shares = chebyshev.basis((years - middles[piece]) / halves[piece], NODES)
        shape = len(years), int(owner[-1]) + 1, len(times)
        cells = (np.arange(len(years))[:, None] * shape[1] + owner) * len(times) + piece * NODES
        mapped = np.bincount(
            (cells[..., None] + np.arange(NODES)).ravel(),
            (shares * weights[..., None]).ravel(),
            int(np.prod(shape)),
        )
        loadings = curve.between(np.eye(len(curve.tenors))[None], times[None])[0]
        return np.asarray(mapped.reshape(shape) @ np.expm1((-times[:, None] * loadings) @ changes))


def bullets(durations: FloatArray, coupons: FloatArray, yields: FloatArray) -> Flows:
    """Return the flows of one unit of value in bullets. All three are dates x positions."""
    years, shares = (a.reshape(len(durations), -1) for a in bullet(durations, coupons, yields))
    return Flows(years, shares, np.arange(durations.shape[1]).repeat(FLOWS))
