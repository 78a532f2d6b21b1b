//! Writing a field so that a spreadsheet neither splits it nor runs it.

use super::number::{NumberFault, NumberParser};
use super::text;

/// Whether a spreadsheet would run this text. A signed number is safe.
fn is_formula(field: &[u8]) -> bool {
    let is_number = || match NumberParser::default().read(field) {
        Ok(number) => number.value.to_f64().is_finite(),
        Err(fault) => fault == NumberFault::Ambiguous,
    };
    field.starts_with(b"\t") || text(field).starts_with(['=', '+', '-', '@']) && !is_number()
}

/// Appends a field, in quotes if it needs them, and behind an apostrophe if it looks like a formula.
pub fn push_field(out: &mut Vec<u8>, field: &[u8], delimiter: u8) {
    if field.iter().all(|&byte| byte.is_ascii_alphanumeric() || byte == b'.') {
        return out.extend_from_slice(field);
    }
    // A spreadsheet may split at any of these, whichever this file uses.
    let splits = |part: &[u8]| is_formula(part) || part.trim_ascii_start().starts_with(b"\"");
    let hides_formula = field.split(|byte| b",;\t".contains(byte)).skip(1).any(splits);
    let quoted =
        hides_formula || field.iter().any(|&byte| byte == delimiter || b"\"\n\r".contains(&byte));
    if quoted {
        return push_quoted(out, field);
    }
    out.extend(is_formula(field).then_some(b'\''));
    out.extend_from_slice(field);
}

/// The same, always in quotes.
pub fn push_quoted(out: &mut Vec<u8>, field: &[u8]) {
    out.push(b'"');
    out.extend(is_formula(field).then_some(b'\''));
    for &byte in field {
        out.extend(std::iter::repeat_n(byte, 1 + usize::from(byte == b'"')));
    }
    out.push(b'"');
}

/// A label as a part of a printed box. It is escaped as a field is, and stays on one line.
pub fn printed_label(label: &str) -> String {
    let mut field = Vec::new();
    push_field(&mut field, label.as_bytes(), b'\t');
    String::from_utf8_lossy(&field).replace('\n', "\\n").replace('\r', "\\r").replace('\t', "\\t")
}

/// The opposite of `printed_label`.
pub fn label_in(printed: &str) -> String {
    let label = match printed.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(inside) => inside
            .replace("\"\"", "\"")
            .replace("\\n", "\n")
            .replace("\\r", "\r")
            .replace("\\t", "\t"),
        None => printed.into(),
    };
    label.strip_prefix('\'').filter(|rest| is_formula(rest.as_bytes())).unwrap_or(&label).into()
}
