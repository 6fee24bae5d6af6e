"""The bundled prices: 20 US stocks and the S&P 500, 1990 to 2022. NOTICE has their credit."""

from pathlib import Path

SAMPLE_FILE = Path(__file__).with_name("prices.csv.gz")
