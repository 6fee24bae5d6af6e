"""Funds' published holdings: what the readers of each publisher's files have in common."""
