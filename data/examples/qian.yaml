# Qian, VaR Calculation and PnL Backtesting (2024): one-day 99% VaR of the S&P 500, 2019 to 2023.
# Run it with: varengine suite data/examples/qian.yaml
data_config:
  use_history: 0
  datastart: 2019-01-02
  dataend: 2023-12-29
  positions: [{ticker: ^GSPC, value: 1000000}]
param_config:
  risk_config: {horizon: 1, var_percentile: 0.99}
cases:
  # The report finds 32 and 14 exceptions. The diagnostics test the returns, as it does.
  - name: 250 days
    param_config:
      diagnostics: {lags: 35, blocks: 5}
      models:
        - {name: normal, method: variance_covariance, window: 250}
        - {name: weighted, method: historical, window: 250, decay: 0.9875}
        - {name: historical, method: historical, window: 250}
  # It finds 12 and 8.
  - name: 500 days
    param_config:
      models:
        - {name: normal, method: variance_covariance, window: 500}
        - {name: weighted, method: historical, window: 500, decay: 0.9875}
        - {name: historical, method: historical, window: 500}
  # Its historical VaR takes one rank too many, which is this level: 21 and 10 exceptions.
  - name: at 98.8%
    param_config:
      risk_config: {var_percentile: 0.988}
      models: [{name: historical, method: historical, window: 250}]
  - name: at 98.8%, 500 days
    param_config:
      risk_config: {var_percentile: 0.988}
      models: [{name: historical, method: historical, window: 500}]
