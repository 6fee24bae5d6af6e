"""What the tests of vendors ask of a portfolio."""


def held(book, *terms):
    """Each position's ticker, quantity and these terms."""
    assert not book.problems
    keys = ("ticker", "quantity", *terms)
    return [tuple(getattr(position, key, None) for key in keys) for position in book.positions]


def codes(book):
    return {finding.code for finding in book.findings}
