"""Arb's exceptions. A file that cannot be read or written raises `OSError` instead."""

from ._wording import in_keywords


class Error(Exception):
    """The base of Arb's exceptions."""

    line: int | None = None
    """The line in the query or document, from 1, if the error has a place."""
    column: int | None = None
    """The character in that line, from 1."""


class QueryError(Error):
    """A query or a field has a mistake."""


class InputError(Error):
    """A document is not well-formed, or its archive is cut off."""


class NotADatabaseError(Error):
    """A file named `*.arb` is no database."""


class DamagedError(Error):
    """A database fails a checksum, or is cut off."""


class NewerFormatError(Error):
    """A database was written by a later release."""


class LimitError(Error):
    """A documented limit was passed."""


class UsageError(Error, ValueError):
    """The arguments do not fit together, or do not fit the query."""


def new(kind: str, message: str) -> Error:
    """An exception of the class `kind`, for a message of the engine."""
    error: Error = globals()[kind](in_keywords(message))
    return error


# Tracebacks and pickles name the classes where users find them.
for _class in (Error, *Error.__subclasses__()):
    _class.__module__ = "arbdb"
