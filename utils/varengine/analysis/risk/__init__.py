"""The last date in depth: how much risk, where it is, and why it changed."""
