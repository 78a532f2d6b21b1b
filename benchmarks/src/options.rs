//! The command line.

use std::path::PathBuf;

use clap::{Parser, ValueEnum};

#[derive(Clone, Copy, ValueEnum)]
pub enum Suite {
    /// `Grid` against a plain array and `SegTree`.
    Grid,
    /// Integer sums, single calls, against every rival.
    Sums,
    /// Other operations against the paper's tree.
    General,
    /// Values of 8, 16 and 32 bits against those of 64.
    Widths,
    /// Small boxes, strips, cells and odd lengths.
    Boxes,
    /// Queries alone, against static tables.
    Static,
    /// One axis, against ac-library-rs.
    Line,
    /// A million updates and then a million queries.
    Batches,
    /// Batches of every size against a loop.
    Sizes,
    /// Building from cells and exporting them.
    Build,
    /// 10^9 x 10^9, against an R-tree.
    Sparse,
    /// Add with max.
    Lazy,
    /// The paper's experiment.
    Paper,
}

#[derive(Parser)]
pub struct Options {
    /// The suites to run [default: all]
    pub suites: Vec<Suite>,
    /// Use tiny sizes: checks the answers, and the times mean nothing
    #[arg(long)]
    pub toy: bool,
    /// Also write each table to this folder as CSV
    #[arg(long)]
    pub csv: Option<PathBuf>,
    /// The `ndsegtree` binary, to time `run` on the sparse script
    #[arg(long)]
    pub command: Option<PathBuf>,
}

impl Options {
    /// The first for a real run, the second for a toy one.
    pub fn pick<T>(&self, real: T, toy: T) -> T {
        if self.toy { toy } else { real }
    }
}
