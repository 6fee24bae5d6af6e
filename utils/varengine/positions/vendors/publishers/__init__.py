"""The publishers of funds' holdings."""
