//! How an option is declared, read and named in a message.

use std::collections::HashMap;
use std::fmt;
use std::path::PathBuf;
use std::sync::{PoisonError, RwLock};

use anyhow::{Context, Result, anyhow, bail};
use ndsegtree_any::Scalar;

use super::given::Given;
use crate::error::ErrorKind;

/// How many values an option takes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Arity {
    /// None: it is on or off.
    Switch,
    One,
    /// One each time that it is given.
    Repeated,
    /// As `Repeated`, or several with commas between.
    List,
}

/// One of the few words that an option takes.
#[derive(Clone, Copy, Debug)]
pub struct Choice {
    pub name: &'static str,
    pub aliases: &'static [&'static str],
    pub help: &'static str,
}

/// The declaration of an option. In a message, it is shown as the front end spells it.
#[derive(Clone, Copy, Debug)]
pub struct Flag {
    pub name: &'static str,
    /// What stands for its value in the command's help.
    pub placeholder: &'static str,
    pub help: &'static str,
    pub arity: Arity,
    /// The words that it takes, or none if it takes other values.
    pub words: &'static [Choice],
}

/// How a front end writes an option, by itself or with a value.
type Spelling = fn(&Flag, Option<&str>) -> String;

static SPELLING: RwLock<Spelling> = RwLock::new(|flag, _| flag.name.into());

/// Sets how every later message of this process spells options.
pub fn set_spelling(spelling: Spelling) {
    *SPELLING.write().unwrap_or_else(PoisonError::into_inner) = spelling;
}

impl Flag {
    fn spelt(&self, value: Option<&str>) -> String {
        SPELLING.read().unwrap_or_else(PoisonError::into_inner)(self, value)
    }

    /// The option with a value, for a message.
    #[cold]
    pub fn with(&self, value: impl fmt::Display) -> String {
        self.spelt(Some(&value.to_string()))
    }
}

impl fmt::Display for Flag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.spelt(None))
    }
}

/// The start of the message for a value that its option cannot take.
#[derive(Debug)]
pub struct BadOption(String);

impl fmt::Display for BadOption {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// What the user gave for each option, by the option's name.
#[derive(Default)]
pub struct Arguments(pub HashMap<String, Given>);

impl Arguments {
    /// The value of an option, which is its type's default if the option was not given.
    pub(super) fn read<T: OptionType + Default>(&self, flag: Flag) -> Result<T> {
        match self.given(flag) {
            Some(given) => T::of(given).map_err(|error| self.refusal(flag, error)),
            None => Ok(T::default()),
        }
    }

    fn given(&self, flag: Flag) -> Option<Given> {
        match self.0.get(flag.name)? {
            Given::Nothing => None,
            Given::Number(number) if flag.arity == Arity::Switch => {
                Some(Given::Bool(number.to_f64() != 0.0))
            }
            given => Some(given.clone()),
        }
    }

    /// The error for an option whose type has refused its value.
    fn refusal(&self, flag: Flag, error: anyhow::Error) -> anyhow::Error {
        if flag.words.is_empty() || ErrorKind::of(&error).is_some() {
            return error.context(BadOption(flag.to_string()));
        }
        let choices = Vec::from_iter(flag.words.iter().map(|choice| format!("'{}'", choice.name)));
        let shown = self.0[flag.name].to_string();
        anyhow!(BadOption(format!("{flag} is {}, not {shown:.60?}", choices.join(" or "))))
    }
}

/// A type that an option can have.
pub trait OptionType: Sized {
    const ARITY: Arity = Arity::One;
    const WORDS: &[Choice] = &[];
    /// Whether the text of one value may have commas, so that they cannot divide a list of values.
    const HAS_COMMAS: bool = true;

