"""Errors, findings, array types, wording, progress and the version: what every layer may use."""
