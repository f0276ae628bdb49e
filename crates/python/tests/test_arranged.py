"""Tallies, sorts and samples."""

from collections import Counter

import pyarrow as pa
import pytest
from conftest import FIELDS, arb_query
from pyspark.sql.datasource import CaseInsensitiveDict

import arbdb
from arbdb.spark import ArbDataSource


@pytest.fixture(scope="module", params=[{}, {"memory": "64K", "threads": 3}])
def database(shop, request):
    return arbdb.open(shop[0], **request.param)


def test_a_tally_counts_in_integers(database, shop):
    counts = Counter((row["Name"], tuple(row["tags"])) for row in shop[1]).most_common()
    expected = [{"name": name, "tags": list(tags), "count": n} for (name, tags), n in counts]
    fields = {"name": "name", "tags[]": "tag"}
    rows = list(database.query("//item", fields, tally=True))
    assert rows == expected and type(rows[0]["count"]) is int
    table = pa.table(database.to_arrow("//item", fields, tally=True))
    assert table.to_pylist() == expected and table.schema.field("count").type == pa.int64()
    assert database.count("//item/name", tally=True) == len({row["Name"] for row in shop[1]}) - 1


def test_a_sort_is_stable_and_the_limit_comes_last(database, shop):
    expected = sorted(shop[1], key=lambda row: (row["price"] is None, -(row["price"] or 0)))
    assert list(database.query("//item", FIELDS, sort="price:desc")) == expected
    expected.sort(key=lambda row: row["tagged"])
    stream = database.to_arrow("//item", FIELDS, sort=["tagged", "price:desc"], limit=9)
    assert pa.table(stream).to_pylist() == expected[:9]


def test_a_sample_is_that_of_the_command(database, shop):
    expected = arb_query("//item", FIELDS, shop[0], "--sample=50", "--seed=7")
    assert len(expected) == 50
    assert list(database.query("//item", FIELDS, sample=50, seed=7)) == expected
    paths = database.query("//item", sample=50, seed=7, output="path")
    assert list(paths) == [f"/shop[1]/item[{int(row['id']) + 1}]" for row in expected]


def test_each_reader_of_a_stream_gets_the_same_sample(database):
    first, second = (database.to_arrow("//@id", sample=20) for _ in range(2))
    assert pa.table(first) == pa.table(first) != pa.table(second)


def test_documents_are_tallied_and_xml_is_sorted():
    library = arbdb.open("library.xml")
    row = next(library.query("//@lang", tally=True, with_document=True))
    assert row == {"document": "library.xml", "value": "en", "count": 3}
    assert next(library.query("//year", sort="value:desc", output="xml")) == "<year>1862</year>"


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"sort": "year"}, arbdb.UsageError, "no column year"),
        ({"sort": 1}, TypeError, "a column's name"),
        ({"sample": -1}, arbdb.UsageError, "sample"),
        ({"seed": 1}, arbdb.UsageError, "only with sample="),
        ({"tally": True, "sort": "document"}, arbdb.UsageError, "with_document=True"),
    ],
)
def test_mistakes_show_at_the_call(options, error, words):
    with pytest.raises(error, match=words):
        arbdb.open("library.xml").query("//book", **options)


@pytest.mark.parametrize(
    ("option", "way"), [("tally", "groupBy"), ("sort", "orderBy"), ("sample", r"\.sample")]
)
def test_spark_names_its_own_way(option, way):
    with pytest.raises(arbdb.UsageError, match=way):
        ArbDataSource(CaseInsensitiveDict({option: "1"}, path="library.xml", query="//book"))
