//! Options for grids and tables, which several subcommands share.

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum, value_parser};
use encoding_rs::Encoding;
use ndsegtree::any::{Change, DType, OpKind, Storage};
use ndsegtree::axis::{Cover, time};

use crate::delimiter::Delimiter;
use crate::number::Decimal;

/// The heading of a table's options.
pub const TABLE: &str = "The table";

/// A parser for one of the library's named enums, limited to some of its names.
pub fn one_of<T>(names: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: std::str::FromStr<Err = ndsegtree::Error> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(names).try_map(|name| name.parse::<T>())
}

fn cover() -> impl TypedValueParser<Value = Cover> {
    let centre = PossibleValue::new("centre").alias("center");
    let rules = ["touch".into(), centre, "start".into(), "overlap".into()];
    PossibleValuesParser::new(rules).try_map(|name| name.parse::<Cover>())
}

pub fn dtype() -> impl TypedValueParser<Value = DType> {
    PossibleValuesParser::new(["i64", "i128", "u64", "f64"]).map(|name| match name.as_str() {
        "i64" => DType::I64,
        "i128" => DType::I128,
        "u64" => DType::U64,
        _ => DType::F64,
    })
}

fn encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    let known = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
    known(label)
        .or_else(|| known(&label.replace(['-', '_'], "")))
        .ok_or("try a name such as windows-1251, shift_jis or utf-16le")
}

/// What kind of grid to make.
#[derive(Args, Clone)]
#[command(next_help_heading = "The grid")]
pub struct Kind {
    /// How values combine, in a cell and across a box
    #[arg(long, default_value = "sum", value_parser = one_of::<OpKind>(&["sum", "product", "min", "max", "and", "or", "xor", "gcd"]))]
    pub op: OpKind,
    /// Make a sum or a product modular
    #[arg(long, value_name = "M", value_parser = value_parser!(u64).range(1..))]
    pub modulus: Option<u64>,
    /// The type of a cell [default: whichever keeps the input exact]
    #[arg(long, value_parser = dtype())]
    pub dtype: Option<DType>,
    /// Cells on each axis, such as 480,640. For build, an axis that is `auto` or not given is as long as the boxes need
    #[arg(long, value_name = "N,...")]
    pub shape: Option<String>,
    /// Take real coordinates from LO to HI, binned into --shape cells. 90:-90 falls, as a map's rows do. An axis left blank keeps plain indices
    #[arg(long, value_name = "LO:HI,...")]
    pub extent: Option<String>,
    /// Take dates or timestamps on an axis, named by a column of --box or a number from 0. WIDTH is a cell: day, hour, 15m, 1w. START is the first cell [default: the earliest box]
    #[arg(long, value_name = "AXIS=WIDTH[@START]")]
    pub time: Vec<String>,
    /// Make an axis a circle, so that 178:-178 crosses its seam
    #[arg(long, value_name = "AXIS")]
    pub wrap: Vec<String>,
    /// Keep every cell, or only the boxes [default: by the shape and the memory available]
    #[arg(long, value_parser = one_of::<Storage>(&["dense", "sparse", "lazy"]))]
    pub storage: Option<Storage>,
}

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
pub enum Ends {
    #[default]
    Exclusive,
    Inclusive,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Answer {
    Yes,
    No,
}

#[derive(Args, Clone, Default)]
pub struct Dates {
    /// The order of day and month in dates such as 01/02/2025
    #[arg(long, value_enum)]
    pub date_order: Option<DateOrder>,
    /// How times are written: a strptime pattern such as '%d.%m.%y %H:%M', or epoch, epoch-ms or excel
    #[arg(long, value_name = "FORMAT")]
    pub time_format: Option<time::Format>,
    /// The zone of the cells, and of times with no offset, such as Europe/Paris. The grid keeps it [default: UTC]
    #[arg(long, value_name = "NAME")]
    pub zone: Option<time::Zone>,
}

impl Dates {
    pub fn reader(&self) -> time::Reader {
        time::Reader::new(self.date_order.map(Into::into), self.time_format.clone())
    }
}

/// Which cells a box takes.
#[derive(Args, Clone, Copy, Default)]
pub struct Fit {
    /// The cells that a box takes, on real and time axes: each that it touches; each whose centre or start it holds; or each by the fraction that it overlaps [default: touch]
    #[arg(long, value_parser = cover())]
    pub cover: Option<Cover>,
    /// Cut boxes to the grid, and report how many were cut
    #[arg(long)]
    pub clip: bool,
}

/// A well-known kind of file.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    /// COCO's JSON: annotations, or a list of results
    Coco,
    /// YOLO's label files, or a folder of them
    Yolo,
    /// MOTChallenge's detections, tracks or ground truth
    Mot,
    /// BED or bedGraph
    Bed,
}

