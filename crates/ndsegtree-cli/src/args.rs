//! The command line and its help.

use std::path::PathBuf;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum, value_parser};
use encoding_rs::Encoding;
use ndsegtree::any::{Change, DType, OpKind, Storage};
use ndsegtree::axis::{Cover, time};

use crate::delimiter::Delimiter;
use crate::number::Decimal;

/// The headings of two groups of options.
pub const TABLE: &str = "The table";
pub const PICTURE: &str = "The picture";

/// Pile boxes onto a grid of any number of axes, and read windows back.
///
/// Indices start at 0 and ranges leave out their end. `-` is standard input. Answers go to standard
/// output, one on a line; everything else goes to standard error.
#[derive(Parser)]
#[command(
    name = "ndsegtree",
    version,
    after_help = "Examples:
  ndsegtree build boxes.csv --box ymin:ymax,xmin:xmax -o grid.npz --png heat.png
  ndsegtree query grid.npz 100:200,50:300"
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Make a grid from a table of boxes
    #[command(after_help = "Examples:
  ndsegtree build boxes.csv --box ymin:ymax,xmin:xmax --base 1 --ends inclusive -o grid.npz
  ndsegtree build countries.csv --box south:north,west:east --value population --spread \\
      --extent -90:90,-180:180 --shape 720,1440 --png world.png
  ndsegtree build bookings.csv --box room,arrive:leave --time arrive=day -o rooms.npz
  ndsegtree build bookings.csv --box arrive:leave --time 0=week --cover overlap -o mean.npz
  ndsegtree build reads.bed --box 1,2:3 --labels 0 -o depth.npz
  ndsegtree build --from elevation.npy --op max -o peaks.npz")]
    Build(Build),
    /// Add a table of boxes to a saved grid
    #[command(after_help = "Example:
  ndsegtree update grid.npz more.csv --box y+height,x+width --value score --where class=car")]
    Update(Update),
    /// Print the aggregate of each box
    #[command(after_help = "Examples:
  ndsegtree query grid.npz :,: 100:200,50:300 239,319
  ndsegtree query grid.npz --op argmax :,:
  ndsegtree query rooms.npz 3,2025-07-01:2025-08-01
  ndsegtree query depth.npz --op mean chr1,100:200
  ndsegtree query grid.npz --boxes windows.csv --box y0:y1,x0:x1 --append total")]
    Query(Query),
    /// Run a script of updates and queries
    #[command(after_help = "A script has one step on a line, and # starts a comment:
  update 10:20,5:50 3
  query 0:15,:
The words add, assign and multiply can stand in place of update. Mixing them needs --storage lazy.

Examples:
  ndsegtree run --shape 1024,1024 script.txt
  ndsegtree run --shape 40,365 --update add --op max")]
    Run(Run),
    /// Draw a saved grid as a heatmap
    #[command(after_help = "Examples:
  ndsegtree render grid.npz -o heat.png --log
  ndsegtree render genome.npz -o zoom.png --window 0:5000000,0:5000000 --size 800,800
  ndsegtree render video.npz -o frame.png --slice 0=17
  ndsegtree render video.npz -o all.png --along 0")]
    Render(Render),
    /// Describe a saved grid
    #[command(after_help = "Example:\n  ndsegtree info grid.npz")]
    Info {
        /// A saved grid
        grid: PathBuf,
    },
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(ndsegtree completions bash)")]
    Completions { shell: clap_complete::Shell },
}

/// A parser for one of the library's named enums, limited to some of its names.
fn one_of<T>(names: &'static [&'static str]) -> impl TypedValueParser<Value = T>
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

