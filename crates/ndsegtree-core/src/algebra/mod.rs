//! The few monoids that the engines are compiled for.
//!
//! Each public operation maps its values onto one of these: every `Min` and `Max`, floats included, is
//! `Greatest` of a signed word of the same width, and `And` is `Union` of complements. That keeps the
//! number of kernels small.

mod combined;
pub mod exact;
pub mod lazy;
mod modular;
mod number;
mod operator;
mod scaled;
mod traits;
mod words;

pub use combined::{Bitwise, Either};
pub use modular::{AddMod, Modulus, MulMod};
pub use number::{Arithmetic, Element, Number, Scalar, Word};
pub use operator::Operator;
pub(crate) use operator::with_operator;
pub use scaled::{MulFloat, Scaled};
pub(crate) use traits::with_lanes;
pub use traits::{Algebra, Group};
pub use traits::{Custom, Monoid};
pub use words::{AddFloat, AddWrap, Divisor, Greatest, MulWrap, Parity, Union};
