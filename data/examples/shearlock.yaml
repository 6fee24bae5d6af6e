# Shearlock, Creating Software for Value at Risk (2023): 100 million in Nike, one day, 95%.
# The window takes all the prices, so there is one forecast and nothing to backtest. It is in
# cases/Nike/forecasts.csv: 3,330,244 by history, and 3,640,087 from the normal distribution.
# Run it with: varengine suite data/examples/shearlock.yaml
data_config:
  use_history: 0
  datastart: 2021-10-26
  dataend: 2023-10-23
  positions: [{ticker: NKE, value: 100000000}]
param_config:
  risk_config: {horizon: 1, var_percentile: 0.95, es_percentile: 0.95}
  models:
    - {name: historical, method: historical, window: 500, quantile: linear}
    - {name: normal, method: variance_covariance, window: 500, ddof: 0}
cases:
  - name: Nike
