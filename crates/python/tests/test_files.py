"""`write` and `render` give the bytes that the command does."""

import pytest
from conftest import ROOT, command

import arbdb

LIBRARY = ROOT / "datasets" / "samples" / "library.xml"


@pytest.mark.parametrize(
    ("name", "options", "flags"),
    [
        ("out.parquet", {"all_fields": True}, ["--all-fields"]),
        ("out.arrow", {"all_fields": True}, ["--all-fields"]),
        ("out.html", {"all_fields": True}, ["--all-fields"]),
        ("out.csv.gz", {"fields": {"t": "title"}}, ["--field=t=title"]),
        ("out.txt", {"fields": {"t": "title"}}, ["--field=t=title"]),
        ("out.xml", {"wrap": "all"}, ["--wrap=all"]),
        ("out.xml", {"output": "subset"}, ["--output=subset"]),
        (
            "out.csv",
            {"fields": {"t": "'=1'"}, "raw_cells": True},
            ["--field=t='=1'", "--raw-cells"],
        ),
    ],
)
def test_a_file_is_the_commands(name, options, flags, tmp_path):
    path = tmp_path / name
    command("arb-query", "//book", LIBRARY, "--to", path, *flags)
    expected = path.read_bytes()
    path.unlink()
    assert arbdb.open(LIBRARY).write("//book", path, **options) == 5
    assert path.read_bytes() == expected
    path.unlink()
    layout = {key: options[key] for key in ("output", "wrap", "raw_cells") if key in options}
    rest = {key: value for key, value in options.items() if key not in layout}
    assert arbdb.stream(LIBRARY, "//book", **rest).write(path, **layout) == 5
    assert path.read_bytes() == expected


def test_any_text_is_rendered():
    library = arbdb.open(LIBRARY)
    for output, options in [("subset", {}), ("html", {"all_fields": True})]:
        flags = [f"--output={output}", *("--all-fields" for _ in options)]
        expected = command("arb-query", "//book", LIBRARY, *flags)
        assert library.render("//book", output, **options) == expected
    with pytest.raises(arbdb.UsageError, match="no text"):
        library.render("//book", "parquet")
    with pytest.raises(arbdb.UsageError, match=r"^fields= goes only with a table"):
        library.render("//book", "kwic", {"t": "title"})


def test_a_stream_writes_no_other_form_than_it_was_asked_for(tmp_path):
    with pytest.raises(arbdb.UsageError, match="give output to write"):
        arbdb.stream(LIBRARY, "//book", output="xml").write(tmp_path / "out.csv")


def test_a_stream_counts_and_explains():
    with arbdb.stream(LIBRARY, "//book[note]") as books:
        assert books.count() == 2
        assert books.explain() == command("arb-query", "//book[note]", "--explain", "--output=tsv")
    with pytest.raises(arbdb.UsageError, match="closed"):
        books.count()
