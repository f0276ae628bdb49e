//! An SVG chart: a row for each query and a dot for each tool, on a logarithmic axis of time.

/// A time, which is only a lower bound if the run was ended.
pub struct Dot {
    pub seconds: f64,
    pub timed_out: bool,
}

/// Okabe and Ito's palette, which readers with colour blindness can tell apart.
const COLOURS: [&str; 7] =
    ["#d55e00", "#000000", "#0072b2", "#56b4e9", "#009e73", "#cc79a7", "#e69f00"];
const LEFT: f64 = 400.0;
const WIDTH: f64 = 520.0;
const TOP: f64 = 70.0;
const ROW: f64 = 20.0;
const LABEL_CHARACTERS: usize = 62;

/// Each row has a label and, for each of the `tools`, a dot or none.
pub fn draw(tools: &[&str], rows: &[(String, Vec<Option<Dot>>)]) -> String {
    let logs = || rows.iter().flat_map(|row| row.1.iter().flatten()).map(|dot| dot.seconds.log10());
    let low = logs().fold(-1.0, f64::min).floor();
    let high = logs().fold(0.0, f64::max).ceil();
    let x = |log: f64| LEFT + (log - low) / (high - low) * WIDTH;
    let (right, bottom) = (LEFT + WIDTH, TOP + ROW * rows.len() as f64);
    let circle = |x: f64, y: f64, tool: usize, hollow: bool| {
        let colour = COLOURS[tool % COLOURS.len()];
        let fill = if hollow { "none" } else { colour };
        format!(
            r#"<circle cx="{x:.1}" cy="{y}" r="4" fill="{fill}" stroke="{colour}" stroke-width="1.5"/>"#
        )
    };
    let text = |x: f64, y: f64, anchor: &str, text: &str| {
        let text = text.replace('&', "&amp;").replace('<', "&lt;");
        format!(r#"<text x="{x:.1}" y="{y}" text-anchor="{anchor}">{text}</text>"#)
    };

    let (width, height) = (right + 30.0, bottom + 25.0);
    let mut svg = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="11">"#
        ),
        format!(r#"<rect width="{width}" height="{height}" fill="white"/>"#),
        text(
            15.0,
            20.0,
            "start",
            "Time to count a query's results, warm cache. Left is faster; a hollow dot is a time-out.",
        ),
    ];
    for (tool, name) in tools.iter().enumerate() {
        let left = 20.0 + 130.0 * tool as f64;
        svg.extend([circle(left, 42.0, tool, false), text(left + 10.0, 46.0, "start", name)]);
    }
    for power in low as i32..=high as i32 {
        let at = x(f64::from(power));
        let label = if power < 0 {
            format!("{} ms", 10f64.powi(power + 3))
        } else {
            format!("{} s", 10f64.powi(power))
        };
        svg.push(format!(r##"<path d="M{at:.1} {}V{bottom}" stroke="#ccc"/>"##, TOP - ROW / 2.0));
        svg.push(text(at, bottom + 14.0, "middle", &label));
    }
    for (index, (label, dots)) in rows.iter().enumerate() {
        let y = TOP + ROW * index as f64;
        let mut short: String = label.chars().take(LABEL_CHARACTERS).collect();
        if short.len() < label.len() {
            short.push('…');
        }
        svg.push(text(LEFT - 12.0, y + 4.0, "end", &short));
        svg.push(format!(r##"<path d="M{LEFT} {y}H{right}" stroke="#eee"/>"##));
        for (tool, dot) in dots.iter().enumerate() {
            svg.extend(
                dot.as_ref().map(|dot| circle(x(dot.seconds.log10()), y, tool, dot.timed_out)),
            );
        }
    }
    svg.join("\n") + "\n</svg>\n"
}
