//! Options for grids and tables, which several subcommands share.

use std::path::PathBuf;

use clap::{ArgAction, Args, value_parser};
use ndsegtree_any::{Change, DType, OpKind, Storage};
use ndsegtree_axes::{Cover, Occurrence, time};
use ndsegtree_io::options::{
    AxisColumns, Dates, Dialect, Encoding, Filter, Fit, Format, GridOptions, TableOptions,
};
use ndsegtree_io::text::delimiter::Delimiter;
use ndsegtree_io::text::number::Decimal;

use super::choices::{self, one_of};

/// The heading of a table's options.
pub const TABLE: &str = "The table";

/// What kind of grid to make.
#[derive(Args)]
#[command(next_help_heading = "The grid")]
pub struct GridArgs {
    /// How values combine, in a cell and across a box. With mean, a cell under no box has no data
    #[arg(long, default_value = "sum", value_parser = ["sum", "mean", "product", "min", "max", "and", "or", "xor", "gcd"])]
    pub op: String,
    /// Make a sum or a product modular
    #[arg(long, value_name = "M", value_parser = value_parser!(u64).range(1..))]
    pub modulus: Option<u64>,
    /// The type of a cell [default: whichever keeps the input exact]
    #[arg(long, value_parser = choices::dtype())]
    pub dtype: Option<DType>,
    /// Cells on each axis, such as 480,640. For build, an axis that is `auto` or not given is as long as the boxes need
    #[arg(long, value_name = "N,...")]
    pub shape: Option<String>,
    /// Take real coordinates from LO to HI, binned into --shape cells. 90:-90 falls, as a map's rows do. An axis left blank keeps plain indices
    #[arg(long, value_name = "LO:HI,...")]
    pub extent: Option<String>,
    /// Take dates, timestamps or times of day on an axis, named by a column of --box or a number from 0. WIDTH is a cell: day, hour, 15m, 1w. START is the first cell [default: the earliest box]
    #[arg(long, value_name = "AXIS=WIDTH[@START]")]
    pub time: Vec<String>,
    /// Make an axis a circle, so that 178:-178 crosses its seam, and 22:00 to 06:00 crosses midnight
    #[arg(long, value_name = "AXIS")]
    pub wrap: Vec<String>,
    /// Keep every cell, or only the boxes [default: by the shape and the memory available]
    #[arg(long, value_parser = one_of::<Storage>(&["dense", "sparse", "lazy"]))]
    pub storage: Option<Storage>,
}

#[derive(Args)]
pub struct DateArgs {
    /// The order of day and month in dates such as 01/02/2025 [default: the only one that the table's dates allow]
    #[arg(long, value_parser = choices::date_order())]
    pub date_order: Option<time::DateOrder>,
    /// How times are written: a strptime pattern such as '%d.%m.%y %H:%M', or epoch, epoch-ms or excel
    #[arg(long, value_name = "FORMAT")]
    pub time_format: Option<time::Format>,
    /// The zone of the cells, and of times with no offset, such as Europe/Paris, -07:00 or localtime. The grid keeps it [default: the one offset that the times have]
    #[arg(long, value_name = "NAME")]
    pub zone: Option<time::Zone>,
    /// Which instant is meant by a time that the zone's clocks show twice, on the night that they go back
    #[arg(long, value_parser = choices::occurrence())]
    pub repeated_times: Option<Occurrence>,
}

/// Where each label's line ends.
#[derive(Args)]
pub struct LengthArgs {
    /// A label and its length on each line, as in a genome's .sizes or .fai. A whole line, such as `chr1,:`, then ends there
    #[arg(long = "lengths", value_name = "FILE", id = "lengths", help_heading = None::<&str>)]
    pub path: Option<PathBuf>,
}

/// How a grid is written as a table.
#[derive(Args)]
pub struct RowArgs {
    /// List the untouched cells too, in a CSV or a bedGraph
    #[arg(long, help_heading = None::<&str>)]
    pub zeros: bool,
}

/// Which cells a box takes.
#[derive(Args)]
pub struct FitArgs {
    /// The cells that a box takes, on real and time axes: each that it touches; each whose centre or start it holds; or each by the fraction that it overlaps [default: overlap for values, sums over time, and a query's sums, means and counts; otherwise touch. A grid keeps its rule for later updates]
    #[arg(long, value_parser = choices::cover())]
    pub cover: Option<Cover>,
    /// Cut boxes to the grid, and report how many were cut
    #[arg(long)]
    pub clip: bool,
}

