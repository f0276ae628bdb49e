"""Building databases."""

from dataclasses import dataclass
from pathlib import Path
from typing import Unpack

from . import _native
from ._errors import UsageError
from ._options import Inputs, ReadOptions, StrPath, check, paths


@dataclass(frozen=True, kw_only=True)
class ImportReport:
    """What an import read and wrote."""

    output: Path
    """The database, or the folder of shards."""
    documents: int
    nodes: int
    input_bytes: int
    mended: dict[str, int]
    """Each kind of fault that `lenient` mended, with its count."""
    passed_over: int
    """The files in folders and archives that did not look like documents."""


def import_xml(
    inputs: Inputs,
    output: StrPath | None = None,
    *,
    force: bool = False,
    **options: Unpack[ReadOptions],
) -> ImportReport:
    """Builds a database from files or folders, as `arb-import` does.

    Without `output`, it goes beside the one input: `dump.xml.gz` gives `dump.arb`. It appears
    only when it is whole, and replaces another only with `force`.
    """
    check("import_xml", options, ReadOptions)
    files = paths(inputs)
    if output is None:
        if len(files) != 1:
            raise UsageError("give one input, or name the database with output=")
        output = _native.default_output(files[0])
    report = _native.import_xml(files, output, _native.Options(**options), force)
    return ImportReport(output=Path(output), **report)
