//! What to draw. The command's `--help` describes each option.

use super::colormap::Colormap;

/// Where the first row goes.
#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    Upper,
    Lower,
}

#[derive(Default)]
pub struct View {
    pub title: Option<String>,
    pub xlabel: Option<String>,
    pub ylabel: Option<String>,
    pub origin: Option<Origin>,
    pub colormap: Option<Colormap>,
    pub log: bool,
    pub range: Option<String>,
    pub window: Option<String>,
    pub size: Option<String>,
    pub slice: Vec<String>,
    pub along: Vec<String>,
    pub bare: bool,
}
