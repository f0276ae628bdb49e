//! The types that the text of a document can be read as, with nothing lost.

use crate::types::ValueType;

/// The digits that a double always keeps.
const DOUBLE_DIGITS: usize = 15;
const MICROS_A_DAY: i64 = 86_400_000_000;
/// The years 1 to 9999, as days since 1970. Python and Spark hold no others.
const DAYS: std::ops::Range<i64> = -719_162..2_932_897;

/// The narrowest type of some texts. Each is trimmed first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TextType {
    /// All are empty, and so fit any type. The column holds strings.
    Empty,
    Integer,
    /// Integers, of which some have too many digits for a double.
    LongInteger,
    Float,
    Boolean,
    Date,
    Timestamp,
    ZonedTimestamp,
    String,
}

impl TextType {
    /// A longer text is a string.
    pub const LONGEST: usize = 400;

    /// The type of `text`, which is trimmed.
    pub fn of(text: &[u8]) -> Self {
        match text {
            [] => Self::Empty,
            b"true" | b"false" => Self::Boolean,
            [b'0'..=b'9' | b'-', ..] if text.len() <= Self::LONGEST => Self::of_digits(text),
            _ => Self::String,
        }
    }

    fn of_digits(text: &[u8]) -> Self {
        if let Some(integer) = integer(text) {
            let is_short = integer.unsigned_abs() < 10_u64.pow(DOUBLE_DIGITS as u32);
            if is_short { Self::Integer } else { Self::LongInteger }
        } else if is_float(text) {
            Self::Float
        } else if date(text).is_some() {
            Self::Date
        } else {
            match timestamp(text) {
                Some((_, true)) => Self::ZonedTimestamp,
                Some((_, false)) => Self::Timestamp,
                None => Self::String,
            }
        }
    }

    /// The type that has the texts of both.
    #[must_use]
    pub fn or(self, other: Self) -> Self {
        match (self, other) {
            (Self::Empty, any) | (any, Self::Empty) => any,
            (Self::Integer, wider @ (Self::LongInteger | Self::Float))
            | (wider @ (Self::LongInteger | Self::Float), Self::Integer) => wider,
            _ if self == other => self,
            _ => Self::String,
        }
    }

    /// Whether its column holds any text as it is.
    pub fn is_string(self) -> bool {
        matches!(self, Self::Empty | Self::String)
    }

    /// Whether its column can hold `text`, which is trimmed.
    pub fn admits(self, text: &[u8]) -> bool {
        let widest = if self == Self::Integer { Self::LongInteger } else { self };
        self.is_string() || widest.or(Self::of(text)) == widest
    }

    /// The one spelling of the value of `text`, if this type has several.
    pub fn respell(self, text: &[u8]) -> Option<String> {
        match self {
            Self::Float => {
                let number: f64 = std::str::from_utf8(text).ok()?.parse().ok()?;
                // There is one zero.
                Some(format!("{:?}", number + 0.0))
            }
            Self::Timestamp | Self::ZonedTimestamp => {
                timestamp(text).map(|(micros, is_zoned)| spell_timestamp(micros, is_zoned))
            }
            _ => None,
        }
    }

    /// The type of its column.
    pub fn value_type(self) -> ValueType {
        match self {
            Self::Empty | Self::String => ValueType::Text,
            Self::Integer | Self::LongInteger => ValueType::Integer,
            Self::Float => ValueType::Number,
            Self::Boolean => ValueType::Boolean,
            Self::Date => ValueType::Date,
            Self::Timestamp => ValueType::Timestamp { is_zoned: false },
            Self::ZonedTimestamp => ValueType::Timestamp { is_zoned: true },
        }
    }
}

/// The whole number that stands for `text` in a column of `ty`, and has its order. Null has none.
#[inline]
pub fn ordinal(text: &[u8], ty: &ValueType) -> Option<i64> {
    match ty {
        ValueType::Integer => integer(text),
        ValueType::Date => date(text).map(i64::from),
        ValueType::Timestamp { .. } => timestamp(text).map(|(micros, _)| micros),
        ValueType::Boolean => (!text.is_empty()).then_some(i64::from(text == b"true")),
        _ => None,
    }
}

