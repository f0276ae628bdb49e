"""The installed wheel has the commands, as native programs."""

import base64
import hashlib
import subprocess
from importlib.metadata import distribution
from pathlib import Path

import pyarrow.parquet
import pytest

PACKAGE = distribution("arbdb")
FILES = {file.stem: file for file in PACKAGE.files or []}


def output(name: str, *arguments: str) -> str:
    return subprocess.check_output([FILES[name].locate(), *arguments], text=True)


@pytest.mark.parametrize("name", ["arb-import", "arb-query", "arb-info", "arb-check"])
def test_a_command_is_a_recorded_program(name: str) -> None:
    content, recorded = FILES[name].read_binary(), FILES[name].hash
    assert not content.startswith(b"#!")
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip("=")
    assert recorded and recorded.value == digest
    assert output(name, "--version").split() == [name, PACKAGE.version]


def test_the_commands_import_query_and_convert() -> None:
    Path("d.xml").write_text("<a><b><c>one</c></b><b><c>two</c></b></a>")
    output("arb-import", "d.xml", "-o", "d.arb")
    assert output("arb-query", "--count", "//b", "d.arb") == "2\n"
    output("arb-query", "//b", "d.arb", "--all-fields", "--to", "d.parquet")
    assert pyarrow.parquet.read_table("d.parquet").to_pylist() == [{"c": "one"}, {"c": "two"}]
