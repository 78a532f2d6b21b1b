//! The options that say how a table of boxes is read.

use anyhow::{Context, Result};
use encoding_rs::Encoding;
use ndsegtree_axes::time::{self, DateOrder};
use ndsegtree_axes::{Axis, Cover, Form, Occurrence, columns_of};

use super::declaration::OptionType;
use super::given::Given;
use crate::text::delimiter::Delimiter;
use crate::text::number::Decimal;

options! {
    /// How to read a table of boxes.
    pub struct TableOptions {
        /// The columns for each axis: LO:HI, LO+SIZE, CENTRE~SIZE, or one column for a single cell. A column is a
        /// header name or a number from 1. A column of geometry stands for the two axes y and x [default: geometry, for
        /// GeoJSON and shapefiles]
        BOX = "box" "COLUMNS,..." => axes: Vec<AxisColumns>,
        /// The column of each box's value [default: every value is 1]
        VALUE = "value" "COL" => value: Option<String>,
        /// Divide the value of a box or a shape among its cells, by the part of it that lies in each
        SPREAD = "spread" => spread: bool,
        /// Read a well-known kind of file, which needs no --box
        FORMAT = "format" "FORMAT" => format: Option<KnownFormat>,
        /// A workbook's sheet, by its name or its number from 1 [default: the one that has the columns]
        SHEET = "sheet" "NAME" => sheet: Option<String>,
        /// Whether the file's HI is itself in the box [default: exclusive]
        ENDS = "ends" "ENDS" => ends: Ends,
        /// The file's number for the first cell [default: 0]
        BASE = "base" "BASE" => base: Base,
        /// Let a box whose HI or SIZE is empty, NULL, NA, Unknown, infinity or 9999-12-31 run to the end of the axis
        OPEN_ENDS = "open-ends" => open_ends: bool,
        /// Let a box whose LO is empty, NULL, NA or Unknown run from the start of the axis
        OPEN_STARTS = "open-starts" => open_starts: bool,
        /// Take a BED12 row as its blocks, without the gaps between them
        SPLIT = "split" => split: bool,
        /// The unit of a SIZE on a time axis, such as second or minute. A SIZE such as 02:03:04 or 1-02:03:04 needs
        /// none [default: the unit in the column's name, such as nights or duration_s]
        SIZE_UNIT = "size-unit" "UNIT" => size_unit: Option<time::Unit>,
        /// Keep only the rows with this value. There are also !=, <, <=, > and >=, as in 'score>=0.5'. Repeats of =
        /// on one column are alternatives; all else must hold
        WHERE = "where" "COL=VALUE" => filters: Vec<Filter>,
        /// Skip rows with a bad cell or box, and report how many
        SKIP_BAD_ROWS = "skip-bad-rows" => skip_bad_rows: bool,
        ..fit: Fit,
        ..dialect: Dialect,
        ..dates: Dates,
    }
}

options! {
    /// Which cells a box takes.
    pub struct Fit {
        /// The cells that a box takes, on real and time axes: each that it touches; each whose centre or start it
        /// holds; or each by the fraction that it overlaps [default: overlap for values, sums over time, and a
        /// query's sums, means and counts; otherwise touch. A grid keeps its rule for later updates]
        COVER = "cover" "COVER" => cover: Option<Cover>,
        /// Cut boxes to the grid, and report how many were cut
        CLIP = "clip" => clip: bool,
    }
}

options! {
    /// How a file is written. Whatever is `None` is told from its content.
    pub struct Dialect {
        /// What separates the fields [default: told from the content]
        DELIMITER = "delimiter" "DELIMITER" => delimiter: Option<Delimiter>,
        /// The decimal mark [default: told from the content]
        DECIMAL = "decimal" "DECIMAL" => decimal: Option<Decimal>,
        /// Whether the first row is a header [default: told from the content]
        HEADER = "header" "HEADER" => header: Option<bool>,
        /// Whether a line that starts with # is a comment [default: yes, unless it reads as a row]
        COMMENTS = "comments" "COMMENTS" => comments: Option<bool>,
        /// Whether quotes enclose fields. With no, they are ordinary letters [default: yes]
        QUOTES = "quotes" "QUOTES" => quotes: Option<bool>,
        /// Whether each row starts with a name that the header has no title for, as R writes [default: told from
        /// the content]
        ROW_NAMES = "row-names" "ROW_NAMES" => row_names: Option<bool>,
        /// Whether a row labelled Total is left out [default: if it has no box, or is last and adds up]
        TOTALS = "totals" "TOTALS" => totals: Option<bool>,
        /// Accept rows with more or fewer fields than the header, and count their columns from the left
        RAGGED = "ragged" => ragged: bool,
        /// The text's encoding [default: UTF-8, or what a byte-order mark says]
        ENCODING = "encoding" "ENCODING" => encoding: Option<&'static Encoding>,
    }
}