/// `0` or `-?[1-9][0-9]*`, in range.
#[inline]
fn integer(text: &[u8]) -> Option<i64> {
    let digits = text.strip_prefix(b"-").unwrap_or(text);
    if text != b"0" && !matches!(digits.first(), Some(b'1'..=b'9')) {
        return None;
    }
    // Downward, since the least integer has no opposite.
    let negated = digits.iter().try_fold(0_i64, |sum, &digit| {
        digit.is_ascii_digit().then_some(())?;
        sum.checked_mul(10)?.checked_sub(i64::from(digit - b'0'))
    })?;
    if digits.len() < text.len() { Some(negated) } else { negated.checked_neg() }
}

fn split_digits(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.iter().position(|byte| !byte.is_ascii_digit()).unwrap_or(text.len()))
}

/// Whether `text` is a number of JSON that a double gives back.
fn is_float(text: &[u8]) -> bool {
    let (whole, rest) = split_digits(text.strip_prefix(b"-").unwrap_or(text));
    let (fraction, exponent) = match rest {
        [b'.', rest @ ..] if rest.first().is_some_and(u8::is_ascii_digit) => split_digits(rest),
        _ => (&[][..], rest),
    };
    let digits = whole.iter().chain(fraction).skip_while(|&&digit| digit == b'0').count();
    if matches!(whole, [] | [b'0', _, ..]) || digits > DOUBLE_DIGITS {
        return false;
    }
    match exponent {
        [] if fraction.len() < 300 => true,
        [] | [b'e' | b'E', ..] => {
            let number = std::str::from_utf8(text).ok().and_then(|text| text.parse::<f64>().ok());
            number.is_some_and(|number| number.is_normal() || digits == 0)
        }
        _ => false,
    }
}

/// The number that `digits` spell, if it is below `bound`.
fn below(bound: i64, digits: &[u8]) -> Option<i64> {
    let add =
        |sum: i64, &digit: &u8| digit.is_ascii_digit().then(|| 10 * sum + i64::from(digit - b'0'));
    digits.iter().try_fold(0, add).filter(|&number| number < bound)
}

/// The days from 1970 to a date such as `2024-02-29`.
fn date(text: &[u8]) -> Option<i32> {
    let [_, _, _, _, b'-', _, _, b'-', _, _] = text else { return None };
    let year = below(10_000, &text[..4])?;
    let month = below(13, &text[5..7])?;
    let lengths = month_lengths(year);
    let (length, earlier) = lengths[..month as usize].split_last()?;
    let day = below(length + 1, &text[8..]).filter(|&day| day > 0 && year > 0)?;
    Some((new_year(year) + earlier.iter().sum::<i64>() + day - 1) as i32)
}

