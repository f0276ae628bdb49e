//! Indentation, which is stored as a label and not as a value.

use crate::format::LabelId;

/// The longest indentation that becomes a label.
const MAX_INDENT: usize = 32;

/// The label for each [`indent_slot`], once there is one.
pub(super) type Indents = [LabelId; 4 * (MAX_INDENT + 1)];

/// A number for the first `len` of `bytes`, if they are an optional line feed and a few spaces, or
/// a few tabs.
#[inline(always)]
pub(super) fn indent_slot(bytes: &[u8], len: usize) -> Option<usize> {
    let (feed, rest) = match bytes[..len] {
        [b'\n'] => return Some(1),
        [b'\n', ..] => (1, &bytes[1..]),
        [b' ' | b'\t', ..] => (0, bytes),
        _ => return None,
    };
    let len = len - feed;
    let tabs = rest.first() == Some(&b'\t');
    let filler = if tabs { b'\t' } else { b' ' };
    let is_filled = match rest.first_chunk() {
        // A loop would end at a place that is hard to predict.
        Some(&window) if len <= size_of::<u128>() => {
            let others = u128::from_le_bytes(window) ^ u128::from_le_bytes([filler; _]);
            others.trailing_zeros() as usize >= 8 * len
        }
        _ => len <= MAX_INDENT && rest[..len].iter().all(|&byte| byte == filler),
    };
    is_filled.then_some(4 * len + 2 * usize::from(tabs) + feed)
}
