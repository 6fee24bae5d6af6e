# The note Backtesting of 99%/10-day VaR: a month of log returns, scaled to ten days, with no mean.
# It finds 25 exceptions (14 consecutive) with equal weights, and 32 (17) with a decay of 0.72.
# Run it with: varengine suite data/examples/ten_day_note.yaml
data_config:
  use_history: 0
  datastart: 2013-01-22
  dataend: 2018-01-05
  positions: [{ticker: ^GSPC, value: 1000000}]
param_config:
  risk_config: {horizon: 10, var_percentile: 0.99}
  models:
    - &equal {name: equal, method: variance_covariance, window: 21, returns: log, mean: false}
    - {<<: *equal, name: ewma, decay: 0.72}
cases:
  # Treating overlapping P&L as independent makes the same counts look far worse.
  - {name: overlap ignored, param_config: {backtest: {overlap: ignore}}}
  - {name: overlap allowed for}