    fn of(given: Given) -> Result<Self>;
}

/// Declares a group of options. Each has its help, its flag, its name with any placeholder, and then its member.
macro_rules! options {
    (
        $(#[doc = $about:literal])*
        pub struct $group:ident {
            $(
                $(#[doc = $help:literal])+
                $flag:ident = $name:literal $($placeholder:literal)? => $member:ident: $type:ty,
            )*
            $(..$inner:ident: $inner_group:ty,)*
        }
    ) => {
        $(#[doc = $about])*
        #[derive(Clone, Default)]
        pub struct $group {
            $(pub $member: $type,)*
            $(pub $inner: $inner_group,)*
        }

        $(
            pub const $flag: super::declaration::Flag = super::declaration::Flag {
                name: $name,
                placeholder: concat!($($placeholder)?),
                help: concat!($($help),+),
                arity: <$type as OptionType>::ARITY,
                words: <$type as OptionType>::WORDS,
            };
        )*

        impl $group {
            /// The group's own options, without those of the groups in it.
            pub const FLAGS: &[super::declaration::Flag] = &[$($flag),*];

            pub fn read(arguments: &super::declaration::Arguments) -> anyhow::Result<Self> {
                Ok(Self {
                    $($member: arguments.read($flag)?,)*
                    $($inner: <$inner_group>::read(arguments)?,)*
                })
            }
        }
    };
}

/// Lists the words that an option takes, each with any aliases and any help.
macro_rules! words {
    ($($name:literal $(| $alias:literal)* $(: $help:literal)?),+) => {
        &[$(super::declaration::Choice { name: $name, aliases: &[$($alias),*], help: concat!($($help)?) }),+]
    };
}

/// Makes a type that of an option which takes one of a few words.
macro_rules! choices {
    ($type:ty { $($name:literal $(| $alias:literal)* $(: $help:literal)? => $value:expr,)+ }) => {
        impl OptionType for $type {
            const WORDS: &[super::declaration::Choice] = words!($($name $(| $alias)* $(: $help)?),+);

            fn of(given: Given) -> anyhow::Result<Self> {
                Ok([$($value),+][super::declaration::place_among(Self::WORDS, &given)?])
            }
        }
    };
}

/// Makes some types that read themselves from text those of options.
macro_rules! read_from_text {
    ($($type:ty),+) => {$(
        impl OptionType for $type {
            fn of(given: Given) -> anyhow::Result<Self> {
                given.to_string().parse().map_err(anyhow::Error::msg)
            }
        }
    )+};
}

/// Which of some choices has been given.
pub fn place_among(choices: &[Choice], given: &Given) -> Result<usize> {
    // A delimiter may be a blank, so text is not trimmed.
    let text = if let Given::Text(text) = given { text.clone() } else { given.to_string() };
    let place =
        choices.iter().position(|choice| choice.name == text || choice.aliases.contains(&&*text));
    place.with_context(|| format!("{text:.60?} is not one of its choices"))
}

impl OptionType for bool {
    const ARITY: Arity = Arity::Switch;
    const WORDS: &[Choice] = words!("yes", "no");

    fn of(given: Given) -> Result<Self> {
        match given {
            Given::Bool(is_true) => Ok(is_true),
            Given::Text(_) => Ok(place_among(Self::WORDS, &given)? == 0),
            _ => Err(given.wrong_type("true or false")),
        }
    }
}

impl<T: OptionType> OptionType for Option<T> {
    const WORDS: &[Choice] = T::WORDS;

    fn of(given: Given) -> Result<Self> {
        T::of(given).map(Some)
    }
}

impl<T: OptionType> OptionType for Vec<T> {
    const ARITY: Arity = if T::HAS_COMMAS { Arity::Repeated } else { Arity::List };

    fn of(given: Given) -> Result<Self> {
        given.items(if T::HAS_COMMAS { &[] } else { &[','] }).into_iter().map(T::of).collect()
    }
}

/// A value whose meaning depends on the grid, such as a box.
impl OptionType for Given {
    fn of(given: Given) -> Result<Self> {
        Ok(given)
    }
}

impl OptionType for String {
    fn of(given: Given) -> Result<Self> {
        Ok(if let Given::Text(text) = given { text } else { given.to_string() })
    }
}

impl OptionType for PathBuf {
    fn of(given: Given) -> Result<Self> {
        match given {
            Given::Path(path) => Ok(path),
            Given::Text(text) => Ok(text.into()),
            _ => Err(given.wrong_type("a path")),
        }
    }
}

impl OptionType for Scalar {
    const HAS_COMMAS: bool = false;

    fn of(given: Given) -> Result<Self> {
        given.number()
    }
}

/// A whole number from 1.
impl OptionType for u64 {
    fn of(given: Given) -> Result<Self> {
        match given.number()? {
            Scalar::Int(number @ 1..) if let Ok(number) = number.try_into() => Ok(number),
            _ => bail!("{given} is not a whole number from 1 to 2^64 - 1"),
        }
    }
}
