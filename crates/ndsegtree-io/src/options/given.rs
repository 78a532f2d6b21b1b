//! What a user gives for an option, before it has its type.

use std::fmt;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use ndsegtree_any::Scalar;
use ndsegtree_axes::time::{self, Moment};

use crate::error::ErrorKind;
use crate::text::number::{self, ParsedNumber};

/// The command gives text, and lists of it. Python gives its own objects as well.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Given {
    #[default]
    Nothing,
    Bool(bool),
    Number(Scalar),
    Text(String),
    /// A path that is not Unicode.
    Path(PathBuf),
    Time(Moment),
    /// A length of time, in seconds.
    Duration(f64),
    List(Vec<Given>),
    /// A key of a dict, and its value.
    Entry(Box<[Given; 2]>),
    /// The start and the end of a slice.
    Slice(Box<[Given; 2]>),
}

impl From<&str> for Given {
    fn from(text: &str) -> Self {
        Self::Text(text.trim().into())
    }
}

impl fmt::Display for Given {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Nothing => Ok(()),
            Self::Bool(is_true) => f.write_str(if *is_true { "yes" } else { "no" }),
            Self::Number(number) => number.compact().fmt(f),
            Self::Text(text) => f.write_str(text.trim()),
            Self::Path(path) => path.display().fmt(f),
            Self::Time(moment) => moment.fmt(f),
            Self::Duration(seconds) => write!(f, "{seconds}s"),
            Self::List(items) => {
                f.write_str(&Vec::from_iter(items.iter().map(Self::to_string)).join(","))
            }
            Self::Entry(entry) => write!(f, "{}={}", entry[0], entry[1]),
            Self::Slice(ends) => write!(f, "{}..{}", ends[0], ends[1]),
        }
    }
}

impl Given {
    /// A float, which is taken as an integer if it is whole.
    pub fn of_real(number: f64) -> Self {
        Self::Number(ParsedNumber::of_real(number).value)
    }

    pub fn is_blank(&self) -> bool {
        matches!(self, Self::Text(text) if text.trim().is_empty()) || *self == Self::Nothing
    }

    /// The error for a value of another kind than is `wanted`.
    pub fn wrong_type(&self, wanted: &str) -> anyhow::Error {
        ErrorKind::WrongType.error(format!("{:.60?} is not {wanted}", self.to_string()))
    }

    /// The items of a list, or the parts of a text that has some marks between them. Anything else is one item.
    pub fn items(self, marks: &[char]) -> Vec<Self> {
        match self {
            Self::Nothing => vec![],
            Self::List(items) => items,
            Self::Text(text) => text.split(marks).map(|part| Self::Text(part.into())).collect(),
            other => vec![other],
        }
    }

    pub fn number(&self) -> Result<Scalar> {
        match self {
            Self::Number(number) => Ok(*number),
            Self::Text(text) => Ok(number::typed(text)?.value),
            _ => Err(self.wrong_type("a number")),
        }
    }

    /// Two numbers: a pair of them, or the text `LO:HI`.
    pub fn pair(&self) -> Result<[f64; 2]> {
        let ends = match self {
            Self::List(items) => items.clone().try_into().ok(),
            Self::Text(text) => text.split_once(':').map(|(lo, hi)| [lo.into(), hi.into()]),
            _ => None,
        };
        let [lo, hi]: [Self; 2] = ends.with_context(|| {
            format!("{:.60?} is not LO:HI, a pair of numbers", self.to_string())
        })?;
        Ok([lo.number()?.to_f64(), hi.number()?.to_f64()])
    }

    /// A time. Text is read as a user types it, and a duration counts from midnight.
    pub fn moment(&self, dates: &time::Reader) -> Result<Moment, time::Fault> {
        match self {
            Self::Time(moment) => Ok(*moment),
            Self::Duration(seconds) => {
                Moment::of_time_of_day((seconds * 1e6).round() as i128 * 1000)
            }
            other => dates.read_typed(&other.to_string()),
        }
    }

    /// The seconds in a width of time.
    pub fn width(&self) -> Result<i64> {
        let Self::Duration(seconds) = *self else { return Ok(time::width(&self.to_string())?) };
        ensure!(seconds >= 1.0 && seconds.fract() == 0.0, "{self} is not a width of whole seconds");
        Ok(seconds as i64)
    }
}
