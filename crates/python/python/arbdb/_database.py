"""Opening and querying."""

import os
from collections.abc import Callable, Generator, Mapping
from contextlib import AbstractContextManager
from functools import partial
from typing import Any, Self, Unpack

from . import _native
from ._errors import UsageError
from ._notes import Noting, warn
from ._options import (
    Format,
    Inputs,
    QueryOptions,
    ReadOptions,
    ResultOptions,
    RowOptions,
    Schemas,
    StrPath,
    TextFormat,
    check,
    paths,
)


class ArrowStream:
    """The results of a query, for any reader of Arrow's PyCapsule interface.

    It holds no rows: each reader runs the query anew, and gets it batch by batch.
    """

    def __init__(
        self, database: _native.Database, query: _native.Query, noting: AbstractContextManager[None]
    ) -> None:
        """Use `Database.to_arrow`."""
        self._database = database
        self._query = query
        self._noting = noting

    def __arrow_c_schema__(self) -> object:
        """The columns, without running the query."""
        return self._query.__arrow_c_schema__()

    def __arrow_c_stream__(self, requested_schema: object | None = None) -> object:
        """Runs the query. Casting to `requested_schema` is left to the reader."""
        with self._noting:
            return self._database.arrow_stream(self._query)


class Database:
    """One or more documents, ready for queries. Several threads may use it at once."""

    def __init__(
        self, database: _native.Database, noting: Noting, reopen: Callable[[], "Database"] | None
    ) -> None:
        """Use `arbdb.open`."""
        self._database: _native.Database | None = database
        self._reopen = reopen
        self._noting = noting

    def count(
        self,
        query: str,
        *,
        variables: Mapping[str, str] | None = None,
        **options: Unpack[QueryOptions],
    ) -> int:
        """The number of nodes or tuples that `query` gives. `true` counts 1, and `false` 0."""
        check("count", options, QueryOptions)
        compiled = _native.Query(query, variables=variables, **options)
        with self._noting:
            return self._ready_for(compiled).count(compiled)

    def query(
        self,
        query: str,
        fields: Mapping[str, str] | None = None,
        *,
        variables: Mapping[str, str] | None = None,
        **options: Unpack[ResultOptions],
    ) -> Generator[Any, None, None]:
        """Iterates over the results. The query is checked now, and runs when one is asked for.

        `fields` maps each column's name to an XPath, which is evaluated from each result. With
        fields, `all_fields`, tuples or `with_document`, a result is a `dict`. Otherwise it is a
        node's string value (or its XML or path, by `output`), or the query's one number, string or
        boolean.
        """
        check("query", options, ResultOptions)
        compiled = _native.Query(query, fields=fields, variables=variables, **options)
        return results(self._ready_for(compiled), compiled, self._noting)

    def to_arrow(
        self,
        query: str,
        fields: Mapping[str, str] | None = None,
        *,
        variables: Mapping[str, str] | None = None,
        **options: Unpack[ResultOptions],
    ) -> ArrowStream:
        """The results of `Database.query` as a table, for pandas, Polars, DuckDB or pyarrow.

        The schema of whole records is inferred now, unless it is given.
        """
        check("to_arrow", options, ResultOptions)
        compiled = _native.Query(query, fields=fields, variables=variables, **options)
        database = self._ready_for(compiled)
        compiled = complete(database, compiled, self._noting)
        warn(compiled.arrow_notes())
        return ArrowStream(database, compiled, self._noting)

    def to_parquet(
        self,
        query: str,
        path: StrPath,
        fields: Mapping[str, str] | None = None,
        *,
        variables: Mapping[str, str] | None = None,
        **options: Unpack[RowOptions],
    ) -> int:
        """`Database.write`, as Parquet whatever the ending of `path`."""
        check("to_parquet", options, RowOptions)
        return self.write(query, path, fields, output="parquet", variables=variables, **options)

    def write(
        self,
        query: str,
        path: StrPath,
        fields: Mapping[str, str] | None = None,
        *,
        output: Format | None = None,
        wrap: str | None = None,
        raw_cells: bool = False,
        variables: Mapping[str, str] | None = None,
        **options: Unpack[RowOptions],
    ) -> int:
        """Writes the results as `arb-query --to` does, and returns their number.

        Without `output`, the ending of `path` chooses the format. The file appears only when it
        is whole, and never replaces an input.
        """
        check("write", options, RowOptions)
        compiled = _native.Query(query, fields=fields, variables=variables, **options)
        with self._noting:
            return self._ready_for(compiled).write(compiled, path, output, wrap, raw_cells)

    def render(
        self,
        query: str,
        output: TextFormat,
        fields: Mapping[str, str] | None = None,
        *,
        variables: Mapping[str, str] | None = None,
        **options: Unpack[RowOptions],
    ) -> str:
        """The text that `arb-query --output` prints, such as the results in their sentences."""
        check("render", options, RowOptions)
        compiled = _native.Query(query, fields=fields, variables=variables, **options)
        with self._noting:
            return self._ready_for(compiled).render(compiled, output)

    def schema(
        self,
        query: str,
        *,
        variables: Mapping[str, str] | None = None,
        strings: bool = False,
        **options: Unpack[QueryOptions],
    ) -> str:
        """The schema that `all_fields` infers for the results of `query`, as text for `schema`."""
        check("schema", options, QueryOptions)
        compiled = _native.Query(
            query, variables=variables, all_fields=True, strings=strings, **options
        )
        with self._noting:
            return self._ready_for(compiled).schema(compiled)

    def close(self) -> None:
        """Lets go of the files. Iterators and streams keep them until they are dropped."""
        self._database = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Callable[[], "Database"], tuple[()]]:
        if self._database is None:
            raise TypeError("cannot pickle a Database that is closed")
        if self._reopen is None:
            raise TypeError(
                "cannot pickle a Database that was opened on documents, since its file is "
                "temporary; make a database with import_xml, and open that"
            )
        return self._reopen, ()

    def __copy__(self) -> "Database":
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def _ready_for(self, query: _native.Query) -> _native.Database:
        database = self._database
        if database is None:
            raise UsageError("the database is closed")
        warn(database.hints(query))
        return database


