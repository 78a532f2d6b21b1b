//! Which values a grid can take exactly.

use anyhow::{Context, Result, bail, ensure};
use ndsegtree::any::{DType, OpKind, Scalar, Spec};

use crate::number::Number;

/// Which values a grid can take, checked one at a time so that an error has its line.
#[derive(Clone, Copy)]
pub struct Admission {
    /// The type that the user asked for.
    fixed: Option<DType>,
    /// The reason that only integers will do, if there is one.
    integers: Option<&'static str>,
    /// Whether the grid holds floats, or will by the time of the next value.
    pub floats: bool,
    /// Whether an integer so far would be rounded by a move to floats.
    pub fragile: bool,
}

impl Admission {
    pub fn new(spec: &Spec, fixed: Option<DType>) -> Self {
        let integers = match spec.op {
            _ if spec.modulus.is_some() => Some("--modulus"),
            OpKind::And | OpKind::Or | OpKind::Xor | OpKind::Gcd => Some("this --op"),
            _ => None,
        };
        let floats = spec.dtype.range().is_none();
        // Values are reduced by a modulus, and rounded by floats, before they reach a cell.
        let fixed =
            if floats { Some(DType::F64) } else { fixed.filter(|_| spec.modulus.is_none()) };
        Self { fixed, integers, floats, fragile: false }
    }

    /// Whether `admit` would pass an integer of up to 15 digits, and change nothing.
    #[inline(always)]
    pub fn takes_as_it_is(&self, value: i64) -> bool {
        let fits = |(least, most): (i128, i128)| (least..=most).contains(&value.into());
        self.fixed.is_none_or(|dtype| dtype.range().is_none_or(fits))
            && !(self.floats && self.fragile)
    }

    #[inline]
    pub fn admit(&mut self, number: Number) -> Result<Scalar> {
        let value = number.value;
        let float = matches!(value, Scalar::Float(_));
        if let Some(needs) = self.integers.filter(|_| float) {
            bail!(
                "{needs} needs whole numbers of up to 128 bits, and {} is not one",
                value.compact()
            );
        }
        if let Some(dtype) = self.fixed {
            return value.cast(dtype).context("the --dtype is too narrow");
        }
        let (floats, fragile) = (self.floats | float, self.fragile | number.fragile);
        ensure!(
            !(floats && fragile),
            "no dtype keeps all the values exact, since some are integers that a float would round: use --dtype f64 to accept that"
        );
        (self.floats, self.fragile) = (floats, fragile);
        Ok(value)
    }
}
