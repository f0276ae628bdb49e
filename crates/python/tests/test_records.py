"""Whole records, and files of Parquet and Arrow."""

import datetime
import gc
import json
import os
import random
import re
from pathlib import Path

import duckdb
import plain_records
import polars
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from conftest import FIELDS, command

import arbdb

REAL = {
    "bayreuth.osm.gz": "*",
    "dblp.xml": "*",
    "discogs.xml.gz": "release",
    "enwiki.xml.bz2": "page",
    "jmdict.xml.xz": "entry",
    "plos.nxml": "",
    "uniprot.xml": "entry",
    "xmark.xml.gz": "*/*",
}
TEXTS = [
    ["0", "-7", " 12\n", "9223372036854775807", ""],
    ["1", "2.50", "-2e-46", " "],
    ["true", "false", ""],
    ["2024-02-29", "0800-12-25"],
    ["2024-02-29T13:05:59.123456", "1969-12-31T23:59"],
    ["2024-02-29T13:05:59Z", "1999-01-01T00:30:00+01:00", ""],
    ["0501", "37,77", "é犬🐕" * 20, "a&amp;b &lt;c&gt;", "x&#13;&#9;\\", "1"],
    ["", " "],
]


def without_declarations(value):
    """Arb declares the namespaces that a piece of XML needs."""
    if isinstance(value, list):
        return [without_declarations(item) for item in value]
    if isinstance(value, dict):
        if value.get("#xml"):
            value["#xml"] = re.sub(r' xmlns(:[\w.-]+)?="[^"]*"', "", value["#xml"])
        return {key: without_declarations(member) for key, member in value.items()}
    return value


def assert_same(rows, expected):
    """Unlike `==` on the lists, it is quick to explain."""
    for row, wanted in zip(rows, expected, strict=True):
        assert row == wanted or without_declarations(row) == wanted


def json_lines(*arguments):
    return map(json.loads, command("arb-query", *arguments).split("\n")[:-1])


def assert_all_read(path, table):
    """DuckDB and Polars find in the file what pyarrow does."""
    assert duckdb.read_parquet(path).to_arrow_table().cast(table.schema).equals(table)
    assert polars.read_parquet(path).equals(polars.DataFrame(table))


@pytest.fixture
def _without_collection():
    """It would walk millions of live objects again and again."""
    gc.disable()
    yield
    gc.enable()


@pytest.mark.skipif("ARB_TEST_DATA" not in os.environ, reason="it needs the public data")
@pytest.mark.usefixtures("_without_collection")
@pytest.mark.parametrize("name", REAL)
def test_real_documents_equal_a_plain_reading(name):
    path = Path(os.environ["ARB_TEST_DATA"], "data", name)
    in_json, in_arrow = plain_records.records(path, filter(None, REAL[name].split("/")))
    query = f"/*/{REAL[name]}".rstrip("/")
    command("arb-import", path, "-o", "real.arb")
    assert_same(json_lines(query, "real.arb", "--all-fields"), in_json)
    command("arb-query", query, "real.arb", "--all-fields", "--to", "real.parquet")
    table = pq.read_table("real.parquet")
    assert_same(table.to_pylist(), in_arrow)
    assert_all_read("real.parquet", table)


def random_element(rng, name, depth, texts):
    """Most values of a name have one type, and few elements are prose."""

    def text(key):
        return rng.choice(rng.choice(TEXTS) if rng.random() < 0.01 else texts[key])

    names = [] if name in "de" else [key for key in "xy" if rng.random() < 0.4]
    start = name + "".join(f' {key}="{text(key)}"' for key in names)
    if depth == 0 or name == "e" or rng.random() < 0.3:
        content = [text(name), rng.choice(["", "", "<!--c-->"])]
    else:
        children = rng.choices("abcde", k=rng.randrange(4))
        content = [random_element(rng, child, depth - 1, texts) + "\n " for child in children]
        content += ["words"] if rng.random() < 0.01 else []
    return f"<{start}>{''.join(content)}</{name}>"


