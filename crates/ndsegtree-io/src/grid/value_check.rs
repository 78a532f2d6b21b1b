//! Which values a grid can take exactly.

use std::ops::RangeInclusive;

use anyhow::{Error, Result, anyhow, ensure};
use ndsegtree_any::{DType, OpKind, Scalar, Spec};

use crate::error::ErrorKind;
use crate::options::{COVER, DTYPE, Flag, MODULUS, OP};
use crate::text::number::{MOST_EXACT, ParsedNumber};

/// Which values a grid can take, checked one at a time so that an error has its line.
#[derive(Clone, Copy)]
pub struct ValueCheck {
    /// The type that the user asked for.
    fixed: Option<DType>,
    /// The option that calls for integers, if there is one.
    integers: Option<&'static Flag>,
    /// Whether the grid holds floats, or will by the time of the next value.
    pub floats: bool,
    /// Whether an integer so far would be rounded by a move to floats.
    pub needs_integers: bool,
    /// Whether the grid's boxes were placed under a rule that it did not keep.
    pub lacks_cover: bool,
}

impl ValueCheck {
    pub fn new(spec: &Spec, fixed: Option<DType>) -> Self {
        let integers = match spec.op {
            _ if spec.modulus.is_some() => Some(&MODULUS),
            OpKind::And | OpKind::Or | OpKind::Xor | OpKind::Gcd => Some(&OP),
            _ => None,
        };
        let floats = spec.dtype.range().is_none();
        // Values are reduced by a modulus, and rounded by floats, before they reach a cell.
        let fixed =
            if floats { Some(DType::F64) } else { fixed.filter(|_| spec.modulus.is_none()) };
        Self { fixed, integers, floats, needs_integers: false, lacks_cover: false }
    }

    /// The integers that `admit` is sure to pass as they are, with no change to this check.
    #[inline]
    pub fn plain_integers(&self) -> RangeInclusive<i64> {
        let narrow = |end: i128| end.clamp(i64::MIN.into(), i64::MAX.into()) as i64;
        match self.fixed.map(DType::range) {
            Some(Some((least, most))) => narrow(least)..=narrow(most),
            Some(None) => i64::MIN..=i64::MAX,
            None => -(MOST_EXACT as i64)..=MOST_EXACT as i64,
        }
    }

    /// Whether `admit_fractions` would pass.
    #[inline]
    pub fn takes_fractions(&self) -> bool {
        !self.lacks_cover && (self.floats || self.fixed.is_none() && !self.needs_integers)
    }

    /// Checks that the grid can take a box that covers a part of a cell, and so a fraction of a value.
    #[inline]
    pub fn admit_fractions(&mut self) -> Result<()> {
        if !self.takes_fractions() {
            return Err(self.refuse_fractions());
        }
        self.floats = true;
        Ok(())
    }

    #[cold]
    fn refuse_fractions(&self) -> Error {
        const CAUSE: &str = "the box covers a part of a cell";
        match self.lacks_cover {
            true => anyhow!(
                "{CAUSE}, and the grid was saved without its rule for those: name the one that built it, which was {} unless you chose another", COVER.with("touch")),
            false => ErrorKind::WrongType.error(format!(
                "{CAUSE}, and its share needs floats in place of exact integers: use {} to weigh it, or {} to count it in full", DTYPE.with("f64"), COVER.with("touch"))),
        }
    }

    #[inline]
    pub fn admit(&mut self, number: ParsedNumber) -> Result<Scalar> {
        let value = number.value;
        let float = matches!(value, Scalar::Float(_));
        if let Some(needs) = self.integers.filter(|_| float) {
            return Err(ErrorKind::WrongType.error(format!(
                "this {needs} needs whole numbers of up to 128 bits, and {} is not one",
                value.compact()
            )));
        }
        if let Some(dtype) = self.fixed {
            let kind = if float { ErrorKind::WrongType } else { ErrorKind::Overflow };
            return value
                .cast(dtype)
                .map_err(|error| kind.error(format!("the {DTYPE} is too narrow: {error}")));
        }
        let (floats, needs_integers) =
            (self.floats | float, self.needs_integers | number.needs_integers);
        ensure!(
            !(floats && needs_integers),
            "no dtype keeps all the values exact, since some are integers that a float would round: use {} to accept that",
            DTYPE.with("f64")
        );
        (self.floats, self.needs_integers) = (floats, needs_integers);
        Ok(value)
    }
}
