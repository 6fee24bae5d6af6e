"""A matrix product that skips the zeros above a nearly triangular matrix's diagonal."""

import numpy as np

from varengine.base.arrays import FloatArray

TILE = 256
"""Columns in a product that is small enough for BLAS to do without repacking its arguments."""
_BAND_ROWS = 25


class Banded:
    def __init__(self, matrix: FloatArray) -> None:
        self.matrix = matrix
        rows, columns = matrix.shape
        self.bands: list[tuple[slice, int]] = []
        if rows == columns > _BAND_ROWS and not matrix[0, 2:].any():
            height = max(_BAND_ROWS, rows // 8)
            for start in range(0, rows, height):
                band, width = slice(start, start + height), start + height + 1
                self.bands.append((band, columns if matrix[band, width:].any() else width))

    def times(self, right: FloatArray, out: FloatArray) -> None:
        """Quickest for a whole number of tiles."""
        if not self.bands or right.shape[1] % TILE:
            np.matmul(self.matrix, right, out=out)
            return
        right, out = (x.reshape(len(x), -1, TILE).transpose(1, 0, 2) for x in (right, out))
        for band, width in self.bands:
            np.matmul(self.matrix[band, :width], right[:, :width], out=out[:, band])