fn dtype() -> impl TypedValueParser<Value = DType> {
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

/// How to read a table of boxes.
#[derive(Args, Default)]
#[command(next_help_heading = TABLE)]
pub struct TableOptions {
    /// The columns for each axis: LO:HI, LO+SIZE, CENTRE~SIZE, or one column for a single cell. A column is a header name or a number from 1
    #[arg(long = "box", value_name = "COLUMNS,...")]
    pub columns: Option<String>,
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
    /// Keep only the rows with this value. Repeats on one column are alternatives; different columns must all match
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
#[derive(Args, Default)]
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

/// What to draw.
#[derive(Args)]
#[command(next_help_heading = PICTURE)]
pub struct View {
    /// Colour on a logarithmic scale
    #[arg(long)]
    pub log: bool,
    /// The values at the two ends of the colour bar [default: all but the most extreme outliers]
    #[arg(long, value_name = "LO:HI")]
    pub range: Option<String>,
    /// Draw only this box
    #[arg(long, value_name = "BOX")]
    pub window: Option<String>,
    /// The heatmap's size in pixels, rows first [default: to suit the window]
    #[arg(long, value_name = "HEIGHT,WIDTH")]
    pub size: Option<String>,
    /// Fix an axis, given by its name or its number from 0, at one position
    #[arg(long, value_name = "AXIS=AT")]
    pub slice: Vec<String>,
    /// Aggregate along an axis
    #[arg(long, value_name = "AXIS")]
    pub along: Vec<String>,
}

#[derive(Args)]
pub struct Build {
    /// A table of boxes
    #[arg(required_unless_present = "from")]
    pub boxes: Option<PathBuf>,
    /// Save the grid here, as .npz, or as a plain array if the name ends in .npy
    #[arg(short, long, value_name = "GRID")]
    pub output: Option<PathBuf>,
    /// Draw the grid here
    #[arg(long, value_name = "FILE")]
    pub png: Option<PathBuf>,
    /// Start from the cells of a NumPy array
    #[arg(long, value_name = "RASTER.npy")]
    pub from: Option<PathBuf>,
    /// Start the array's cells of this value, or nan, as if no box had touched them
    #[arg(long, value_name = "VALUE", requires = "from")]
    pub nodata: Option<String>,
    /// An axis holds names, such as chromosomes or wards. It is a column of --box, or a number from 0
    #[arg(long, value_name = "AXIS", conflicts_with = "from")]
    pub labels: Vec<String>,
    #[command(flatten)]
    pub table: TableOptions,
    #[command(flatten)]
    pub values: ValueOptions,
    #[command(flatten)]
    pub kind: Kind,
    #[command(flatten)]
    pub view: View,
}

#[derive(Args)]
pub struct Update {
    /// A saved grid
    pub grid: PathBuf,
    /// A table of boxes
    pub boxes: PathBuf,
    /// Save the result here, and leave GRID as it is
    #[arg(short, long, value_name = "GRID")]
    pub output: Option<PathBuf>,
    /// Draw the result here
    #[arg(long, value_name = "FILE")]
    pub png: Option<PathBuf>,
    /// Change the type of a cell [default: the grid's, widened if the values need it]
    #[arg(long, value_parser = dtype())]
    pub dtype: Option<DType>,
    /// Lengthen axes and add labels to fit the new boxes
    #[arg(long)]
    pub grow: bool,
    #[command(flatten)]
    pub table: TableOptions,
    #[command(flatten)]
    pub values: ValueOptions,
    #[command(flatten)]
    pub view: View,
}

#[derive(Args)]
pub struct Query {
    /// A saved grid
    pub grid: PathBuf,
    /// A box, such as 100:200,50:300 or chr1,0:500. An end can be left open, and 7 alone is one cell
    #[arg(value_name = "BOX", required_unless_present = "boxes", conflicts_with = "boxes")]
    pub typed: Vec<String>,
    /// Take the boxes from a table
    #[arg(long, value_name = "FILE")]
    pub boxes: Option<PathBuf>,
    /// Print the table's rows with the answer as a new column
    #[arg(long, value_name = "NAME", requires = "boxes", conflicts_with = "typed")]
    pub append: Option<String>,
    /// Another aggregate of the cells. count is of those that are not zero. argmin and argmax print where the first extreme is
    #[arg(long, value_parser = ["sum", "product", "min", "max", "and", "or", "xor", "gcd", "mean", "count", "argmin", "argmax"])]
    pub op: Option<String>,
    #[command(flatten)]
    pub table: TableOptions,
}

#[derive(Args)]
#[command(mut_arg("shape", |shape| shape.required(true)))]
pub struct Run {
    /// A script
    #[arg(default_value = "-")]
    pub script: PathBuf,
    /// What an update does, if not --op. The grid then starts from zeros
    #[arg(long, value_parser = one_of::<Change>(&["add", "assign", "multiply"]))]
    pub update: Option<Change>,
    #[command(flatten)]
    pub fit: Fit,
    #[command(flatten)]
    pub dates: Dates,
    #[command(flatten)]
    pub kind: Kind,
}

#[derive(Args)]
pub struct Render {
    /// A saved grid
    pub grid: PathBuf,
    /// The PNG file to write
    #[arg(short, long, value_name = "FILE")]
    pub output: PathBuf,
    /// Another aggregate of a dense grid's cells, for --along and for pixels that hold many cells
    #[arg(long, value_parser = one_of::<OpKind>(&["sum", "min", "max"]))]
    pub op: Option<OpKind>,
    #[command(flatten)]
    pub dates: Dates,
    #[command(flatten)]
    pub view: View,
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