/// How to read a table of boxes.
#[derive(Args, Clone, Default)]
#[command(next_help_heading = TABLE)]
pub struct TableOptions {
    /// The columns for each axis: LO:HI, LO+SIZE, CENTRE~SIZE, or one column for a single cell. A column is a header name or a number from 1
    #[arg(long = "box", value_name = "COLUMNS,...")]
    pub columns: Option<String>,
    /// Read a well-known kind of file, which needs no --box
    #[arg(long, value_enum)]
    pub format: Option<Format>,
    /// A workbook's sheet, by its name or its number from 1 [default: the first]
    #[arg(long, value_name = "NAME")]
    pub sheet: Option<String>,
    /// Whether the file's HI is itself in the box
    #[arg(long, value_enum, default_value_t)]
    pub ends: Ends,
    /// The file's number for the first cell
    #[arg(long, default_value = "0", value_parser = value_parser!(i64).range(0..=1))]
    pub base: i64,
    /// Let a box whose HI or SIZE is empty, NULL, NA or Unknown run to the end of the axis
    #[arg(long)]
    pub open_ends: bool,
    /// The unit of a SIZE on a time axis, such as second or minute [default: a cell]
    #[arg(long, value_name = "UNIT")]
    pub size_unit: Option<time::Unit>,
    #[command(flatten)]
    pub fit: Fit,
    /// Keep only the rows with this value. There are also !=, <, <=, > and >=, as in 'score>=0.5'. Repeats of = on one column are alternatives; all else must hold
    #[arg(long = "where", value_name = "COL=VALUE")]
    pub filters: Vec<String>,
    /// Skip rows with a bad cell or box, and report how many
    #[arg(long)]
    pub skip_bad_rows: bool,
    /// What separates the fields [default: told from the content]
    #[arg(long, value_enum)]
    pub delimiter: Option<Delimiter>,
    /// The decimal mark [default: told from the content]
    #[arg(long, value_enum)]
    pub decimal: Option<Decimal>,
    /// Whether the first row is a header [default: told from the content]
    #[arg(long, value_enum)]
    pub header: Option<Answer>,
    /// Whether a line that starts with # is a comment [default: yes, unless it reads as a row]
    #[arg(long, value_enum)]
    pub comments: Option<Answer>,
    /// Whether quotes enclose fields. With no, they are ordinary letters [default: yes]
    #[arg(long, value_enum)]
    pub quotes: Option<Answer>,
    /// Whether each row starts with a name that the header has no title for, as R writes [default: told from the content]
    #[arg(long, value_enum)]
    pub row_names: Option<Answer>,
    /// Whether a row labelled Total is left out [default: if it adds up or has no box, with a warning]
    #[arg(long, value_enum)]
    pub totals: Option<Answer>,
    /// Accept rows with more or fewer fields than the header, with no warning
    #[arg(long)]
    pub ragged: bool,
    #[command(flatten)]
    pub dates: Dates,
    /// The text's encoding [default: UTF-8 or UTF-16, else windows-1252]
    #[arg(long, value_parser = encoding)]
    pub encoding: Option<&'static Encoding>,
}

/// Where each box's value comes from.
#[derive(Args, Clone, Default)]
#[command(next_help_heading = TABLE)]
pub struct ValueOptions {
    /// The column of each box's value [default: every value is 1]
    #[arg(long, value_name = "COL")]
    pub value: Option<String>,
    /// Divide a box's value among its cells: evenly, or by area with --cover overlap
    #[arg(long)]
    pub spread: bool,
    /// Add each value to its cells, whatever --op asks of them. A min or max grid is then lazy, and starts from zeros
    #[arg(long, value_parser = one_of::<Change>(&["add"]))]
    pub update: Option<Change>,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum DateOrder {
    /// Day first
    Dmy,
    /// Month first
    Mdy,
}

impl From<DateOrder> for time::DateOrder {
    fn from(order: DateOrder) -> Self {
        match order {
            DateOrder::Dmy => Self::Dmy,
            DateOrder::Mdy => Self::Mdy,
        }
    }
}
