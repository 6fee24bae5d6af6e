"""Errors that users can mend. Each one carries the exit code of the command line."""


class VarEngineError(Exception):
    """A problem with a clear cause, shown without a traceback."""

    exit_code = 1


class InputError(VarEngineError, ValueError):
    """A bad config, file or argument."""

    exit_code = 2


class MarketDataError(VarEngineError):
    """Market data that is unavailable or stale."""

    exit_code = 3
