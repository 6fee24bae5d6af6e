"""Instruments that are valued by discounting cash flows on a curve."""
