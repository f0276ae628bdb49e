//! Names and sizes, as the commands and Python both take them.

use std::path::{Path, PathBuf};

use crate::{Error, ErrorKind};

/// The default name: `dump.xml.gz` gives `dump.arb`, and the folder `dumps` gives `dumps.arb`.
pub fn default_output(input: &Path) -> crate::Result<PathBuf> {
    const PACKED: [&str; 10] =
        ["gz", "bz2", "xz", "lzma", "zst", "zstd", "lz4", "zip", "7z", "tar"];
    let unnamed = || {
        let message = format!("name the database for {} with -o DB.arb", input.display());
        Error::new(ErrorKind::Usage, message)
    };
    // A folder given as `.` or `..` has its name only in its full path.
    let mut path = match input.file_name() {
        Some(name) => input.with_file_name(name),
        None => input.canonicalize().map_err(|_| unnamed())?,
    };
    if !path.is_dir() {
        path = arbdb_input::first_volume_of(&path).unwrap_or(path);
        while path.extension().is_some_and(|end| PACKED.iter().any(|p| end.eq_ignore_ascii_case(p)))
        {
            path.set_extension("");
        }
        // In `part.001` or `wiki-2024.05` the end is part of the name.
        if path
            .extension()
            .is_some_and(|end| !end.as_encoded_bytes().iter().any(u8::is_ascii_digit))
        {
            path.set_extension("");
        }
    }
    if path.add_extension("arb") { Ok(path) } else { Err(unnamed()) }
}

/// Bytes, or a number with `K`, `M`, `G` or `T`, which are powers of 1024.
pub fn parse_size(text: &str) -> Result<usize, String> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let power = match unit.to_ascii_lowercase().as_str() {
        "" | "b" => Some(0),
        "k" | "kb" | "kib" => Some(1),
        "m" | "mb" | "mib" => Some(2),
        "g" | "gb" | "gib" => Some(3),
        "t" | "tb" | "tib" => Some(4),
        _ => None,
    };
    match (number.trim().parse::<f64>(), power) {
        (Ok(number), Some(power)) if number > 0.0 => Ok((number * 1024f64.powi(power)) as usize),
        _ => Err("expected a size such as 64M or 2G".into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn default_names() {
        for (input, output) in [
            ("a/dump.xml", "a/dump.arb"),
            ("dump.v2.xml.GZ", "dump.v2.arb"),
            ("dump.tar.xz", "dump.arb"),
            ("JMdict", "JMdict.arb"),
            ("part.001.gz", "part.001.arb"),
            ("src/", "src.arb"),
        ] {
            assert_eq!(default_output(Path::new(input)).unwrap(), Path::new(output));
        }
    }

    #[test]
    fn sizes() {
        assert_eq!(parse_size("256M"), Ok(256 << 20));
        assert_eq!(parse_size("1.5gib"), Ok(3 << 29));
        assert_eq!(parse_size("4096"), Ok(4096));
        assert!(["", "M", "-1K", "0", "3X"].iter().all(|text| parse_size(text).is_err()));
    }
}