@pytest.mark.parametrize("seed", range(40))
def test_random_documents_equal_a_plain_reading(seed):
    rng = random.Random(seed)
    texts = {key: rng.choice(TEXTS) for key in "abcderxy"}
    elements = [random_element(rng, "r", 3, texts) for _ in range(rng.choice([1, 8, 40, 300]))]
    Path("d.xml").write_text(f"<d>{''.join(elements)}</d>")
    strings = seed % 8 == 0
    in_json, in_arrow = plain_records.records("d.xml", ["r"], strings)
    flag = "--strings" if strings else "--all-fields"
    assert_same(json_lines("/d/r", "d.xml", flag), in_json)

    database = arbdb.open("d.xml", threads=1 + seed % 3, memory=rng.choice(["64K", "256M"]))
    options = {"all_fields": True, "strings": strings}
    assert_same(database.query("/d/r", **options), in_json)
    assert database.to_parquet("/d/r", "d.parquet", **options) == len(elements)
    table = pq.read_table("d.parquet")
    assert_same(table.to_pylist(), in_arrow)
    assert_all_read("d.parquet", table)
    assert pa.table(database.to_arrow("/d/r", **options)).equals(table)


def test_a_last_record_changes_the_whole_column():
    many = "<r><n>1</n><t>x</t></r>" * 30_000
    Path("d.xml").write_text(f"<d>{many}<r><n>0501</n><t>y</t><t>z</t></r></d>")
    arbdb.open("d.xml").to_parquet("//r", "d.parquet", all_fields=True)
    rows = pq.read_table("d.parquet").to_pylist()
    assert rows == [{"n": "1", "t": ["x"]}] * 30_000 + [{"n": "0501", "t": ["y", "z"]}]


def test_row_groups_keep_to_the_memory_and_have_statistics(shop):
    path, rows = shop
    arbdb.open(path, memory="4M").to_parquet("//item", "shop.parquet", FIELDS)
    assert pq.read_table("shop.parquet").to_pylist() == rows
    footer = pq.read_metadata("shop.parquet")
    groups = [footer.row_group(number) for number in range(footer.num_row_groups)]
    assert len(groups) > 3 and all(group.total_byte_size < 2**19 for group in groups)
    price = groups[0].column(2)
    assert (price.compression, price.statistics.min, price.statistics.max) == ("ZSTD", -12.5, 99.75)


