"""Tables in DataFrames and Parquet files."""

import io
from typing import Any

import numpy as np
import pandas as pd

from varengine.tables.table import Cells, Table, Unreadable, require_bytes, require_size, text_array


def table_of_frame(frame: pd.DataFrame, source: str, form: str = "DataFrame") -> Table:
    """Turn a DataFrame into a table, with its index, unless a plain range, as first columns."""
    levels = [
        [str(x) for x in frame.columns.get_level_values(i)] for i in range(frame.columns.nlevels)
    ]
    if all(isinstance(kind, np.dtype) and kind.kind == "f" for kind in frame.dtypes):
        columns = [Cells(numbers=values) for values in frame.to_numpy(dtype=np.float64).T]
    else:
        columns = [_cells(frame.iloc[:, column]) for column in range(frame.shape[1])]
    if not isinstance(frame.index, pd.RangeIndex):
        for level in reversed(range(frame.index.nlevels)):
            index = frame.index.get_level_values(level)
            columns.insert(0, _cells(index))
            name = "Date" if columns[0].dates is not None else str(index.name or "")
            for labels in levels:
                labels.insert(0, name if labels is levels[-1] else "")
    return Table(source, levels, columns, np.arange(len(frame)) + 1, form)


def _cells(values: Any) -> Cells:
    if pd.api.types.is_datetime64_any_dtype(values.dtype):
        stamps = pd.DatetimeIndex(values)
        # The zone is dropped, not converted: midnight in Tokyo is still that day.
        local = stamps if stamps.tz is None else stamps.tz_localize(None)
        dates = local.to_numpy().astype("datetime64[D]")
        seconds = np.nan_to_num((local.to_numpy() - dates) / np.timedelta64(1, "s"))
        return Cells(dates=dates, seconds=seconds)
    if pd.api.types.is_numeric_dtype(values.dtype) and not pd.api.types.is_bool_dtype(values.dtype):
        return Cells(numbers=values.to_numpy(dtype=np.float64, na_value=np.nan))
    items = values.tolist()
    numbers = np.array([item if isinstance(item, float) else np.nan for item in items])
    texts = [
        "" if isinstance(item, float) or pd.isna(item) is True else str(item) for item in items
    ]
    return Cells(text_array(texts), None if np.isnan(numbers).all() else numbers)


def read_parquet(data: bytes, source: str) -> Table:
    import pyarrow as pa
    from pyarrow import parquet

    try:
        meta = parquet.read_metadata(io.BytesIO(data))
        require_size(meta.num_rows, meta.num_columns)
        require_bytes(sum(meta.row_group(i).total_byte_size for i in range(meta.num_row_groups)))
        frame = parquet.ParquetFile(io.BytesIO(data)).read().to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise Unreadable(f"is not a readable Parquet file ({error}). Export it again.") from None
    return table_of_frame(frame, source, "Parquet")
