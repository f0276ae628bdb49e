//! A column of a whole record, as one string: a value of [`ValueType::Flat`]. So a record is built,
//! sorted and written with no allocation for its parts, and equal records have equal strings.
//!
//! ```text
//! value  = scalar | list | struct
//! scalar = its length, its text          or only its text, if it is the whole column
//! list   = the number of its items, value*
//! struct = (a member's number from 1, value)*, 0      in order, without those that it lacks
//! ```
//!
//! The type tells which comes. The text of a scalar that is no string is trimmed, and is empty for
//! null. Whole numbers have six bits to a byte, so that all of it is UTF-8.

use crate::types::{Column, ValueType};

const MORE: u8 = 0x40;

#[inline]
pub fn put_whole(mut number: usize, out: &mut Vec<u8>) {
    while number >= usize::from(MORE) {
        out.push(number as u8 & (MORE - 1) | MORE);
        number >>= 6;
    }
    out.push(number as u8);
}

/// Makes a scalar of the text that follows the spare byte at `start`.
#[inline]
pub fn close_scalar(start: usize, out: &mut Vec<u8>) {
    let end = out.len();
    let len = end - start - 1;
    if len < usize::from(MORE) {
        out[start] = len as u8;
        return;
    }
    put_whole(len, out);
    let more = out.len() - end - 1;
    let mut prefix = [0; 11];
    prefix[..=more].copy_from_slice(&out[end..]);
    out.copy_within(start + 1..end, start + 1 + more);
    out[start..=start + more].copy_from_slice(&prefix[..=more]);
    out.pop();
}

/// A scalar as JSON has it: dates and times are their text.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scalar<'a> {
    Null,
    Boolean(bool),
    Integer(i64),
    Number(f64),
    String(&'a str),
}

/// Reads a flat value from its start. On a damaged one it gives nonsense, and comes to an end.
pub struct Reader<'a> {
    rest: &'a str,
    is_scalar: bool,
}

impl<'a> Reader<'a> {
    /// `ty` is what lies within the column's [`ValueType::Flat`].
    #[inline]
    pub fn new(flat: &'a str, ty: &ValueType) -> Self {
        Self { rest: flat, is_scalar: !matches!(ty, ValueType::List(_) | ValueType::Struct(_)) }
    }

    #[inline]
    fn whole(&mut self) -> usize {
        let mut number = 0;
        for (at, byte) in self.rest.bytes().take(10).enumerate() {
            number |= u64::from(byte & (MORE - 1)) << (6 * at);
            if byte < MORE {
                self.rest = &self.rest[at + 1..];
                return number as usize;
            }
        }
        self.rest = "";
        0
    }

    /// Takes the start of a list: the number of its items.
    #[inline]
    pub fn items(&mut self) -> usize {
        self.whole().min(self.rest.len())
    }

    /// Takes the start of a struct's next member, or its end. Gives the member and its place.
    #[inline]
    pub fn member<'c>(&mut self, members: &'c [Column]) -> Option<(usize, &'c Column)> {
        let place = self.whole().checked_sub(1)?;
        Some((place, members.get(place)?))
    }

    /// Takes a scalar, as text.
    #[inline]
    pub fn text(&mut self) -> &'a str {
        let len = if self.is_scalar { self.rest.len() } else { self.whole() };
        let (text, rest) = self.rest.split_at_checked(len).unwrap_or_default();
        self.rest = rest;
        text
    }

    /// The text of the scalar that lies at `places`, one in each struct from `ty` down.
    pub fn find(mut self, ty: &ValueType, places: &[usize]) -> Option<&'a str> {
        let (ValueType::Struct(members), [wanted, within @ ..]) = (ty, places) else {
            return Some(self.text());
        };
        loop {
            let (place, member) = self.member(members)?;
            if place == *wanted {
                return self.find(&member.ty, within);
            }
            self.skip(&member.ty);
        }
    }

    fn skip(&mut self, ty: &ValueType) {
        match ty {
            ValueType::List(item) => (0..self.items()).for_each(|_| self.skip(item)),
            ValueType::Struct(members) => {
                while let Some((_, member)) = self.member(members) {
                    self.skip(&member.ty);
                }
            }
            _ => _ = self.text(),
        }
    }

    /// Takes a scalar of type `ty`.
    pub fn scalar(&mut self, ty: &ValueType) -> Scalar<'a> {
        match (self.text(), ty) {
            ("", _) if !ty.is_string() => Scalar::Null,
            (text, ValueType::Boolean) => Scalar::Boolean(text == "true"),
            (text, ValueType::Integer) => text.parse().map_or(Scalar::Null, Scalar::Integer),
            (text, ValueType::Number) => text.parse().map_or(Scalar::Null, Scalar::Number),
            (text, _) => Scalar::String(text),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scalars_of_any_length_come_back() {
        let texts = [0, 1, 31, 32, 2047, 2048, 200_000].map(|len| "é".repeat(len));
        let mut bytes = Vec::new();
        put_whole(texts.len(), &mut bytes);
        for text in &texts {
            let start = bytes.len();
            bytes.push(0);
            bytes.extend(text.bytes());
            close_scalar(start, &mut bytes);
        }
        let flat = String::from_utf8(bytes).unwrap();
        let mut reader = Reader::new(&flat, &ValueType::List(ValueType::Text.into()));
        assert_eq!(Vec::from_iter((0..reader.items()).map(|_| reader.text())), texts);
    }
}
