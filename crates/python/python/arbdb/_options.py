"""The types of arguments. Keywords are named as the commands' flags."""

import io
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, TypeAlias, TypedDict

StrPath: TypeAlias = str | os.PathLike[str]
Inputs: TypeAlias = StrPath | Iterable[StrPath]
Schemas: TypeAlias = StrPath | Iterable[StrPath]
"""The text of a schema, which has a line break; the path of its file; or several of these."""


class ReadOptions(TypedDict, total=False):
    """How documents are read, and what the work may use."""

    include: str | Sequence[str] | None
    exclude: str | Sequence[str] | None
    format: Literal["xml", "brackets", "conllu", "html"] | None
    strip_whitespace: bool
    dtd: StrPath | None
    external_entities: bool
    head: int | None
    lenient: bool
    salvage: bool
    record: str | Iterable[str] | None
    xinclude: bool
    threads: int | None
    memory: int | str | None
    temp_dir: StrPath | None


class QueryOptions(TypedDict, total=False):
    """How a query is read, and which results it keeps."""

    namespaces: Mapping[str, str] | None
    strict_namespaces: bool
    lang: Literal["xpath", "rules", "pattern", "tregex"] | None
    select: str | None
    characters: bool
    limit: int | None
    tally: bool
    sample: int | None
    seed: int | None


TextFormat: TypeAlias = Literal[
    "xml",
    "text",
    "path",
    "marked",
    "subset",
    "csv",
    "tsv",
    "jsonl",
    "brackets",
    "kwic",
    "tree",
    "html",
    "conllu",
]
Format: TypeAlias = TextFormat | Literal["parquet", "arrow"]


class RowOptions(QueryOptions, total=False):
    """Also the order of the results, and their columns."""

    with_document: bool
    sort: str | Sequence[str] | None
    all_fields: bool
    strings: bool
    schema: Schemas | None


class ResultOptions(RowOptions, total=False):
    """Also the form of a node."""

    output: Literal["text", "xml", "path"]


def paths(inputs: Inputs) -> list[str]:
    """One path or several, as a list."""
    if isinstance(inputs, bytes | io.IOBase):
        raise TypeError("an input is a path, as a str or a Path, and not bytes or an open file")
    several = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    return [os.fspath(path) for path in several]


def check(function: str, given: Mapping[str, object], known: type) -> None:
    """Refuses unknown keywords in the name of the function that the user called."""
    for name in given:
        if name not in known.__annotations__:
            raise TypeError(f"{function}() got an unexpected keyword argument {name!r}")