/// How to read a table of boxes.
#[derive(Args)]
#[command(next_help_heading = TABLE)]
pub struct TableArgs {
    /// The columns for each axis: LO:HI, LO+SIZE, CENTRE~SIZE, or one column for a single cell. A column is a header name or a number from 1
    #[arg(long = "box", value_name = "COLUMNS,...")]
    pub columns: Option<String>,
    /// Read a well-known kind of file, which needs no --box
    #[arg(long, value_parser = choices::format())]
    pub format: Option<Format>,
    /// A workbook's sheet, by its name or its number from 1 [default: the one that has the columns]
    #[arg(long, value_name = "NAME")]
    pub sheet: Option<String>,
    /// Whether the file's HI is itself in the box
    #[arg(long, default_value = "exclusive", value_parser = choices::ends(), action = ArgAction::Set)]
    pub ends: bool,
    /// The file's number for the first cell
    #[arg(long, default_value = "0", value_parser = value_parser!(i64).range(0..=1))]
    pub base: i64,
    /// Let a box whose HI or SIZE is empty, NULL, NA, Unknown, infinity or 9999-12-31 run to the end of the axis
    #[arg(long)]
    pub open_ends: bool,
    /// Let a box whose LO is empty, NULL, NA or Unknown run from the start of the axis
    #[arg(long)]
    pub open_starts: bool,
    /// Take a BED12 row as its blocks, without the gaps between them
    #[arg(long)]
    pub split: bool,
    /// The unit of a SIZE on a time axis, such as second or minute. A SIZE such as 02:03:04 or 1-02:03:04 needs none [default: the unit in the column's name, such as nights or duration_s]
    #[arg(long, value_name = "UNIT")]
    pub size_unit: Option<time::Unit>,
    #[command(flatten)]
    pub fit: FitArgs,
    /// Keep only the rows with this value. There are also !=, <, <=, > and >=, as in 'score>=0.5'. Repeats of = on one column are alternatives; all else must hold
    #[arg(long = "where", value_name = "COL=VALUE")]
    pub filters: Vec<String>,
    /// Skip rows with a bad cell or box, and report how many
    #[arg(long)]
    pub skip_bad_rows: bool,
    /// What separates the fields [default: told from the content]
    #[arg(long, value_parser = choices::delimiter())]
    pub delimiter: Option<Delimiter>,
    /// The decimal mark [default: told from the content]
    #[arg(long, value_parser = choices::decimal())]
    pub decimal: Option<Decimal>,
    /// Whether the first row is a header [default: told from the content]
    #[arg(long, value_parser = choices::yes_or_no())]
    pub header: Option<bool>,
    /// Whether a line that starts with # is a comment [default: yes, unless it reads as a row]
    #[arg(long, value_parser = choices::yes_or_no())]
    pub comments: Option<bool>,
    /// Whether quotes enclose fields. With no, they are ordinary letters [default: yes]
    #[arg(long, value_parser = choices::yes_or_no())]
    pub quotes: Option<bool>,
    /// Whether each row starts with a name that the header has no title for, as R writes [default: told from the content]
    #[arg(long, value_parser = choices::yes_or_no())]
    pub row_names: Option<bool>,
    /// Whether a row labelled Total is left out [default: if it has no box, or is last and adds up]
    #[arg(long, value_parser = choices::yes_or_no())]
    pub totals: Option<bool>,
    /// Accept rows with more or fewer fields than the header, and count their columns from the left
    #[arg(long)]
    pub ragged: bool,
    #[command(flatten)]
    pub dates: DateArgs,
    /// The text's encoding [default: UTF-8, or what a byte-order mark says]
    #[arg(long, value_parser = ndsegtree_io::options::encoding_named)]
    pub encoding: Option<&'static Encoding>,
}

/// Where each box's value comes from.
#[derive(Args, Default)]
#[command(next_help_heading = TABLE)]
pub struct ValueArgs {
    /// The column of each box's value [default: every value is 1]
    #[arg(long, value_name = "COL")]
    pub value: Option<String>,
    /// Divide a box's value among its cells, by the part of the box that lies in each
    #[arg(long)]
    pub spread: bool,
    /// Add each value to its cells, whatever --op asks of them. A min or max grid is then lazy, and starts from zeros
    #[arg(long, value_parser = one_of::<Change>(&["add"]))]
    pub update: Option<Change>,
}

/// The axes that some entries of an option name. An entry may name several, with commas between.
pub fn axis_list(entries: &[String]) -> Vec<String> {
    entries.iter().flat_map(|entry| entry.split(',')).map(str::to_owned).collect()
}

impl GridArgs {
    pub fn options(&self, update: Option<Change>) -> GridOptions {
        GridOptions {
            op: self.op.parse().unwrap_or(OpKind::Sum),
            mean: self.op == "mean",
            modulus: self.modulus,
            dtype: self.dtype,
            wraps: false,
            input_dtype: None,
            storage: self.storage,
            update,
            shape: self.shape.clone(),
            extent: self.extent.clone(),
            time: self.time.clone(),
            labels: vec![],
            circles: axis_list(&self.wrap),
            crs: None,
            lengths: None,
        }
    }
}

impl DateArgs {
    pub fn options(&self) -> Dates {
        Dates {
            order: self.date_order,
            format: self.time_format.clone(),
            zone: self.zone.clone(),
            repeated: self.repeated_times,
        }
    }
}

impl FitArgs {
    pub fn options(&self) -> Fit {
        Fit { cover: self.cover, clip: self.clip }
    }
}

impl TableArgs {
    pub fn options(&self, values: &ValueArgs) -> TableOptions {
        let Self {
            delimiter,
            decimal,
            header,
            comments,
            quotes,
            row_names,
            totals,
            ragged,
            encoding,
            ..
        } = *self;
        TableOptions {
            axes: self.columns.as_deref().map(AxisColumns::parse_all).unwrap_or_default(),
            value: values.value.as_ref().map(|name| name.trim().into()),
            spread: values.spread,
            inclusive: self.ends,
            base: self.base,
            open_ends: self.open_ends,
            open_starts: self.open_starts,
            split: self.split,
            size_unit: self.size_unit,
            fit: self.fit.options(),
            dates: self.dates.options(),
            filters: self.filters.iter().cloned().map(Filter::Written).collect(),
            skip_bad_rows: self.skip_bad_rows,
            format: self.format,
            sheet: self.sheet.clone(),
            dialect: Dialect {
                delimiter,
                decimal,
                header,
                comments,
                quotes,
                row_names,
                totals,
                ragged,
                encoding,
            },
        }
    }
}
