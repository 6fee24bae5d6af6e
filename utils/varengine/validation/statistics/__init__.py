"""The statistical tests, as functions of arrays."""
