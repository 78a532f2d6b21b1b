//! The entries of `--where`.

use std::cmp::Ordering;

use anyhow::{Context, Result};
use ndsegtree_any::Scalar;
use ndsegtree_axes::time::{self, Moment};

use crate::options::WHERE;
use crate::text::number;

#[derive(Clone, Copy)]
pub enum Limit {
    Number(Scalar),
    Time(Moment),
}

/// A value that a field is to equal, and the number and the time that it reads as.
#[derive(Clone)]
pub struct Wanted {
    pub text: String,
    pub number: Option<Scalar>,
    pub time: Option<Moment>,
}

impl Wanted {
    pub fn new(text: &str, dates: &time::Reader) -> Self {
        let number = number::typed(text).ok().map(|number| number.value);
        Self { text: text.into(), number, time: dates.read_typed(text).ok() }
    }
}

#[derive(Clone)]
pub enum Test {
    OneOf(Vec<Wanted>),
    Not(Wanted),
    /// `accepts` says whether a field's order beside the limit will do. `entry` is what the user wrote.
    Order {
        accepts: fn(Ordering) -> bool,
        limit: Limit,
        entry: String,
    },
}

/// A column's name, an operator and a value.
fn split<'a>(
    entry: &'a str,
    has_title: &dyn Fn(&str) -> bool,
) -> Option<(&'a str, &'a str, &'a str)> {
    let operator = match entry.find('=') {
        // A column's own name may end as an operator starts.
        Some(at) if entry[..at].ends_with(['<', '>', '!']) && !has_title(&entry[..at]) => {
            at - 1..at + 1
        }
        Some(at) => at..at + 1,
        None => entry.find(['<', '>']).map(|at| at..at + 1)?,
    };
    Some((entry[..operator.start].trim(), &entry[operator.clone()], entry[operator.end..].trim()))
}

/// A column's name, and what it must pass.
pub fn parse<'a>(
    entry: &'a str,
    dates: &time::Reader,
    has_title: &dyn Fn(&str) -> bool,
) -> Result<(&'a str, Test)> {
    let (name, operator, value) = split(entry, has_title).with_context(|| {
        format!("{WHERE} {entry:?} is not COL=VALUE, or a comparison such as 'score>=0.5'")
    })?;
    let wanted = Wanted::new(value, dates);
    let accepts = match operator {
        "=" => return Ok((name, Test::OneOf(vec![wanted]))),
        "!=" => return Ok((name, Test::Not(wanted))),
        "<" => Ordering::is_lt,
        "<=" => Ordering::is_le,
        ">" => Ordering::is_gt,
        _ => Ordering::is_ge,
    };
    let number = wanted.number.filter(|number| !number.to_f64().is_nan());
    let limit = number.map(Limit::Number).or(wanted.time.map(Limit::Time));
    let limit = limit.with_context(|| {
        format!("{WHERE} {entry:?}: {operator} needs a number, or a date such as 2025-07-31")
    })?;
    Ok((name, Test::Order { accepts, limit, entry: entry.into() }))
}
