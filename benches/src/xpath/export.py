"""Writes four fields of every JMdict entry as CSV, streaming with lxml."""

import csv
import sys

from lxml import etree

PATHS = ("ent_seq", "k_ele/keb", "r_ele/reb", "sense/gloss")


def main(path: str) -> None:
    """Writes the rows of the file at `path` to standard output."""
    with open(sys.stdout.fileno(), "w", encoding="utf-8", newline="") as stream:
        out = csv.writer(stream)
        out.writerow(["id", "kanji", "reading", "gloss"])
        for _, entry in etree.iterparse(path, tag="entry", huge_tree=True):
            out.writerow([entry.findtext(field) for field in PATHS])
            entry.clear()
            while entry.getprevious() is not None:
                del entry.getparent()[0]


main(sys.argv[1])
