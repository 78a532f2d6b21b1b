//! Conversions for other crates, each behind its feature.

#[cfg(feature = "ndarray")]
mod with_ndarray;
#[cfg(feature = "serde")]
mod with_serde;
