"""Saxo's positions."""

from varengine.positions.vendors.vendor import Vendor


class Saxo(Vendor):
    name = "Saxo"
    type_headings = (r"(\D+) \(\d+\)",)  # Such as Shares (12).
