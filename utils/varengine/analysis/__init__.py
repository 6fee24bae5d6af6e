"""What drives the risk: calibration, attribution, stress tests, limits and diagnostics."""
