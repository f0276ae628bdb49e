"""Choosing among the files of folders and archives."""

import zipfile
from pathlib import Path

import pytest
from pyspark.sql.datasource import CaseInsensitiveDict

import arbdb
from arbdb.spark import ArbDataSource, import_files


@pytest.fixture(autouse=True)
def _folder(_among_the_samples):
    files = {
        "COPYING": "(C) 2020. All rights reserved.",
        "bad.xml": "<a><b></a>",
        "dtd/a.dtd": "<!ATTLIST a k CDATA 'default'>",
        "main/de.xml": "<!DOCTYPE a SYSTEM '../dtd/a.dtd'><a/>",
    }
    for name, text in files.items():
        Path("in", name).parent.mkdir(parents=True, exist_ok=True)
        Path("in", name).write_text(text)
    with zipfile.ZipFile("in/more.zip", "w") as archive:
        archive.writestr("fr.xml", "<a k='zipped'/>")
        archive.writestr("bad.xml", "<a>")


CHOICES = [
    ({"include": "de.xml"}, ["default"]),
    ({"include": ["de.xml", "fr.*"]}, ["default", "zipped"]),
    ({"include": "[f]r.xml"}, ["zipped"]),
    ({"include": "*.zip", "exclude": "bad.xml"}, ["zipped"]),
    ({"exclude": ["bad.xml", "COPYING"]}, ["default", "zipped"]),
]


@pytest.mark.parametrize(("options", "values"), CHOICES)
def test_a_glob_or_a_list_chooses_files(options, values):
    assert list(arbdb.open("in", **options).query("//@k")) == values
    assert arbdb.import_xml("in", **options).documents == len(values)


def test_mistakes_name_the_cure():
    with pytest.raises(arbdb.InputError, match="exclude="):
        arbdb.open("in")
    with pytest.raises(arbdb.UsageError, match="repeat the option"):
        arbdb.open("in", include="*.{xml,osm}")


def read(**options):
    texts = {name: str(value) for name, value in options.items()}
    source = ArbDataSource(CaseInsensitiveDict(texts, path="in", query="//@k"))
    reader = source.reader(source.schema())
    batches = (batch for part in reader.partitions() for batch in reader.read(part))
    return [value for batch in batches for value in batch.column(0).to_pylist()]


@pytest.mark.parametrize(("options", "values"), CHOICES)
def test_spark_chooses_the_same(options, values):
    assert read(**options) == values


def test_spark_notes_what_it_passes_over():
    [note] = read(exclude="bad.xml", notes="rows")
    assert "COPYING" in note


def test_spark_imports_the_chosen_files(spark):
    with pytest.warns(arbdb.ArbWarning, match="COPYING"):
        reports = import_files(spark, "in", "out", exclude="bad.xml")
    assert [report.output.name for report in reports] == ["de.arb", "more.arb"]
    assert list(arbdb.open("out").query("//@k")) == ["default", "zipped"]
