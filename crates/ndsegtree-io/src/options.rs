//! The options that the command and Python share. The command's `--help` describes each.

pub use encoding_rs::Encoding;
use ndsegtree_any::{Change, DType, OpKind, Storage};
use ndsegtree_axes::{Axis, Cover, Form, Occurrence, columns_of, time};

use crate::axes::crs::Crs;
use crate::text::delimiter::Delimiter;
use crate::text::number::Decimal;

/// What kind of grid to make.
#[derive(Clone)]
pub struct GridOptions {
    pub op: OpKind,
    /// Whether each cell is the mean of its values. `op` is then a sum.
    pub mean: bool,
    pub modulus: Option<u64>,
    pub dtype: Option<DType>,
    /// Whether integers wrap in `dtype`, as NumPy's do. Otherwise no answer is ever a wrapped one.
    pub wraps: bool,
    /// Without a `dtype`: the type that the values came in, which the cells keep if it holds every answer.
    pub input_dtype: Option<DType>,
    pub storage: Option<Storage>,
    /// What a box does to its cells, if that is not `op`.
    pub update: Option<Change>,
    pub shape: Option<String>,
    pub extent: Option<String>,
    /// Each entry is `AXIS=WIDTH[@START]`.
    pub time: Vec<String>,
    /// The axes that hold labels.
    pub labels: Vec<String>,
    /// The axes that are circles.
    pub circles: Vec<String>,
    pub crs: Option<Crs>,
    pub lengths: Option<Lengths>,
}

/// Labels, each with the length of its line: a genome's chromosomes, say.
#[derive(Clone)]
pub struct Lengths {
    /// What messages call the list.
    pub name: String,
    pub entries: Vec<(String, u64)>,
}

#[derive(Clone, Default)]
pub struct Dates {
    pub order: Option<time::DateOrder>,
    pub format: Option<time::Format>,
    pub zone: Option<time::Zone>,
    /// What a time means that the zone's clocks show twice.
    pub repeated: Option<Occurrence>,
}

impl Dates {
    pub fn reader(&self) -> time::Reader {
        time::Reader::new(self.order, self.format.clone())
    }
}

/// Which cells a box takes.
#[derive(Clone, Copy, Default)]
pub struct Fit {
    pub cover: Option<Cover>,
    pub clip: bool,
}

impl Fit {
    /// Whether the user has asked for fractions of cells, on axes that have them.
    pub fn needs_floats(self, axes: &[Axis]) -> bool {
        self.cover == Some(Cover::Overlap) && axes.iter().any(Axis::is_continuous)
    }
}

/// A well-known kind of file.
#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    Coco,
    Yolo,
    Mot,
    Bed,
}

/// The one or two columns that give an axis.
#[derive(Clone)]
pub struct AxisColumns {
    pub form: Form,
    pub columns: Vec<String>,
    /// The axis's name in the grid, which may be empty.
    pub name: String,
}

impl AxisColumns {
    /// Each axis of `--box`. An axis is named by its columns, unless they are given by number.
    pub fn parse_all(text: &str) -> Vec<Self> {
        let parse = |part: &str| {
            let (form, columns) = columns_of(part);
            let columns = Vec::from_iter(columns.into_iter().map(str::to_owned));
            let mut axis = Self { form, columns, name: String::new() };
            if !axis.columns[0].parse().is_ok_and(|number: usize| number > 0) {
                axis.name = axis.written();
            }
            axis
        };
        text.split(',').map(parse).collect()
    }

    /// The axis's part of `--box`.
    pub fn written(&self) -> String {
        self.columns.join(&String::from_iter(self.form.mark()))
    }
}

/// All of `--box`, with two axes changing places.
pub fn swapped_box(axes: &[AxisColumns], a: usize, b: usize) -> String {
    let mut parts: Vec<_> = axes.iter().map(AxisColumns::written).collect();
    parts.swap(a, b);
    parts.join(",")
}

/// One entry of `--where`.
#[derive(Clone)]
pub enum Filter {
    /// Such as `score>=0.5`.
    Written(String),
    OneOf {
        column: String,
        values: Vec<String>,
    },
}

/// How to read a table of boxes.
#[derive(Clone, Default)]
pub struct TableOptions {
    /// Empty if the user has named no columns.
    pub axes: Vec<AxisColumns>,
    pub value: Option<String>,
    pub spread: bool,
    pub inclusive: bool,
    pub base: i64,
    pub open_ends: bool,
    pub open_starts: bool,
    /// Whether a BED12 row is its blocks.
    pub split: bool,
    pub size_unit: Option<time::Unit>,
    pub fit: Fit,
    pub dates: Dates,
    pub filters: Vec<Filter>,
    pub skip_bad_rows: bool,
    pub format: Option<Format>,
    pub sheet: Option<String>,
    pub dialect: Dialect,
}

impl TableOptions {
    /// Whether cells get fractions of values, or the user has asked for that, whatever the boxes are.
    pub fn needs_floats(&self, axes: &[Axis]) -> bool {
        self.spread || self.fit.needs_floats(axes)
    }

    pub fn axis_names(&self) -> Vec<String> {
        self.axes.iter().map(|axis| axis.name.clone()).collect()
    }
}

/// How a file is written. Whatever is `None` is told from its content.
#[derive(Clone, Copy, Default)]
pub struct Dialect {
    pub delimiter: Option<Delimiter>,
    pub decimal: Option<Decimal>,
    pub header: Option<bool>,
    pub comments: Option<bool>,
    pub quotes: Option<bool>,
    pub row_names: Option<bool>,
    pub totals: Option<bool>,
    pub ragged: bool,
    pub encoding: Option<&'static Encoding>,
}

/// The encoding that a user has named, or else some advice.
pub fn encoding_named(label: &str) -> Result<&'static Encoding, &'static str> {
    let known = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
    known(label)
        .or_else(|| known(&label.replace(['-', '_'], "")))
        .ok_or("try a name such as windows-1251, shift_jis or utf-16le")
}
