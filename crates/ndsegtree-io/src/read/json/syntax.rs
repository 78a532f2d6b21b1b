//! What every reader of JSON needs: a parser, and words for its errors.

use std::fmt::Display;

use anyhow::{Error, Result, anyhow};
use jiter::{Jiter, JiterError, JiterErrorType, JsonErrorType, LinePosition, Peek};

use crate::axes::advice::not_utf8;
use crate::memory;

pub const MOST_DEPTH: usize = 64;

/// Python writes NaN and the infinities as bare words, which JSON does not have.
pub fn parser_of(json: &[u8]) -> Jiter<'_> {
    Jiter::new(json).with_allow_inf_nan()
}

pub fn too_deep() -> Error {
    anyhow!("the JSON is nested deeper than the limit of {MOST_DEPTH} levels")
}

/// The error for a fault at a place in a text.
pub fn damaged(fault: impl Display, json: &[u8], place: usize) -> Error {
    anyhow!("the JSON is damaged: {fault} at {}", LinePosition::find(json, place))
}

/// Words the error of a parser that began at `start` in a text.
pub fn explained(error: JiterError, json: &[u8], start: usize) -> Error {
    match error.error_type {
        JiterErrorType::JsonError(JsonErrorType::RecursionLimitExceeded) => too_deep(),
        JiterErrorType::JsonError(JsonErrorType::InvalidUnicodeCodePoint)
            if str::from_utf8(json).is_err() =>
        {
            anyhow!("the JSON {}", not_utf8())
        }
        fault => damaged(fault, json, start + error.index),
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

/// The key and the text of each member of an object.
pub type Members<'j> = Vec<(String, &'j [u8])>;

/// `None` unless a text is one object and nothing more.
pub fn members(json: &[u8]) -> Result<Option<Members<'_>>> {
    const MEMBER_BYTES: usize = 160;
    let (mut parser, mut members, mut room) = (parser_of(json), Vec::new(), Ok(()));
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
            room = memory::check_growth(members.len(), MEMBER_BYTES);
            key = parser.next_key()?.map(str::to_owned).filter(|_| room.is_ok());
        }
        Ok(parser.finish().is_ok())
    };
    let is_one_object = read().map_err(|error| explained(error, json, 0))?;
    room.map(|()| is_one_object.then_some(members))
}

/// The text of an object's member.
pub fn member<'j>(members: &Members<'j>, key: &str) -> Option<&'j [u8]> {
    members.iter().find(|(own, _)| own == key).map(|&(_, text)| text)
}

/// The text of each item of a list.
pub fn items(json: &[u8]) -> Result<Vec<&[u8]>> {
    let (mut parser, mut items) = (parser_of(json), Vec::new());
    let explain = |error| explained(error, json, 0);
    let mut next = parser.next_array().map_err(explain)?;
    while let Some(kind) = next {
        let start = parser.current_index();
        parser.known_skip(kind).map_err(explain)?;
        memory::push(&mut items, parser.slice_to_current(start))?;
        next = parser.array_step().map_err(explain)?;
    }
    Ok(items)
}