@pytest.mark.parametrize(
    "arguments",
    [
        ["//book[author[. is $who] and year[. is $when]]"],
        ["//@lang", "--tally"],
        ["-e", "//title", "-e", "//year", "--with-document"],
        ["//book", "--field=n=count(*)", "--field=by[]=author", "--sort=n:desc"],
        ["count(//book)"],
        ["//book[0]", "--field=title=title"],
    ],
)
def test_every_table_is_written_as_parquet_and_as_arrow(arguments):
    rows = list(json_lines(*arguments, "library.xml", "--output=jsonl"))
    for name in ["t.parquet", "t.arrow"]:
        command("arb-query", *arguments, "library.xml", "--to", name)
    os.mkfifo("pipe")
    # The stream is short enough to wait in the pipe.
    with open(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as pipe:
        command("arb-query", *arguments, "library.xml", "--output=arrow", "--to", "pipe")
        stream = pa.ipc.open_stream(pipe.read())
    for table in [
        pq.read_table("t.parquet"),
        pa.ipc.open_file("t.arrow").read_all(),
        stream.read_all(),
    ]:
        assert table.num_columns > 0 and table.to_pylist() == rows


@pytest.mark.filterwarnings("ignore:left out|.* ignore letter case")
def test_odd_records_can_be_read():
    Path("d.xml").write_text("<d><r id='1' ID='2'><p><a>x</a><A>y</A><a_2/></p></r><e/></d>")
    database = arbdb.open("d.xml")
    assert list(next(database.query("//r", all_fields=True))["p"]) == ["a", "A", "a_2"]
    with pytest.warns(arbdb.ArbWarning, match="p/A is called A_3"):
        database.to_arrow("//r", all_fields=True)
    for schema, row in [
        (None, {"@id": 1, "@ID_2": 2, "p": {"a": "x", "A_3": "y", "a_2": ""}}),
        ("p struct\n", {"p": {"#text": None}}),
    ]:
        database.to_parquet("//r", "d.parquet", all_fields=True, schema=schema)
        table = pa.table(database.to_arrow("//r", all_fields=True, schema=schema))
        assert table.to_pylist() == [row]
        assert_all_read("d.parquet", table)
    database.to_parquet("//e", "d.parquet", all_fields=True)
    assert duckdb.read_parquet("d.parquet").fetchall() == [(None,)]


def test_the_deepest_and_the_widest_schemas_can_be_read():
    deep = "<a n='1'/><a>" * 40 + "</a>" * 40
    wide = "".join(f"<c{number}>{number}</c{number}>" for number in range(2500))
    Path("d.xml").write_text(f"<d><deep>{deep}</deep><wide>{wide}</wide></d>")
    database = arbdb.open("d.xml")
    for query in ["//deep", "//wide"]:
        with pytest.warns(arbdb.ArbWarning, match="2,000 columns or 32 levels"):
            table = pa.table(database.to_arrow(query, all_fields=True))
        for name in ["d.parquet", "d.arrow"]:
            command("arb-query", query, "d.xml", "--all-fields", "--to", name)
        assert pq.read_table("d.parquet").equals(table)
        assert pa.ipc.open_file("d.arrow").read_all().equals(table)
        assert len(duckdb.read_parquet("d.parquet").fetchall()) == 1
        assert polars.read_parquet("d.parquet").height == 1


def test_schemas_are_texts_or_files_and_merge():
    Path("a.xml").write_text("<r on='2024-02-29'><n>1</n></r>")
    Path("b.xml").write_text("<r><n>1.5</n><n/></r>")
    one, other = arbdb.open("a.xml"), arbdb.open("b.xml")
    Path("a.schema").write_text(one.schema("/r"))
    schemas = [Path("a.schema"), other.schema("/r")]
    assert arbdb.merge_schemas(schemas) == arbdb.open(["a.xml", "b.xml"]).schema("/r")
    assert list(other.query("/r", schema=schemas)) == [{"n": [1.5, None]}]
    table = pa.table(one.to_arrow("/r", schema=schemas))
    assert table.to_pylist() == [{"@on": datetime.date(2024, 2, 29), "n": [1.0]}]
    with pytest.raises(arbdb.InputError, match=r"b\.xml: n occurs 2 times"):
        list(other.query("/r", schema="a.schema"))
    with pytest.raises(FileNotFoundError):
        other.query("/r", schema="no.schema")
    with pytest.raises(TypeError, match="schema must be"):
        other.query("/r", schema=7)
    with pytest.raises(arbdb.UsageError, match="is an input"):
        one.to_parquet("/r", "a.xml", all_fields=True)


def test_a_schema_file_is_never_replaced_and_a_line_is_no_file():
    Path("s.schema").write_text("title string\n")
    library = arbdb.open("library.xml")
    for schema in ["s.schema", ["year int64\n", Path("s.schema")]]:
        with pytest.raises(arbdb.UsageError, match=r"is an input.*; choose another name"):
            library.to_parquet("//book", "s.schema", schema=schema)
    assert Path("s.schema").read_text() == "title string\n"
    with pytest.raises(FileNotFoundError, match="end it with a newline"):
        library.query("//book", schema="title string")


def test_a_merge_past_the_limits_warns():
    schemas = ["".join(f"{name}{n} int64\n" for n in range(1500)) for name in "ab"]
    with pytest.warns(arbdb.ArbWarning, match="2,000 columns"):
        assert arbdb.merge_schemas(schemas).count("\n") == 2000


def test_messages_name_keywords_and_leave_the_users_text():
    library = arbdb.open("library.xml")
    with pytest.warns(arbdb.ArbWarning, match="all_fields=True makes a column"):
        library.to_parquet("//book", "d.parquet")
    with pytest.raises(arbdb.UsageError, match=r'add fields=\{"key": XPATH\}'):
        list(library.query("//book", all_fields=True, sort="note"))
    with pytest.raises(arbdb.QueryError, match="1 --limit ]"):
        library.query("1 --limit ]")
    Path("d.xml").write_text("<r>use --force now</r>")
    with pytest.raises(arbdb.InputError, match='"use --force now"'):
        list(arbdb.open("d.xml").query("/r", schema="#text int64\n"))


def test_fields_that_differ_in_case_alone_are_renamed_in_parquet():
    Path("d.xml").write_text("<r id='x' ID='y'/>")
    database = arbdb.open("d.xml")
    fields = {"A": "@ID", "a": "@id", "m": "map{'k': 1, 'K': 2}", "Count": "3"}
    with pytest.warns(arbdb.ArbWarning, match="ignore letter case") as heard:
        database.to_parquet("/r", "d.parquet", fields, tally=True)
    assert len(heard) == 3
    row = {"A": "y", "a_2": "x", "m": {"k": 1, "K_2": 2}, "Count": 3, "count_2": 1}
    assert pq.read_table("d.parquet").to_pylist() == [row]
    assert pa.table(database.to_arrow("/r", fields)).column_names == list(fields)


@pytest.mark.parametrize(("memory", "groups"), [("64K", range(15, 200)), ("8M", [1])])
def test_nulls_take_little_of_a_row_group(memory, groups):
    records = "".join(f"<a><c{n % 300}>{n}</c{n % 300}></a>" for n in range(6000))
    Path("d.xml").write_text(f"<d>{records}</d>")
    arbdb.open("d.xml", memory=memory).to_parquet("//a", "d.parquet", all_fields=True)
    assert pq.read_metadata("d.parquet").num_row_groups in groups
    table = pq.read_table("d.parquet")
    assert table["c7"].to_pylist() == [n if n % 300 == 7 else None for n in range(6000)]
    assert_all_read("d.parquet", table)


def test_a_stream_infers_from_paths_and_from_file_objects():
    Path("d.xml").write_text("<d><r><n>1</n></r><r><n>a & b</n></r></d>")
    rows = [{"n": "1"}, {"n": "a & b"}]
    with open("d.xml", "rb") as file:
        for source in ["d.xml", file]:
            with pytest.warns(arbdb.ArbWarning) as heard:
                assert list(arbdb.stream(source, "//r", all_fields=True, lenient=True)) == rows
            notes = [str(warning.message) for warning in heard]
            assert len(set(notes)) == len(notes)


def test_spark_has_one_schema_for_all_files(spark, tmp_path):
    from arbdb.spark import read

    (tmp_path / "in").mkdir()
    Path("in/a.xml").write_text(
        "<d><r at='2024-02-29T13:05:00' on='2024-02-29'><n>1</n><source>x</source><e/></r></d>"
    )
    Path("in/b.xml").write_text(
        "<d><r utc='2024-02-29T13:05:00Z'><n>0501</n><n>2</n><N><e k='true'>1.5</e></N></r></d>"
    )
    folder = str(tmp_path / "in")
    database = arbdb.open(folder)
    with pytest.warns(arbdb.ArbWarning, match="N_2"):
        database.to_parquet("//r", "r.parquet", {"name": "name()"}, all_fields=True)
    expected = pq.read_table("r.parquet").to_pylist()
    assert expected[0]["n"] == ["1"]
    assert spark.read.parquet(str(tmp_path / "r.parquet")).toArrow().to_pylist() == expected

    options = {"fields": {"name": "name()"}, "all_fields": True}
    on_driver = spark.read.format("arb").options(query="//r", **options).load(folder)
    on_cluster = read(spark, folder, "//r", **options)
    assert on_driver.schema == on_cluster.schema
    table = on_cluster.toArrow().drop_columns("source").rename_columns({"source_2": "source"})
    assert table.to_pylist() == expected
