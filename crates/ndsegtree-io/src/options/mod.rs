//! The options that the command and Python share. Each is declared once, with its name, its help and its type.
//!
//! A front end fills [`Arguments`] with what the user gave, and each group of options reads itself from those. A
//! message names an option by its [`Flag`], which the front end spells in its own way.

#[macro_use]
mod declaration;
mod given;
mod grid;
mod picture;
mod reports;
mod table;

pub use declaration::{Arguments, Arity, BadOption, Choice, Flag, set_spelling};
pub use given::Given;
pub use grid::*;
pub use picture::*;
pub use reports::*;
pub use table::*;
