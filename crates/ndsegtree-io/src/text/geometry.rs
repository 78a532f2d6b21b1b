//! Telling a field of geometry from any other, by its start.

/// The words that a shape in WKT starts with. A word for several such shapes has `MULTI` in front.
const WKT_WORDS: [&str; 4] = ["POINT", "LINESTRING", "POLYGON", "GEOMETRYCOLLECTION"];
/// The hex digits of the shortest shape in WKB.
const LEAST_HEX_DIGITS: usize = 18;

/// A column is no longer looked at for shapes after this many fields that are none.
const MOST_FIELDS_OF_NO_SHAPE: usize = 50;

/// Whether shapes are half of some first fields of a column, unless it has none. `are_shapes` has an item for each field
/// that is not missing.
pub fn is_column_of_shapes<E>(
    are_shapes: impl Iterator<Item = Result<bool, E>>,
) -> Result<Option<bool>, E> {
    let (mut shapes, mut others) = (0, 0);
    for is_shape in are_shapes {
        match is_shape? {
            true => shapes += 1,
            false => others += 1,
        }
        if shapes >= others || others == MOST_FIELDS_OF_NO_SHAPE {
            return Ok(Some(shapes >= others));
        }
    }
    Ok((others > 0).then_some(false))
}

/// The way that a shape is written.
#[derive(Clone, Copy, PartialEq)]
pub enum Notation {
    Wkb,
    HexWkb,
    Wkt,
    GeoJson,
}

pub fn without_prefix<'a>(text: &'a [u8], prefix: &str) -> Option<&'a [u8]> {
    let (start, rest) = text.split_at_checked(prefix.len())?;
    start.eq_ignore_ascii_case(prefix.as_bytes()).then_some(rest)
}

/// The digits of WKB in hex, without the mark that a database puts in front of bytes.
pub fn hex_digits(text: &[u8]) -> &[u8] {
    without_prefix(text, "\\x").or(without_prefix(text, "0x")).unwrap_or(text)
}

fn starts_as_hex(text: &[u8]) -> bool {
    let digits = hex_digits(text).get(..LEAST_HEX_DIGITS).unwrap_or_default();
    // The order of bytes comes first, and then a type from 1 to 7, or that and some thousands.
    let has_type = matches!(
        digits,
        [b'0', b'1', _, _, b'0', _, b'0', b'0', _, b'0', ..]
            | [b'0', b'0', _, b'0', b'0', b'0', b'0', ..]
    );
    has_type && digits.iter().all(u8::is_ascii_hexdigit)
}

fn starts_as_wkt(text: &[u8]) -> bool {
    let single = without_prefix(text, "MULTI").unwrap_or(text);
    let Some(rest) = WKT_WORDS.iter().find_map(|word| without_prefix(single, word)) else {
        return without_prefix(text, "SRID=").is_some();
    };
    let rest = ["Z", "M"]
        .iter()
        .fold(rest.trim_ascii_start(), |rest, letter| without_prefix(rest, letter).unwrap_or(rest));
    ["(", "EMPTY"].iter().any(|start| without_prefix(rest.trim_ascii_start(), start).is_some())
}

fn has(text: &[u8], part: &str) -> bool {
    memchr::memmem::find(text, part.as_bytes()).is_some()
}

/// How a field is written, if it holds a shape.
pub fn notation_of(field: &[u8]) -> Option<Notation> {
    match field.trim_ascii() {
        _ if matches!(field, [0 | 1, ..]) => Some(Notation::Wkb),
        text @ [b'{', ..] => {
            (has(text, "\"coordinates\"") || has(text, "\"geometr")).then_some(Notation::GeoJson)
        }
        text if starts_as_hex(text) => Some(Notation::HexWkb),
        text => starts_as_wkt(text).then_some(Notation::Wkt),
    }
}

/// Whether a field holds a shape, and no delimiter has cut that short.
pub fn is_whole_shape(field: &[u8]) -> bool {
    let count = |bracket: u8| memchr::memchr_iter(bracket, field).count();
    notation_of(field).is_some() && count(b'(') == count(b')') && count(b'{') == count(b'}')
}

/// Whether a shape starts anywhere in some text.
pub fn may_hold_shapes(text: &[u8]) -> bool {
    let starts_field =
        |at: &usize| at.checked_sub(1).is_none_or(|before| !text[before].is_ascii_alphanumeric());
    let starts_shape = |at: usize| match text[at].to_ascii_uppercase() {
        b'0' => starts_as_hex(&text[at..]),
        b'P' | b'L' | b'M' | b'G' => starts_as_wkt(&text[at..]),
        _ => false,
    };
    has(text, "coordinates\"") || (0..text.len()).filter(starts_field).any(starts_shape)
}
