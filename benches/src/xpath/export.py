"""Writes four fields of every JMdict entry as CSV, streaming with lxml."""
import csv
import sys

from lxml import etree

sys.stdout.reconfigure(encoding="utf-8", newline="")
out = csv.writer(sys.stdout)
out.writerow(["id", "kanji", "reading", "gloss"])
for _, entry in etree.iterparse(sys.argv[1], tag="entry", huge_tree=True):
    out.writerow([entry.findtext(path) for path in ("ent_seq", "k_ele/keb", "r_ele/reb", "sense/gloss")])
    entry.clear()
    while entry.getprevious() is not None:
        del entry.getparent()[0]