fn month_lengths(year: i64) -> [i64; 12] {
    let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    [31, 28 + i64::from(is_leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
}

/// The days from 1970 to the start of `year`.
fn new_year(year: i64) -> i64 {
    let years = year - 1;
    DAYS.start + 365 * years + years / 4 - years / 100 + years / 400
}

/// The inverse of [`timestamp`], with seconds, and in UTC if there is a zone.
fn spell_timestamp(micros: i64, is_zoned: bool) -> String {
    let days = micros.div_euclid(MICROS_A_DAY);
    let mut year = 1 + (days - DAYS.start) / 366;
    while new_year(year + 1) <= days {
        year += 1;
    }
    let mut day = days - new_year(year) + 1;
    let mut month = 1;
    for length in month_lengths(year) {
        if day <= length {
            break;
        }
        day -= length;
        month += 1;
    }
    let seconds = micros.rem_euclid(MICROS_A_DAY) / 1_000_000;
    let time = format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    let fraction = format!(".{:06}", micros.rem_euclid(1_000_000));
    let fraction = fraction.trim_end_matches(['0', '.']);
    format!("{year:04}-{month:02}-{day:02}T{time}{fraction}{}", if is_zoned { "Z" } else { "" })
}

/// The microseconds from 1970 to a time such as `2024-02-29T13:05:59.25+01:00`, and whether it has
/// a zone. If so, they count in UTC.
fn timestamp(text: &[u8]) -> Option<(i64, bool)> {
    let (day, time) = text.split_at_checked(10)?;
    let [b'T', h1, h2, b':', m1, m2, ref rest @ ..] = *time else { return None };
    let (seconds, fraction, zone) = match *rest {
        [b':', s1, s2, b'.', ref rest @ ..] => {
            let (fraction, zone) = split_digits(rest);
            (1..=6).contains(&fraction.len()).then_some(([s1, s2], fraction, zone))?
        }
        [b':', s1, s2, ref zone @ ..] => ([s1, s2], &[][..], zone),
        _ => (*b"00", &[][..], rest),
    };
    let minutes =
        |hours: [u8; 2], minutes: [u8; 2]| Some(60 * below(24, &hours)? + below(60, &minutes)?);
    let ahead = match *zone {
        [] | [b'Z'] => 0,
        [b'+' | b'-', h1, h2] => minutes([h1, h2], *b"00")?,
        [b'+' | b'-', h1, h2, b':', m1, m2] | [b'+' | b'-', h1, h2, m1, m2] => {
            minutes([h1, h2], [m1, m2])?
        }
        _ => return None,
    };
    let ahead = if zone.starts_with(b"-") { -ahead } else { ahead };
    let seconds = 60 * (minutes([h1, h2], [m1, m2])? - ahead) + below(60, &seconds)?;
    let micros = below(i64::MAX, fraction)? * 10_i64.pow(6 - fraction.len() as u32);
    let micros = i64::from(date(day)?) * MICROS_A_DAY + 1_000_000 * seconds + micros;
    DAYS.contains(&micros.div_euclid(MICROS_A_DAY)).then_some((micros, !zone.is_empty()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_text_has_the_type_that_gives_it_back() {
        use TextType::*;
        for (ty, texts) in [
            (Integer, "0 7 -12 999999999999999"),
            (LongInteger, "1000000000000000 9223372036854775807 -9223372036854775808"),
            (Float, "-0 0.5 1.50 2e-46 1E+3 0e999 0.000000000000000000001 12345678.9012345"),
            (Boolean, "true false"),
            (Date, "2024-02-29 0001-01-01 9999-12-31"),
            (Timestamp, "2024-02-29T13:05 2024-02-29T13:05:59 2024-02-29T13:05:59.123456"),
            (ZonedTimestamp, "2024-02-29T13:05Z 2024-02-29T13:05:59-0330 2024-02-29T00:00:00.5+01"),
            (String, "0501 37,77 +4 .5 5. 00.5 - 1e 1e+ 1e999 1e-320 NaN True 0x1 1.e3 1_0"),
            (String, "9223372036854775808 12345678.90123456 2023-02-29 0000-01-01 2024-00-10"),
            (String, "2024-01-00 2024-1-1 2024-01-01Z 2024-01-01T24:00 2024-01-01T23:59:60"),
            (String, "2024-01-01T10:00:00.1234567 2024-01-01T10:00:00. 0001-01-01T00:00+01:00"),
        ] {
            for text in texts.split(' ') {
                assert_eq!(TextType::of(text.as_bytes()), ty, "{text}");
            }
        }
        assert_eq!(Integer.or(Float), Float);
        assert_eq!(LongInteger.or(Float), String);
        assert!(Integer.admits(b"1000000000000000") && !Float.admits(b"1000000000000001"));
    }

    #[test]
    fn a_value_has_one_spelling() {
        for (text, spelling) in [
            ("1.50", "1.5"),
            ("-0", "0.0"),
            ("20E-47", "2e-46"),
            ("0001-01-01T00:00", "0001-01-01T00:00:00"),
            ("1969-12-31T23:59:50.0250", "1969-12-31T23:59:50.025"),
            ("2024-03-01T00:30+01", "2024-02-29T23:30:00Z"),
            ("9999-12-31T23:59:59.0Z", "9999-12-31T23:59:59Z"),
        ] {
            let text = text.as_bytes();
            assert_eq!(TextType::of(text).respell(text).unwrap(), spelling);
        }
    }

    #[test]
    fn times_count_from_1970() {
        assert_eq!(date(b"1970-01-01"), Some(0));
        assert_eq!(date(b"2000-03-01"), Some(11_017));
        assert_eq!(date(b"9999-12-31"), Some(DAYS.end as i32 - 1));
        assert_eq!(timestamp(b"1969-12-31T23:59:59.75"), Some((-250_000, false)));
        assert_eq!(timestamp(b"1970-01-01T00:00-01:30"), Some((5_400_000_000, true)));
    }
}
