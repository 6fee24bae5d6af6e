"""How a table is held to the one that an earlier version gave."""

import numpy as np
import pandas as pd

# arch's optimiser stops where the machine's BLAS takes it: one thread or two is worth 1e-3.
ROUGHER = {"monte_carlo": 1e-5, "correlated": 1e-5, "garch": 2e-3}


def tolerance(table, rows):
    """But for garch, those of `verify`."""
    exact = 1e-6 if table == "attribution" else 1e-9
    return rows["model"].map(ROUGHER).fillna(exact) if "model" in rows else exact


def assert_same(table, pinned, fresh, excused=None):
    """`fresh` may have more columns at the right. `excused(column, rows)` marks cells to skip."""
    fresh = fresh.reset_index(drop=True)
    assert list(fresh)[: pinned.shape[1]] == list(pinned), table
    assert len(fresh) == len(pinned), table
    for column in pinned:
        kept = ~excused(column, pinned) if excused else slice(None)
        old, new = pinned[kept], fresh[kept]
        where = f"{table}.{column}"
        if pd.api.types.is_float_dtype(old[column]):
            before, after = old[column].to_numpy(), new[column].to_numpy(float)
            size = old[column.removesuffix("_change")].abs()
            allowed = tolerance(table, old) * np.maximum(size, size.mean())
            np.testing.assert_array_equal(np.isnan(after), np.isnan(before), where)
            wrong = np.abs(after - before) > allowed
            assert not wrong.any(), f"{where}\n{old[wrong].assign(now=after[wrong])}"
        else:
            assert new[column].fillna("").tolist() == old[column].fillna("").tolist(), where