impl Copy for Fit {}
impl Copy for Dialect {}

options! {
    /// How times are written.
    pub struct Dates {
        /// The order of day and month in dates such as 01/02/2025 [default: the only one that the table's dates allow]
        DATE_ORDER = "date-order" "DATE_ORDER" => order: Option<DateOrder>,
        /// How times are written: a strptime pattern such as '%d.%m.%y %H:%M', or epoch, epoch-ms or excel
        TIME_FORMAT = "time-format" "FORMAT" => format: Option<time::Format>,
        /// The zone of the cells, and of times with no offset, such as Europe/Paris, -07:00 or localtime. The grid
        /// keeps it [default: the one offset that the times have]
        ZONE = "zone" "NAME" => zone: Option<time::Zone>,
        /// Which instant is meant by a time that the zone's clocks show twice, on the night that they go back
        REPEATED_TIMES = "repeated-times" "REPEATED_TIMES" => repeated: Option<Occurrence>,
    }
}

/// A well-known kind of file.
#[derive(Clone, Copy, PartialEq)]
pub enum KnownFormat {
    Coco,
    Yolo,
    Mot,
    Bed,
}

/// Whether a table's ends lie in their boxes.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Ends {
    #[default]
    Exclusive,
    Inclusive,
}

/// The number that a table gives to the first cell.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Base {
    #[default]
    Zero = 0,
    One = 1,
}

choices!(KnownFormat {
    "coco": "COCO's JSON: annotations, or a list of results" => KnownFormat::Coco,
    "yolo": "YOLO's label files, or a folder of them" => KnownFormat::Yolo,
    "mot": "MOTChallenge's detections, tracks or ground truth" => KnownFormat::Mot,
    "bed": "BED or bedGraph" => KnownFormat::Bed,
});

choices!(Ends {
    "exclusive" => Ends::Exclusive,
    "inclusive" => Ends::Inclusive,
});

choices!(Base {
    "0" => Base::Zero,
    "1" => Base::One,
});

choices!(Cover {
    "touch" => Cover::Touch,
    "centre" | "center" => Cover::Centre,
    "start" => Cover::Start,
    "overlap" => Cover::Overlap,
});

choices!(Delimiter {
    "tab" | "\t" | "\\t" => Delimiter::Tab,
    "semicolon" | ";" => Delimiter::Semicolon,
    "comma" | "," => Delimiter::Comma,
    "pipe" | "|" => Delimiter::Pipe,
    "aligned": "Two or more spaces, so that a field can hold single ones" => Delimiter::Aligned,
    "space" | " ": "Any run of spaces and tabs" => Delimiter::Space,
});

choices!(Decimal {
    "point" => Decimal::Point,
    "comma" => Decimal::Comma,
});

choices!(DateOrder {
    "dmy": "Day first" => DateOrder::Dmy,
    "mdy": "Month first" => DateOrder::Mdy,
});

choices!(Occurrence {
    "first" => Occurrence::First,
    "last" => Occurrence::Last,
});

read_from_text!(time::Format, time::Unit, time::Zone);

impl OptionType for &'static Encoding {
    fn of(given: Given) -> Result<Self> {
        let known = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
        let label = given.to_string();
        let encoding = known(&label).or_else(|| known(&label.replace(['-', '_'], "")));
        encoding.with_context(|| {
            format!(
                "{label:.60?} is unknown: try a name such as windows-1251, shift_jis or utf-16le"
            )
        })
    }
}

