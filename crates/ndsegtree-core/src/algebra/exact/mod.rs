//! Floats as whole numbers, whose sums are exact and so depend on no order.

mod binary;
mod int192;
mod rounding;
mod sizes;
mod sum;

pub use binary::{Binary, power_of_two};
pub use int192::{Add192, Int192};
pub use rounding::{Rounding, two_sum};
pub use sizes::Sizes;
pub use sum::ExactSum;
