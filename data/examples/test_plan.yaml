# The 14-case test plan of Qu, Wang and Yin, Risk Calculation System (2022).
# Prices come from Yahoo, or from --history-file.
data_config:
  use_history: 0
  datastart: 1994-01-01
  total_position: 100000
  stock_config:
    long_tickers: [BA, NOC, INTC, IBM, KWR]
    short_tickers: [BA, NOC, INTC, IBM, KWR]
param_config:
  risk_config: {horizon: 5, start: 2012-01-03, end: 2021-12-31}
  models:
    - &gbm {name: param_gbm, method: parametric, assumption: gbm, window: 1260}
    - &normal {name: param_normal, method: parametric, assumption: normal, window: 1260}
    - &hist {name: hist, method: historical, window: 1260}
    - &mc {name: mc, method: monte_carlo, window: 1260}

cases:
  # One day, with a one-year window. A list replaces the base's list, so the models are restated.
  - name: five long, 1 day
    param_config: &one_day
      risk_config: {horizon: 1}
      models:
        - {<<: *gbm, window: 252}
        - {<<: *normal, window: 252}
        - {<<: *hist, window: 252}
        - {<<: *mc, window: 252}
  - name: five long, 1 day, exponential
    param_config: &one_day_exponential
      risk_config: {horizon: 1}
      models:
        - {<<: *gbm, window: 252, decay: 0.9989}
        - {<<: *normal, window: 252, decay: 0.9989}
        - {<<: *hist, window: 252}
        - {<<: *mc, window: 252, decay: 0.9989}
  - name: five short, 1 day
    data_config: {portfolio_type: 2}
    param_config: *one_day
  - name: five short, 1 day, exponential
    data_config: {portfolio_type: 2}
    param_config: *one_day_exponential

  # Five days, with a five-year window, in calm years and in crises.
  - name: five long, 2000-2002
    param_config: {risk_config: {start: 2000-01-01, end: 2002-12-31}}
  - name: five long, 2004-2005
    param_config: {risk_config: {start: 2004-01-01, end: 2005-12-31}}
  - name: five long, 2008-2009
    param_config: {risk_config: {start: 2008-01-01, end: 2009-12-31}}
  - name: five long, 2014-2015
    param_config: {risk_config: {start: 2014-01-01, end: 2015-12-31}}
  - name: five long, 2020-2021
    param_config: {risk_config: {start: 2020-01-01, end: 2021-12-31}}

  # One stock, and ten.
  - name: BA long
    data_config: {stock_config: {long_tickers: [BA]}}
  - name: BA short, exponential
    data_config: {portfolio_type: 2, stock_config: {short_tickers: [BA]}}
    param_config: &exponential
      models: [{<<: *gbm, decay: 0.9989}, {<<: *normal, decay: 0.9989}, *hist, {<<: *mc, decay: 0.9989}]
  - name: ten long
    data_config:
      stock_config: {long_tickers: &ten [BA, NOC, INTC, IBM, KWR, WMT, AMZN, GE, XOM, MRK]}
  - name: ten short, exponential
    data_config: {portfolio_type: 2, stock_config: {short_tickers: *ten}}
    param_config: *exponential

  - name: five long, 95%
    param_config: {risk_config: {var_percentile: 0.95}}
