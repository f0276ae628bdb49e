"""Tregex, CoNLL-U and the views: from Python, on a terminal and in a browser."""

import fcntl
import os
import pty
import re
import shutil
import struct
import subprocess
import termios
import unicodedata
from pathlib import Path

import html5lib
import pytest
from conftest import ROOT, SAMPLES, command

import arbdb

HOSTILE = [
    "<script>document.title='ran'</script>",
    "<img/src=x/onerror=document.title='ran'>",
    '"><i>&amp;',
    "</text></svg></td></style><i>",
    "<!--",
]


def test_tregex_gives_nodes_and_tuples():
    trees = arbdb.open(SAMPLES / "sentences.ptb")
    assert list(trees.query("@PP < (IN < on)", lang="tregex")) == ["on the mat"]
    rows = trees.query(
        "@NP < NN=n ?< JJ=j $ (VP < (VBD < held|slept))", {"j": "$j", "n": "$n"}, lang="tregex"
    )
    assert list(rows) == [{"j": None, "n": "cat"}, {"j": "old", "n": "bridge"}]
    with pytest.warns(UserWarning, match='lang="tregex"'):
        trees.count("NP < PP")


@pytest.mark.parametrize("view", ["kwic", "tree", "html", "conllu", "brackets"])
def test_a_view_is_the_commands(view, tmp_path):
    sample = SAMPLES / "sentences.conllu"
    expected = command("arb-query", "//PRON", sample, f"--output={view}")
    treebank = arbdb.open(sample, format="conllu")
    assert "nobody" in expected and treebank.render("//PRON", view) == expected
    assert treebank.write("//PRON", tmp_path / "out", output=view) == treebank.count("//PRON")
    assert (tmp_path / "out").read_text() == expected


def on_terminal(columns, *arguments, **variables):
    """What `arb-query` shows on a terminal so wide."""
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, columns, 0, 0))
    program = ROOT / "target" / "debug" / "arb-query"
    subprocess.run([program, *arguments], stdout=theirs, env=variables, check=True)
    os.write(theirs, b"\0")
    shown = b""
    while not shown.endswith(b"\0"):
        shown += os.read(ours, 4096)
    os.close(ours)
    os.close(theirs)
    return shown[:-1].decode()


def width(text):
    return sum(1 + (unicodedata.east_asian_width(c) == "W") for c in text)


def test_a_terminal_gets_colours_and_columns(tmp_path):
    path = tmp_path / "wide.ptb"
    path.write_text(f"(S (A {'犬' * 30}) (N 猫) (A {'が' * 30}))\n(S (A a\x9b2J) (N cat))\n")
    coloured = on_terminal(60, "//N", path, "--output=kwic")
    assert re.findall("\x1b\\[1;31m(.*?)\x1b\\[0m", coloured) == ["猫", "cat"]
    plain = on_terminal(60, "//N", path, "--output=kwic", NO_COLOR="1")
    assert plain == re.sub("\x1b\\[[0-9;]*m", "", coloured) and "\x9b" not in plain
    first, second = plain.splitlines()
    assert width(first.split("猫")[0]) == width(second.split("cat")[0]) and width(first) <= 60
    assert "\x1b[1;31m" in on_terminal(60, "//N", path, "--output=tree")
    assert "\x1b" not in on_terminal(60, "//N", path, "--output=tree", NO_COLOR="1")


def in_browser(page: str, folder: Path):
    """The tree that Chromium has once it has loaded `page`, and run any script."""
    browser = shutil.which("chromium-headless-shell") or shutil.which("chromium")
    if not browser:
        pytest.skip("Chromium is not installed")
    # The policy is a second defence, which would hide a fault of the first.
    unguarded, count = re.subn('<meta http-equiv="Content-Security-Policy".*', "", page)
    assert count == 1
    (folder / "page.html").write_text(unguarded)
    flags = "headless disable-gpu no-first-run disable-background-networking disable-sync dump-dom"
    flags += " disable-component-update" + " no-sandbox" * (os.geteuid() == 0)
    arguments = [f"--{flag}" for flag in flags.split()] + [f"--user-data-dir={folder / 'profile'}"]
    address = (folder / "page.html").as_uri()
    done = subprocess.run(
        [browser, *arguments, address], capture_output=True, check=True, timeout=120
    )
    return html5lib.parse(done.stdout.decode(), namespaceHTMLElements=False)


def texts(tree, name):
    return {"".join(own.itertext()) for own in tree.iter() if str(own.tag).split("}")[-1] == name}


@pytest.mark.filterwarnings("ignore:.*has brackets in it")
@pytest.mark.parametrize("kind", ["trees", "table"])
def test_markup_stays_text_in_a_browser(kind, tmp_path):
    brackets = tmp_path / "<i>.ptb"
    brackets.write_text("".join(f"({text} {text})\n" for text in HOSTILE))
    conllu = tmp_path / "words.conllu"
    line = "# sent_id = {0}\n1\t{0}\t_\t{0}\t_\t_\t0\t{0}\t_\t_\n\n"
    conllu.write_text("".join(map(line.format, HOSTILE)))
    fields = {HOSTILE[0]: "."} if kind == "table" else None
    page = arbdb.open([brackets, conllu]).render(
        "//*[text()][not(*)]", "html", fields, tally=kind == "table", with_document=True
    )
    tree = in_browser(page, tmp_path)
    assert texts(tree, "title") == {"Results"}
    assert not any(texts(tree, name) for name in ["script", "img", "i"])
    if kind == "table":
        assert texts(tree, "td") >= {*HOSTILE, str(brackets)} and HOSTILE[0] in texts(tree, "th")
    else:
        assert texts(tree, "mark") == set(HOSTILE)
        assert texts(tree, "small") == {*HOSTILE, str(brackets), str(conllu)}
        # A drawing cuts a long label.
        assert {text[:30] for text in texts(tree, "text")} == {text[:30] for text in HOSTILE}
