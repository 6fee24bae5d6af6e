"""Statistical tests of forecasts. Arrays in, numbers out."""
