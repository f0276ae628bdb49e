"""Spark imports each module named `pyspark_*`, and registers its `DefaultSource`."""

from arbdb.spark import ArbDataSource as DefaultSource

__all__ = ["DefaultSource"]
