//! Markdown tables, and the figures in them.

use crate::measure::Run;

/// Prints a table under a heading. Its first `text_columns` columns align left, the others right.
pub fn print(title: &str, header: &[impl AsRef<str>], text_columns: usize, rows: &[Vec<String>]) {
    let line = |cells: Vec<String>| println!("| {} |", cells.join(" | "));
    println!("### {title}\n");
    line(header.iter().map(|cell| cell.as_ref().to_owned()).collect());
    line(
        (0..header.len())
            .map(|column| if column < text_columns { "---" } else { "--:" }.into())
            .collect(),
    );
    for row in rows {
        line(row.iter().map(|cell| cell.replace('|', "\\|")).collect());
    }
    println!();
}

/// Three significant digits, or a whole number with its thousands marked.
pub fn number(value: f64) -> String {
    match value {
        _ if value.is_nan() => "–".into(),
        0.0 => "0".into(),
        ..1.0 => format!("{value:.3}"),
        ..10.0 => format!("{value:.2}"),
        ..100.0 => format!("{value:.1}"),
        _ => whole(value.round() as u64),
    }
}

pub fn whole(value: u64) -> String {
    match value {
        ..1000 => value.to_string(),
        _ => format!("{},{:03}", whole(value / 1000), value % 1000),
    }
}

pub fn time(seconds: f64) -> String {
    if seconds < 1.0 {
        format!("{} ms", number(seconds * 1e3))
    } else {
        format!("{} s", number(seconds))
    }
}

pub fn memory(bytes: u64) -> String {
    format!("{} MiB", number(bytes as f64 / f64::from(1 << 20)))
}

pub fn megabytes(bytes: u64) -> String {
    format!("{} MB", number(bytes as f64 / 1e6))
}

/// A run's time and peak memory.
pub fn cost(run: &Run) -> String {
    format!("{}, {}", time(run.seconds), memory(run.peak_bytes))
}

pub fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}

pub fn verdict(met: bool) -> String {
    if met { "met" } else { "**missed**" }.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_are_rounded_for_reading() {
        assert_eq!(
            [0.0, 1.234, 56.78, 1_002_003.4].map(number),
            ["0", "1.23", "56.8", "1,002,003"]
        );
        assert_eq!([0.0021, 2.5].map(time), ["2.10 ms", "2.50 s"]);
        assert_eq!(number(geometric_mean(&[2.0, 8.0])), "4.00");
    }
}
