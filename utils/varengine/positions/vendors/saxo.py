"""Saxo's positions."""

from varengine.positions.vendors.vendor import Vendor


class Saxo(Vendor):
    type_headings = (r"(\D+) \(\d+\)",)  # Such as Shares (12).
