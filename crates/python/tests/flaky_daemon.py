"""Spark's Python daemon for the tests. Where a file `X.fail` lies beside an input `X`, the first
attempt to import `X` dies after its database is in place, before Spark has heard of it."""

import os
from pathlib import Path

from pyspark import TaskContext, daemon

from arbdb.spark import _import

real = _import.import_xml


def import_xml(file, *arguments, **options):
    report = real(file, *arguments, **options)
    marker = Path(f"{file}.fail")
    if TaskContext.get().attemptNumber() == 0 and marker.exists():
        marker.unlink()
        os._exit(1)
    return report


if __name__ == "__main__":
    _import.import_xml = import_xml
    daemon.manager()
