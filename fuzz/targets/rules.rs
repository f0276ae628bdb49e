//! Any text compiles, or gets an error that says where.

#![no_main]

use arbdb_syntax::{Namespaces, looks_like_rules, rules};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    looks_like_rules(&text);
    // The length picks the options, so that a plain program is a seed.
    let namespaces =
        Namespaces { bindings: vec![("p".into(), "urn:p".into())], strict: bytes.len() % 4 == 1 };
    let select = if bytes.len() % 4 == 2 { vec!["A".into(), "B".into()] } else { Vec::new() };
    match rules::compile("fuzz", &text, &select, &namespaces) {
        Ok(compiled) => {
            assert_eq!(compiled.names.len(), compiled.program.selected.len());
            std::hint::black_box(compiled.program.to_string());
        }
        Err(error) => assert!(!select.is_empty() || error.position().is_some(), "{error}"),
    }
});
