//! Web pages. The Python package's tests compare the trees of broken ones with html5lib's.

use arbdb_base::{ErrorKind, Resources};
use arbdb_input::{Options, formats, import_temporary};

use crate::support::*;

fn html() -> Options {
    Options { format: Some(&formats::html::FORMAT), ..Options::default() }
}

#[track_caller]
fn body(source: impl AsRef<[u8]>) -> String {
    let whole = tree(source, &html());
    whole.split_once("body(").unwrap().1.strip_suffix("))").unwrap().into()
}

#[test]
fn tags_are_implied_and_moved() {
    assert_eq!(tree("", &html()), "html(head() body())");
    assert_eq!(
        tree("<!--a--><TITLE>&lt;b></title>", &html()),
        "!a html(head(title('<b>')) body())"
    );
    assert_eq!(body("<p>a<b>b<p>c</b>d\r\n"), "p('a' b('b')) p(b('c') 'd\n')");
    assert_eq!(body("x<table>y<td>z"), "'xy' table(tbody(tr(td('z'))))");
    assert_eq!(
        body("x<template><i>a</i></template><noscript><i>b"),
        "'x' template(i('a')) noscript(i('b'))"
    );
}

#[test]
fn names_are_lower_case_and_fit_xml() {
    assert_eq!(
        body("<svg viewBox=1 xmlns=u xmlns:xlink=v><foreignObject xlink:href=a>"),
        "svg(@viewbox=1 foreignobject(@xlink:href=a))"
    );
    assert_eq!(
        body("<a\"b @click=1 :click=2 _click=3 9=4 o:p=5>"),
        "a_b(@_click_1=1 @_click_2=2 @_click=3 @_9=4 @o:p=5)"
    );
}

#[test]
fn characters_fit_xml() {
    assert_eq!(
        body("<p a='1\x0C\x01'>x\x0Cy&#1;\u{ffff}\u{ff21}\t<!--\x1b--><i @b='\x02'>"),
        "p(@a=1 \u{fffd} 'x y\u{fffd}\u{fffd}\u{ff21}\t' !\u{fffd} i(@_b=\u{fffd}))"
    );
}

#[test]
fn encodings_are_told_as_by_a_browser() {
    let late = [b"<title>", &[b' '; 3000][..], b"</title><meta charset=koi8-r>\xC4\xC1"].concat();
    let wide: Vec<_> =
        "\u{feff}<meta charset=koi8-r>да".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for (source, text) in [
        (&b"caf\xE9 \x80"[..], "café €"),
        (b"caf\xE9", "café"),
        ("café".as_bytes(), "café"),
        (b"<meta charset=iso-8859-1>\x80\xC3\xA9", "€Ã©"),
        (b"<meta http-equiv=Content-Type content='text/html; charset=sjis'>\x8C\xA2", "犬"),
        (b"<meta charset=none><meta charset=utf-16>\xC3\xA9\xFF", "é\u{fffd}"),
        (b"<?xml version='1.0' encoding='koi8-r'?>\xC4\xC1", "да"),
        (&late, "да"),
        (&wide, "да"),
    ] {
        assert_eq!(body(source), format!("'{text}'"));
    }
}

#[test]
fn white_space_and_head() {
    let options = Options { strip_whitespace: true, ..html() };
    assert_eq!(
        tree("<p> </p><pre><b> </b></pre> ", &options),
        "html(head() body(p() pre(b(' '))))"
    );
    assert_eq!(
        tree("<title>a</title>b", &Options { head: Some(1), ..html() }),
        "html(head(title('a')))"
    );
}

#[test]
fn a_folder_gives_its_pages() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["a.html", "b.HTM", "c.xhtml", "d.php", "sitemap.xml"] {
        write(folder.path(), name, "<p>text");
    }
    let count = |include: &[&str]| {
        let options =
            Options { include: include.iter().map(|glob| glob.to_string()).collect(), ..html() };
        load_path(folder.path(), &options).unwrap().documents()
    };
    assert_eq!([count(&[]), count(&["*.php"]), count(&["*"])], [3, 1, 5]);
}

#[test]
fn an_error_in_a_page_names_the_flag() {
    assert_says(&refusal("<!doctype html><p>", &Options::default()), "--format html");
    let other = refusal("<a><b></a>", &Options::default());
    assert!(!other.to_string().contains("html"), "{other}");
}

#[test]
fn limits() {
    let resources = Resources { memory: 1 << 20, ..threads(1) };
    let unclosed: String = (0..2000).map(|number| format!("<b id={number}>")).collect();
    for (page, words) in [
        (" ".repeat(17 << 20), "16 MiB"),
        (format!("<p>{unclosed}{}", "<p>a".repeat(2000)), "unclosed tags"),
    ] {
        let error = import_temporary(&[bytes(page)], &html(), &resources).err().unwrap();
        assert_eq!(error.kind(), ErrorKind::Limit);
        assert_says(&error, words);
    }
}
