"""The record of an output folder: what each night's run said, in one SQLite file."""