def complete(database: _native.Database, query: _native.Query, noting: Noting) -> _native.Query:
    """`query`, with the columns of its whole records."""
    with noting:
        return database.complete(query) if query.lacks_schema else query


def results(
    database: _native.Database, query: _native.Query, noting: Noting
) -> Generator[Any, None, None]:
    """The results one by one. The query runs when the first is asked for."""
    batches = database.rows(complete(database, query, noting))
    try:
        while True:
            with noting:
                batch = next(batches, None)
            if batch is None:
                return
            yield from batch
    finally:
        # The traceback of an interrupt keeps this frame, which must not keep the work alive.
        del batches


def merge_schemas(schemas: Schemas) -> str:
    """The schema that the records of all the `schemas`, which are texts or files, have together."""
    return _native.merge_schemas(schemas)


def open(inputs: Inputs, **options: Unpack[ReadOptions]) -> Database:
    """Opens databases, documents and folders as one collection, in the order given.

    Documents are first imported to a temporary file, which vanishes with the `Database`.
    """
    check("open", options, ReadOptions)
    checked = _native.Options(**options)
    files = paths(inputs)
    noting = Noting(checked)
    with noting:
        database = _native.Database(files, checked)
    if (notes := database.import_notes()) is not None:
        warn(notes)
        return Database(database, noting, None)
    if checked.affect_reading():
        warn(
            ["the options for reading documents do nothing to a database; give them to import_xml"]
        )
    # The process that unpickles may be in another folder.
    temp_dir = options.get("temp_dir")
    reopen = partial(
        open,
        [os.path.abspath(file) for file in files],
        threads=options.get("threads"),
        memory=options.get("memory"),
        temp_dir=temp_dir and os.path.abspath(temp_dir),
    )
    return Database(database, noting, reopen)
