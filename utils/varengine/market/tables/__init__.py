"""The one table reader, for prices, volatilities, positions and outside forecasts."""
