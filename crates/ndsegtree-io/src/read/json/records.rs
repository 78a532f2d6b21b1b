//! Finding the records in a JSON text.

use std::ops::ControlFlow;

use anyhow::{Error, Result, anyhow, ensure};
use jiter::{Jiter, JiterError, JiterErrorType, JsonErrorType, LinePosition, Peek};

use crate::read::input::Input;
use crate::read::unpacked;

pub const MOST_DEPTH: usize = 64;

/// Python writes NaN and the infinities as bare words, which JSON does not have.
fn parser_of(json: &[u8]) -> Jiter<'_> {
    Jiter::new(json).with_allow_inf_nan()
}

pub fn too_deep() -> Error {
    anyhow!("the JSON is nested deeper than the limit of {MOST_DEPTH} levels")
}

/// Words a parser's error for the user. Any other error stays as it is.
fn explained(error: Error, json: &[u8]) -> Error {
    match error.downcast_ref::<JiterError>() {
        Some(JiterError {
            error_type: JiterErrorType::JsonError(JsonErrorType::RecursionLimitExceeded),
            ..
        }) => too_deep(),
        Some(JiterError { error_type, index }) => {
            anyhow!("the JSON is damaged: {error_type} at {}", LinePosition::find(json, *index))
        }
        None => error,
    }
}

/// Whether some text, which may stop anywhere, is JSON or is meant to be.
pub fn starts_as_json(start: &[u8]) -> bool {
    let [first @ (b'{' | b'['), rest @ ..] = start.trim_ascii_start() else { return false };
    let opens_plainly =
        matches!((first, rest.trim_ascii_start()), (b'{', [b'"', ..]) | (b'[', [b'{' | b'[', ..]));
    let mut parser = parser_of(start);
    let first_fault = || std::iter::repeat_with(|| parser.next_skip()).find_map(Result::err);
    opens_plainly || { first_fault }().is_some_and(|fault| fault.index >= start.len())
}

/// All of an input, if it is UTF-8 and within the limits.
pub fn read_whole(input: &mut Input) -> Result<Vec<u8>> {
    let json = unpacked::read_all(input)?;
    ensure!(str::from_utf8(&json).is_ok(), "the JSON is not UTF-8: name its --encoding");
    Ok(json)
}

/// The key and the text of each member, if a text is one object and nothing more.
pub fn members(json: &[u8]) -> Result<Option<Vec<(String, &[u8])>>> {
    let (mut parser, mut members) = (parser_of(json), Vec::new());
    let mut read = || {
        if parser.peek()? != Peek::Object {
            return Ok(false);
        }
        let mut key = parser.known_object()?.map(str::to_owned);
        while let Some(name) = key {
            let kind = parser.peek()?;
            let start = parser.current_index();
            parser.known_skip(kind)?;
            members.push((name, parser.slice_to_current(start)));
            key = parser.next_key()?.map(str::to_owned);
        }
        Ok(parser.finish().is_ok())
    };
    let is_one_object = read().map_err(|error: Error| explained(error, json))?;
    Ok(is_one_object.then_some(members))
}

/// Calls `visit` on each record until it breaks. It must read the record, whose first byte it is given.
/// Each value of the text is a record, unless it is a list of them.
#[inline]
pub fn for_each_record<'j>(
    json: &'j [u8],
    mut visit: impl FnMut(&mut Jiter<'j>, Peek) -> Result<ControlFlow<()>>,
) -> Result<ControlFlow<()>> {
    let (mut parser, mut count) = (parser_of(json), 0);
    let mut visit = |parser: &mut Jiter<'j>, start: Peek| {
        count += 1;
        visit(parser, start).map_err(|error| match error.is::<JiterError>() {
            true => error,
            false => error.context(format!("record {count}")),
        })
    };
    let mut read = || {
        // Only the end of the text has no first byte.
        while let Ok(start) = parser.peek() {
            let inside = || json[parser.current_index() + 1..].trim_ascii_start().first();
            let is_list = start == Peek::Array && matches!(inside(), Some(b'{' | b'[' | b']'));
            let mut next = if is_list { parser.known_array()? } else { Some(start) };
            while let Some(start) = next {
                if visit(&mut parser, start)?.is_break() {
                    return Ok(ControlFlow::Break(()));
                }
                next = if is_list { parser.array_step()? } else { None };
            }
        }
        Ok(ControlFlow::Continue(()))
    };
    read().map_err(|error| explained(error, json))
}
