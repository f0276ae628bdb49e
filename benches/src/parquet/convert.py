"""Converts all of JMdict with another tool, and prints the numbers of entries and of glosses.

`WAY XML OUT` converts. `count PARQUET` prints the same numbers for a file of Arb's or Spark's.
"""

import json
import sys
from pathlib import Path
from typing import Any

# For xml2arrow, in which the children of a table's element are its rows, whatever their names.
FIELDS = {
    "JMdict": "",
    "JMdict/entry": "ent_seq",
    "JMdict/entry/k_ele": "keb ke_inf ke_pri",
    "JMdict/entry/r_ele": "reb re_nokanji re_restr re_inf re_pri",
    "JMdict/entry/sense": "stagk stagr pos xref ant field misc s_inf dial gloss gloss/@lang "
    "gloss/@g_type lsource lsource/@lang lsource/@ls_type lsource/@ls_wasei",
}


def with_xmltodict(xml: str, out: str) -> tuple[int, int]:
    """Streams the entries to JSON Lines."""
    import xmltodict

    counts = [0, 0]
    with open(xml, "rb") as source, open(out, "w", encoding="utf-8") as lines:

        def write(_: object, entry: dict[str, Any]) -> bool:
            line = json.dumps(entry, ensure_ascii=False)
            lines.write(line + "\n")
            counts[0] += 1
            counts[1] += sum(len(listed(sense, "gloss")) for sense in listed(entry, "sense"))
            return True

        xmltodict.parse(source, item_depth=2, item_callback=write, disable_entities=False)
    return counts[0], counts[1]


def listed(parent: dict[str, Any] | None, name: str) -> list[Any]:
    """xmltodict makes a list only of what repeats."""
    found = (parent or {}).get(name, [])
    return found if isinstance(found, list) else [found]


def with_xml2arrow(xml: str, out: str) -> tuple[int, int]:
    """Writes a Parquet file for each table of the mapping."""
    import pyarrow as pa
    import pyarrow.parquet as pq
    from xml2arrow import XmlToArrowParser

    def table(path: str) -> dict[str, Any]:
        fields = [
            {"name": name, "xml_path": f"/{path}/{name}", "data_type": "Utf8", "nullable": True}
            for name in FIELDS[path].split()
        ]
        steps = path.split("/")
        return {"name": steps[-1], "xml_path": f"/{path}", "levels": steps, "fields": fields}

    Path(out).mkdir(exist_ok=True)
    mapping = Path(out, "mapping.yaml")
    mapping.write_text(json.dumps({"tables": [table(path) for path in FIELDS]}))
    batches = XmlToArrowParser(mapping).parse(xml)
    for name, batch in batches.items():
        pq.write_table(pa.table(batch), Path(out, f"{name}.parquet"), compression="zstd")
    # An empty gloss is a null here, but every gloss has a language.
    entries, glosses = batches["entry"]["ent_seq"], batches["sense"]["gloss/@lang"]
    return len(entries) - entries.null_count, len(glosses) - glosses.null_count


def with_spark(xml: str, out: str) -> tuple[int, int]:
    """Lets Spark's own reader infer a schema from all the entries, and write Parquet."""
    from pyspark.sql import SparkSession

    settings = {
        "spark.master": "local[*]",
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.ui.enabled": "false",
    }
    spark = SparkSession.builder.config(map=dict(settings)).getOrCreate()
    entries = spark.read.format("xml").option("rowTag", "entry").load(xml)
    entries.write.parquet(out, mode="overwrite", compression="zstd")
    spark.stop()
    return count(out)


def count(parquet: str) -> tuple[int, int]:
    """The entries and the glosses."""
    import pyarrow.parquet as pq

    entries = pq.ParquetDataset(parquet).read(columns=["sense"])["sense"]
    glosses = sum(len(chunk.flatten().field("gloss").flatten()) for chunk in entries.chunks)
    return len(entries), glosses


WAYS = {"xmltodict": with_xmltodict, "xml2arrow": with_xml2arrow, "spark": with_spark}
print(*(count(sys.argv[2]) if sys.argv[1] == "count" else WAYS[sys.argv[1]](*sys.argv[2:])))
