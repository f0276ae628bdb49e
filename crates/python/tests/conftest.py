"""The tests run against the installed package, and compare it with the commands."""

import json
import os
import random
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

ROOT = Path(__file__).parents[3]
SAMPLES = ROOT / "datasets" / "samples"
TEXTS = ["plain", "é犬🐕", "a&b <c>", 'say "x"\t\\', "two\nlines", "=1+1", " ", ""]
FIELDS = {
    "id": "@id",
    "Name": "name",
    "price": "number(price)",
    "tags[]": "tag",
    "tagged": "boolean(tag)",
    "shop": "string(../@name)",
}


def command(name, *arguments):
    """The output of one of Arb's commands, from the debug build."""
    path = f"{ROOT / 'target' / 'debug'}{os.pathsep}{os.environ['PATH']}"
    program = shutil.which(name, path=path)
    assert program, "build the commands first, with `cargo build`"
    done = subprocess.run([program, *map(str, arguments)], capture_output=True, check=False)
    assert done.returncode in (0, 1), done.stderr
    return done.stdout.decode()


def arb_query(query, fields, *arguments):
    """The rows that `arb-query` gives."""
    flags = [f"--field={name}={xpath}" for name, xpath in fields.items()]
    lines = command("arb-query", query, "--output=jsonl", *flags, *arguments).split("\n")
    return [json.loads(line) for line in lines[:-1]]


def write_shop(path, items, seed=1):
    """Writes a random document, and returns the rows of `FIELDS` for `//item`."""
    rng, shop, rows = random.Random(seed), ElementTree.Element("shop", name="Corner"), []
    for number in range(items):
        item = ElementTree.SubElement(shop, "item", id=str(number))
        name = rng.choice([None, *TEXTS])
        price = rng.choice([None, rng.randrange(-50, 400) / 4])
        tags = rng.choices(TEXTS, k=rng.randrange(4))
        for tag, text in [("name", name), ("price", price), *(("tag", text) for text in tags)]:
            if text is not None:
                ElementTree.SubElement(item, tag).text = str(text)
        row = {"id": str(number), "Name": name, "price": price, "tags": tags}
        rows.append(row | {"tagged": bool(tags), "shop": "Corner"})
    ElementTree.ElementTree(shop).write(path, encoding="utf-8")
    return rows


def damage(database):
    """Changes a byte in the middle, which only a query that reads that far will notice."""
    content = bytearray(database.read_bytes())
    content[len(content) * 3 // 4] ^= 0xFF
    database.write_bytes(content)


@pytest.fixture(scope="session")
def shop(tmp_path_factory):
    """A document that fills several batches, and its rows."""
    path = tmp_path_factory.mktemp("shop") / "shop.xml"
    return path, write_shop(path, 40_000)


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    """A cluster of two executor processes on loopback, on which a task may fail once."""
    from pyspark.sql import SparkSession

    scratch = tmp_path_factory.mktemp("spark")
    # These JVMs live for seconds, so the optimising compiler would only cost time.
    java = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(scratch)
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        patch.setenv("SPARK_LOCAL_DIRS", str(scratch))
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        patch.setenv("PYTHONPATH", str(Path(__file__).parent))
        settings = {
            "spark.master": "local-cluster[2,1,1024]",
            "spark.driver.host": "127.0.0.1",
            "spark.driver.bindAddress": "127.0.0.1",
            "spark.ui.enabled": "false",
            "spark.ui.showConsoleProgress": "false",
            "spark.task.maxFailures": "2",
            "spark.scheduler.minRegisteredResourcesRatio": "1",
            "spark.scheduler.maxRegisteredResourcesWaitingTime": "120s",
            "spark.driver.extraJavaOptions": java,
            "spark.executor.extraJavaOptions": java,
            "spark.python.daemon.module": "flaky_daemon",
        }
        session = SparkSession.builder.config(map=settings).getOrCreate()
    yield session
    session.stop()


@pytest.fixture(autouse=True)
def _among_the_samples(tmp_path, monkeypatch):
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
