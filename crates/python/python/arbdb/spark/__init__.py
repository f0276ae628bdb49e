"""Arb on Spark: the data source `arb`, and importing many files on a cluster.

Spark finds the data source by itself where `arbdb` is installed on the driver.
"""

from ._import import import_files
from ._source import ArbDataSource

__all__ = ["ArbDataSource", "import_files"]
