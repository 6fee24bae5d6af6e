"""Vendors whose options' symbols are known, but not their files."""
