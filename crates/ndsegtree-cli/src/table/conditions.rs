//! The entries of `--where`.

use std::cmp::Ordering;

use anyhow::{Context, Result};
use ndsegtree::any::Scalar;
use ndsegtree::axis::time::{self, Moment};

use crate::number;

#[derive(Clone, Copy)]
pub enum Limit {
    Number(Scalar),
    Time(Moment),
}

#[derive(Clone)]
pub enum Test {
    OneOf(Vec<String>),
    Not(String),
    /// Whether a field's order beside a limit will do.
    Order(fn(Ordering) -> bool, Limit),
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
        format!("--where {entry:?} is not COL=VALUE, or a comparison such as 'score>=0.5'")
    })?;
    let accepts = match operator {
        "=" => return Ok((name, Test::OneOf(vec![value.into()]))),
        "!=" => return Ok((name, Test::Not(value.into()))),
        "<" => Ordering::is_lt,
        "<=" => Ordering::is_le,
        ">" => Ordering::is_gt,
        _ => Ordering::is_ge,
    };
    let number = number::typed(value).ok().map(|number| number.value);
    let number = number.filter(|number| !number.to_f64().is_nan()).map(Limit::Number);
    let limit = number.or_else(|| dates.read_typed(value).ok().map(Limit::Time));
    let limit = limit.with_context(|| {
        format!("--where {entry:?}: {operator} needs a number, or a date such as 2025-07-31")
    })?;
    Ok((name, Test::Order(accepts, limit)))
}
