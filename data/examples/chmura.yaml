# Chmura et al., HSBCQA (2023): three estimators of one-day 99% VaR on four indices, 2018 to 2022.
# Run it with: varengine suite data/examples/chmura.yaml
data_config:
  use_history: 0
  datastart: 2018-01-03
  dataend: 2022-12-30
param_config:
  risk_config: {horizon: 1, var_percentile: 0.99}
  models:
    - {name: normal, method: variance_covariance, window: 250}
    # Allows for the error in the estimated mean and variance.
    - {name: unbiased, method: variance_covariance, window: 250, distribution: unbiased_normal}
    - {name: empirical, method: historical, window: 250}
cases:
  - {name: S&P 500, data_config: {positions: [{ticker: ^GSPC, value: 1000000}]}}
  - {name: Dow Jones, data_config: {positions: [{ticker: ^DJI, value: 1000000}]}}
  - {name: Nasdaq, data_config: {positions: [{ticker: ^IXIC, value: 1000000}]}}
  - {name: DAX, data_config: {positions: [{ticker: ^GDAXI, value: 1000000}]}}
