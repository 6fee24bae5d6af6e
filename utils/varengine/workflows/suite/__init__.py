"""Test plans: many cases, each run and backtested, here or on a cluster."""
