//! Times ndsegtree beside its rivals, and stops if any two sides give different answers.

mod options;
mod race;
mod rivals;
mod suites;
mod table;
mod trees;

use clap::{Parser, ValueEnum};

use options::{Options, Suite};

fn main() {
    let options = Options::parse();
    let all = Suite::value_variants();
    println!("Vector level: {}\n", ndsegtree::SimdLevel::detect());
    for suite in if options.suites.is_empty() { all } else { &options.suites } {
        let run = match suite {
            Suite::Grid => suites::grid::run,
            Suite::Sums => suites::single::sums,
            Suite::General => suites::single::general,
            Suite::Widths => suites::widths::run,
            Suite::Boxes => suites::single::boxes,
            Suite::Static => suites::single::static_tables,
            Suite::Line => suites::single::line,
            Suite::Batches => suites::bulk::batches,
            Suite::Sizes => suites::bulk::sizes,
            Suite::Build => suites::bulk::build,
            Suite::Sparse => suites::sparse::run,
            Suite::Lazy => suites::single::lazy,
            Suite::Paper => suites::paper::run,
        };
        run(&options);
    }
    println!("All sides gave the same answers.");
}
