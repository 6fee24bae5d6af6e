"""The days on which exchanges trade, and the dates of a book."""
