"""Querying documents as they are read."""

import io
import os
import weakref
from collections.abc import Iterable, Mapping
from typing import Any, Protocol, Self, Unpack, runtime_checkable

from . import _native
from ._database import complete, results
from ._errors import UsageError
from ._notes import Noting, warn
from ._options import Format, ReadOptions, ResultOptions, StrPath, check


@runtime_checkable
class BinaryFile(Protocol):
    """Anything that gives bytes, such as an open file or the answer to a request."""

    def read(self, size: int, /) -> bytes:
        """At most `size` bytes, and none at the end."""


class StreamOptions(ReadOptions, ResultOptions, total=False):
    """How documents are read, and what the results are."""


class _Reader:
    """Reads a file object for another thread, and keeps its exception for the caller."""

    def __init__(self, file: BinaryFile) -> None:
        if isinstance(file, io.TextIOBase):
            raise TypeError('a file must give bytes; open it with "rb"')
        name = getattr(file, "name", None)
        self.name = name if isinstance(name, str) else "-"
        self.failure: Exception | None = None
        self._file = file
        # `read` would wait for all of `size`, however slow the source.
        self._read = getattr(file, "read1", file.read)

    def __call__(self, size: int) -> bytes:
        try:
            data = self._some(size)
        except Exception as failure:
            self.failure = failure
            raise
        if len(data) < size and type(self._file) is io.BufferedReader:
            # Its buffer is empty now. To wait with its lock would keep it from closing.
            self._read = self._file.raw.read
        return data

    def _some(self, size: int) -> bytes:
        try:
            data = self._read(size)
        except io.UnsupportedOperation:
            self._read = self._file.read
            data = self._read(size)
        return bytes(memoryview(data))


class _Reading(Noting):
    """Also raises the exception of a file object, in place of the error that it led to."""

    def __init__(self, options: _native.Options, readers: list[_Reader]) -> None:
        super().__init__(options)
        self._readers = readers

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        failures = (reader.failure for reader in self._readers if reader.failure)
        failure = next(failures, None) if isinstance(error, OSError) else None
        super().__exit__(kind, failure or error, traceback)
        if failure:
            raise failure from None


class Stream:
    """The results of a query on documents, as an iterator or for a reader of Arrow streams."""

    def __init__(self, database: _native.Database, query: _native.Query, noting: Noting) -> None:
        """Use `arbdb.stream`."""
        self._database: _native.Database | None = database
        self._query = query
        self._noting = noting
        self._results = results(database, query, noting)
        # Arrow's readers do not come back to say that they have finished.
        self._warn = weakref.finalize(self, noting.__exit__, None, None, None)

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Any:
        return next(self._results)

    def __arrow_c_schema__(self) -> object:
        """The columns, without reading anything."""
        return self._query.__arrow_c_schema__()

    def __arrow_c_stream__(self, requested_schema: object | None = None) -> object:
        """Runs the query, from the start. Casting to `requested_schema` is left to the reader."""
        database = self._open()
        warn(self._query.arrow_notes())
        with self._noting:
            return database.arrow_stream(self._query)

    def count(self) -> int:
        """Runs the query, from the start, as `Database.count` does."""
        with self._noting:
            return self._open().count(self._query)

    def write(
        self,
        path: StrPath,
        *,
        output: Format | None = None,
        wrap: str | None = None,
        raw_cells: bool = False,
    ) -> int:
        """Runs the query, from the start, as `Database.write` does."""
        with self._noting:
            return self._open().write(self._query, path, output, wrap, raw_cells)

    def explain(self) -> str:
        """The plan, and whether the rows stream, for people to read."""
        return self._query.explain()

    def _open(self) -> _native.Database:
        if self._database is None:
            raise UsageError("the stream is closed")
        return self._database

    def close(self) -> None:
        """Stops the iterator, and gives the warnings that are left. File objects stay open."""
        self._database = None
        self._results.close()
        self._warn()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def stream(
    inputs: StrPath | BinaryFile | Iterable[StrPath | BinaryFile],
    query: str,
    fields: Mapping[str, str] | None = None,
    *,
    variables: Mapping[str, str] | None = None,
    **options: Unpack[StreamOptions],
) -> Stream:
    """Runs one query on paths or binary file objects as they are read, with no database.

    The results are those of `Database.query` and `Database.to_arrow`. A query that looks beyond
    its records is imported to a temporary file first. So are whole records without `schema`,
    unless the inputs are files, which are then read twice.
    """
    check("stream", options, StreamOptions)
    if isinstance(inputs, bytes):
        raise TypeError("an input is a path or a binary file; put bytes in an io.BytesIO")
    given: dict[str, Any] = dict(options)
    checked = _native.Options(
        **{name: given.pop(name) for name in ReadOptions.__annotations__ if name in given}
    )
    compiled = _native.Query(query, fields=fields, variables=variables, **given)
    several = [inputs] if isinstance(inputs, str | os.PathLike | BinaryFile) else inputs
    each = [_Reader(one) if isinstance(one, BinaryFile) else os.fspath(one) for one in several]
    noting = _Reading(checked, [one for one in each if isinstance(one, _Reader)])
    sources = [(one.name, one) if isinstance(one, _Reader) else one for one in each]
    with noting:
        database = _native.Database(sources, checked, lazy=True, rereads=compiled.lacks_schema)
    warn([*(database.import_notes() or []), *database.hints(compiled)])
    return Stream(database, complete(database, compiled, noting), noting)
