from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self, TypedDict, final, type_check_only

from ._options import Schemas, StrPath

__all__ = [
    "VERSION",
    "Database",
    "Options",
    "Query",
    "Rows",
    "default_output",
    "files_in",
    "import_xml",
    "merge_schemas",
]

VERSION: str

@type_check_only
class Report(TypedDict):
    documents: int
    nodes: int
    input_bytes: int
    mended: dict[str, int]
    passed_over: int
    shards: list[Path]
    notes: list[str]

@final
class Options:
    def __new__(
        cls,
        *,
        include: str | Sequence[str] | None = None,
        exclude: str | Sequence[str] | None = None,
        found_in: StrPath | None = None,
        format: str | None = None,
        strip_whitespace: bool = False,
        dtd: StrPath | None = None,
        external_entities: bool = False,
        head: int | None = None,
        lenient: bool = False,
        salvage: bool = False,
        record: str | Iterable[str] | None = None,
        xinclude: bool = False,
        threads: int | None = None,
        memory: int | str | None = None,
        temp_dir: StrPath | None = None,
    ) -> Self: ...
    def affect_reading(self) -> bool: ...
    def take_notes(self) -> list[str]: ...

@final
class Query:
    def __new__(
        cls,
        text: str,
        *,
        fields: Mapping[str, str] | None = None,
        variables: Mapping[str, str] | None = None,
        namespaces: Mapping[str, str] | None = None,
        strict_namespaces: bool = False,
        lang: str | None = None,
        select: str | None = None,
        characters: bool = False,
        limit: int | None = None,
        output: str = "text",
        with_document: bool = False,
        tally: bool = False,
        sort: str | Sequence[str] | None = None,
        sample: int | None = None,
        seed: int | None = None,
        all_fields: bool = False,
        strings: bool = False,
        schema: Schemas | None = None,
        reserved: Sequence[str] = ...,
    ) -> Self: ...
    @property
    def lacks_schema(self) -> bool: ...
    def explain(self) -> str: ...
    def arrow_notes(self) -> list[str]: ...
    def __arrow_c_schema__(self) -> object: ...

@final
class Rows:
    def __iter__(self) -> Self: ...
    def __next__(self) -> list[Any]: ...

@final
class Database:
    def __new__(
        cls,
        inputs: Sequence[StrPath | tuple[str, Callable[[int], bytes]]],
        options: Options,
        *,
        lazy: bool = False,
        rereads: bool = False,
    ) -> Self: ...
    def import_notes(self) -> list[str] | None: ...
    def hints(self, query: Query) -> list[str]: ...
    def count(self, query: Query) -> int: ...
    def schema(self, query: Query) -> str: ...
    def complete(self, query: Query) -> Query: ...
    def write(
        self,
        query: Query,
        path: StrPath,
        format: str | None,
        wrap: str | None = None,
        raw_cells: bool = False,
    ) -> int: ...
    def render(self, query: Query, format: str) -> str: ...
    def rows(self, query: Query) -> Rows: ...
    def arrow_stream(self, query: Query) -> object: ...

def import_xml(
    inputs: Sequence[StrPath],
    output: StrPath,
    options: Options,
    force: bool,
    split: int | str | None,
    compress: bool,
) -> Report: ...
def merge_schemas(schemas: Schemas) -> str: ...
def default_output(input: StrPath) -> Path: ...
def files_in(folder: StrPath, options: Options) -> list[Path]: ...