/// The one or two columns that give an axis.
#[derive(Clone)]
pub struct AxisColumns {
    pub form: Form,
    pub columns: Vec<String>,
    /// The axis's name in the grid, which may be empty.
    pub name: String,
    /// Whether this is the y or the x of a column of shapes.
    pub is_geometry: bool,
}

impl AxisColumns {
    /// Columns of a file. They name the axis, unless they are given by number.
    fn in_file(form: Form, columns: Vec<String>) -> Self {
        let mut axis = Self { form, columns, name: String::new(), is_geometry: false };
        if !axis.columns[0].parse().is_ok_and(|number: usize| number > 0) {
            axis.name = axis.written();
        }
        axis
    }

    /// The two axes that a column of shapes stands for.
    pub fn of_geometry(column: &str) -> [Self; 2] {
        ["y", "x"].map(|name| Self {
            form: Form::Cell,
            columns: vec![column.into()],
            name: name.into(),
            is_geometry: true,
        })
    }

    /// Reads a text such as `x+width`.
    pub fn parse(text: &str) -> Self {
        let (form, columns) = columns_of(text);
        Self::in_file(form, columns.into_iter().map(str::to_owned).collect())
    }

    /// The axis as `parse` reads it.
    pub fn written(&self) -> String {
        self.columns.join(&String::from_iter(self.form.mark()))
    }
}

/// From Python, an axis may be a pair of columns. Those of a data frame come as a mark and a list of exact names.
/// The marks of a column of shapes are `y` and then `x`.
impl OptionType for AxisColumns {
    const HAS_COMMAS: bool = false;

    fn of(given: Given) -> Result<Self> {
        let Given::List(items) = &given else { return Ok(Self::parse(&given.to_string())) };
        match &items[..] {
            [Given::Text(mark), names @ Given::List(_)] => {
                let columns = Vec::<String>::of(names.clone())?;
                let is_geometry = mark == "y" || mark == "x";
                let name = if is_geometry { mark.clone() } else { columns.join(mark) };
                Ok(Self { form: columns_of(mark).0, name, columns, is_geometry })
            }
            [lo, hi] => Ok(Self::in_file(Form::End, vec![lo.to_string(), hi.to_string()])),
            _ => Err(given.wrong_type("one column or a pair of them")),
        }
    }
}

/// A test that a row must pass.
#[derive(Clone)]
pub enum Filter {
    /// Such as `score>=0.5`.
    Written(String),
    OneOf {
        column: String,
        values: Vec<String>,
    },
}

impl OptionType for Filter {
    fn of(given: Given) -> Result<Self> {
        match given {
            Given::Text(entry) => Ok(Self::Written(entry)),
            Given::Entry(entry) => {
                let [column, values] = *entry;
                Ok(Self::OneOf { column: String::of(column)?, values: Vec::of(values)? })
            }
            _ => anyhow::bail!("{:.60?} is not a test such as score>=0.5", given.to_string()),
        }
    }
}

impl Dates {
    pub fn reader(&self) -> time::Reader {
        time::Reader::new(self.order, self.format.clone())
    }
}

impl Fit {
    /// Whether the user has asked for fractions of cells, on axes that have them.
    pub fn needs_floats(self, axes: &[Axis]) -> bool {
        self.cover == Some(Cover::Overlap) && axes.iter().any(Axis::is_continuous)
    }
}

impl TableOptions {
    /// Whether cells get fractions of values, or the user has asked for that, whatever the boxes are.
    pub fn needs_floats(&self, axes: &[Axis]) -> bool {
        self.spread || self.fit.needs_floats(axes)
    }

    /// The axis of the shapes' y, if the table has shapes. That of their x comes next.
    pub fn geometry_axis(&self) -> Option<usize> {
        self.axes.iter().position(|axis| axis.is_geometry)
    }

    /// Makes one of the axes, which has a single column, into the two of a column of shapes.
    pub fn set_geometry(&mut self, axis: usize) {
        let both = AxisColumns::of_geometry(&self.axes[axis].columns[0]);
        self.axes.splice(axis..=axis, both);
    }

    pub fn has_inclusive_ends(&self) -> bool {
        self.ends == Ends::Inclusive
    }

    pub fn axis_names(&self) -> Vec<String> {
        self.axes.iter().map(|axis| axis.name.clone()).collect()
    }
}
