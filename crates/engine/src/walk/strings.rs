//! The functions of XPath that need no tree.

pub const SPACES: [char; 4] = [' ', '\t', '\r', '\n'];

/// Rounds halves up, and keeps the sign of a zero.
pub fn round(number: f64) -> f64 {
    let floor = number.floor();
    if number - floor >= 0.5 { (floor + 1.0).copysign(number) } else { floor }
}

pub fn substring(text: &str, start: f64, length: Option<f64>) -> &str {
    let start = round(start);
    let end = length.map_or(f64::INFINITY, |length| start + round(length));
    if start.is_nan() || end.is_nan() {
        return "";
    }
    // The casts saturate, and so clip to the text.
    let (skipped, through) = ((start - 1.0) as usize, (end - 1.0) as usize);
    let offset = |text: &str, chars| text.char_indices().nth(chars).map_or(text.len(), |c| c.0);
    let rest = &text[offset(text, skipped)..];
    &rest[..offset(rest, through.saturating_sub(skipped))]
}

pub fn normalize_space(text: &str) -> String {
    let mut normal = String::with_capacity(text.len());
    for word in text.split(SPACES).filter(|word| !word.is_empty()) {
        if !normal.is_empty() {
            normal.push(' ');
        }
        normal.push_str(word);
    }
    normal
}

pub fn translate(text: &str, from: &str, to: &str) -> String {
    let mut to = to.chars();
    let mut map: Vec<_> = from.chars().map(|c| (c, to.next())).collect();
    // The sort is stable, so the first mention of a character counts.
    map.sort_by_key(|pair| pair.0);
    map.dedup_by_key(|pair| pair.0);
    let image = |c| map.binary_search_by_key(&c, |pair| pair.0).map_or(Some(c), |at| map[at].1);
    text.chars().filter_map(image).collect()
}

pub fn is_sublanguage(own: &str, wanted: &str) -> bool {
    let own = own.to_lowercase();
    own.strip_prefix(&wanted.to_lowercase())
        .is_some_and(|rest| rest.is_empty() || rest.starts_with('-'))
}
