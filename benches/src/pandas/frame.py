"""Four fields of every JMdict entry as a DataFrame.

`WAY XML OUT` reads the frame in one way, saves it, and prints the microseconds of the reading.
`compare OUT OUT` checks Arb's frame against that of `read_xml`.
`same OUT OUT` checks it against another release's.
"""

import io
import sys
import time

import pandas as pd

# `read_xml` with `iterparse` keeps the last element of each name, so all the ways ask for that.
FIELDS = {
    "ent_seq": "ent_seq",
    "keb": "(k_ele/keb)[last()]",
    "reb": "(r_ele/reb)[last()]",
    "gloss": "(sense/gloss)[last()]",
}
CELLS = "".join(f'<{name}><x:value-of select="{path}"/></{name}>' for name, path in FIELDS.items())
FLATTEN = f"""
<x:stylesheet version="1.0" xmlns:x="http://www.w3.org/1999/XSL/Transform"><x:template match="/">
  <rows><x:for-each select="/*/entry"><row>{CELLS}</row></x:for-each></rows>
</x:template></x:stylesheet>"""


def read(way: str, path: str) -> pd.DataFrame:
    """The frame of the file at `path`."""
    if way == "arb":
        import arbdb

        if hasattr(arbdb, "stream"):
            return pd.DataFrame.from_arrow(arbdb.stream(path, "//entry", FIELDS))
        return pd.DataFrame.from_arrow(arbdb.open(path).to_arrow("//entry", FIELDS))
    if way == "stylesheet":
        return pd.read_xml(path, stylesheet=io.StringIO(FLATTEN), dtype="str")
    names = {"entry": list(FIELDS)}
    return pd.read_xml(
        path, iterparse=names, parser="lxml" if way == "lxml" else "etree", dtype="str"
    )


def compare(ours: pd.DataFrame, theirs: pd.DataFrame) -> None:
    """Prints the number of rows, if the frames are equal."""
    # `read_xml` takes these glosses for missing values, and has no option against that.
    lost = ours.isin(["NA", "NULL", "NaN"])
    pd.testing.assert_frame_equal(ours.mask(lost), theirs[list(FIELDS)])
    print(len(ours))


def main(way: str, first: str, second: str) -> None:
    """Does what the module's summary says."""
    if way == "compare":
        compare(pd.read_feather(first), pd.read_feather(second))
    elif way == "same":
        pd.testing.assert_frame_equal(pd.read_feather(first), pd.read_feather(second))
    else:
        start = time.perf_counter()
        frame = read(way, first)
        print(round(1e6 * (time.perf_counter() - start)))
        frame.to_feather(second, compression="uncompressed")


main(*sys.argv[1:])
