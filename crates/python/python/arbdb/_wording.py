"""Messages name the flags of the commands. In Python these are keywords."""

import re

_SWITCHES = (
    "all-fields external-entities force lenient raw-cells salvage strings tally with-document "
    "xinclude"
)
_VALUES = "dtd exclude head include limit memory record sample schema seed sort split temp-dir wrap"
_KEYWORDS = {
    **{flag: flag.replace("-", "_") + "=True" for flag in _SWITCHES.split()},
    **{flag: flag.replace("-", "_") + "=" for flag in _VALUES.split()},
    "count": "count()",
    "field": "fields=",
    "var": "variables=",
    "print-schema": "Database.schema",
}
# Quoted text, a line of a query above its caret, and a command with its flag stay as they are.
_PARTS = re.compile(
    r"""
    "[^"\n]*" | ^.*\n(?=[\ |]*\^) | \b(?:arb-[a-z]+|tar)\ --[a-z-]+
    | (?<!\S)--(?:
        (?P<choice>format|lang|output)\ (?P<word>
            xml|brackets|conllu|html|xpath|rules|pattern|tregex|csv|jsonl|subset
        )\b
        | field\ (?P<field>\S+?)=XPATH
        | (?P<flag>[a-z][a-z-]*)(?:\ (?:SIZE|NAME|FILE)\b)?(?![\w=/]|\.\w)
    )
    """,
    re.VERBOSE | re.MULTILINE,
)


def in_keywords(message: str) -> str:
    """`message`, with `all_fields=True` for `--all-fields`, and so on."""

    def keyword(part: re.Match[str]) -> str:
        if part["choice"]:
            return f'{part["choice"]}="{part["word"]}"'
        if part["field"]:
            return f'fields={{"{part["field"]}": XPATH}}'
        return _KEYWORDS.get(part["flag"], part[0])

    return _PARTS.sub(keyword, message)
