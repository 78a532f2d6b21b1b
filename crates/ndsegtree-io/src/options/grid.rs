//! The options that describe a grid and its axes.

use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use ndsegtree_any::{Change, DType, OpKind, Scalar, Storage};
use ndsegtree_axes::{Axis, MAX_LEN, find_axis};

use super::declaration::{Choice, OptionType, place_among};
use super::given::Given;
use crate::axes::crs::Crs;

options! {
    /// What kind of grid to make.
    pub struct GridOptions {
        /// How values combine, in a cell and across a box. With mean, a cell under no box has no data [default: sum]
        OP = "op" "OP" => op: GridOp,
        /// Make a sum or a product modular
        MODULUS = "modulus" "M" => modulus: Option<u64>,
        /// The type of a cell [default: whichever keeps the input exact]
        DTYPE = "dtype" "DTYPE" => dtype: Option<DType>,
        /// Cells on each axis, such as 480,640. For build, an axis that is `auto` or not given is as long as the
        /// boxes need
        SHAPE = "shape" "N,..." => shape: Option<Shape>,
        /// Take real coordinates from LO to HI, binned into --shape cells. 90:-90 falls, as a map's rows do. An axis
        /// left blank keeps plain indices
        EXTENT = "extent" "LO:HI,..." => extent: Option<Extents>,
        /// Take dates, timestamps or times of day on an axis, named by a column of --box or a number from 0. WIDTH
        /// is a cell: day, hour, 15m, 1w. START is the first cell [default: the earliest box]
        TIME = "time" "AXIS=WIDTH[@START]" => time: Vec<TimeCells>,
        /// Make an axis a circle, so that 178:-178 crosses its seam, and 22:00 to 06:00 crosses midnight
        WRAP = "wrap" "AXIS" => circles: Vec<AxisName>,
        /// Keep every cell, or only the boxes [default: by the shape and the memory available]
        STORAGE = "storage" "STORAGE" => storage: Option<Storage>,
        /// Add each value to its cells, whatever --op asks of them. A min or max grid is then lazy, and starts from
        /// zeros
        UPDATE = "update" "UPDATE" => update: Option<Change>,
        /// An axis holds names, such as chromosomes or wards. It is a column of --box, or a number from 0
        LABELS = "labels" "AXIS" => labels: Vec<AxisName>,
        /// A map's coordinate system, such as EPSG:4326, for a GeoTIFF. The grid keeps it
        CRS = "crs" "EPSG:N" => crs: Option<Crs>,
        /// Take the shape and the axes of a saved grid or a GeoTIFF. With neither this nor --extent, a grid of shapes
        /// spans their bounds
        LIKE = "like" "GRID" => like: Option<Model>,
        /// Start from the cells of a NumPy array or a GeoTIFF
        FROM = "from" "RASTER" => from: Option<PathBuf>,
        /// The array's cells of this value have no data, as its NaNs do [default: a GeoTIFF's own mark]
        NODATA = "nodata" "VALUE" => nodata: Option<Scalar>,
        /// Lengthen axes and add labels to fit the new boxes
        GROW = "grow" => grow: bool,
        /// For Python: integers wrap in the dtype, as NumPy's do. Otherwise no answer is ever a wrapped one
        WRAPS = "wraps" => wraps: bool,
        /// For Python: the type that the values came in, which the cells keep if it holds every answer
        INPUT_DTYPE = "input-dtype" => input_dtype: Option<DType>,
        ..lines: LineOptions,
    }
}

options! {
    /// Where the line of each label ends.
    pub struct LineOptions {
        /// A label and its length on each line, as in a genome's .sizes or .fai. A whole line, such as `chr1,:`,
        /// then ends there
        LENGTHS = "lengths" "FILE" => lengths: Option<LengthSource>,
    }
}

choices!(Storage {
    "dense" => Storage::Dense,
    "sparse" => Storage::Sparse,
    "lazy" => Storage::Lazy,
});

choices!(Change {
    "add" => Change::Add,
    "assign" => Change::Assign,
    "multiply" => Change::Multiply,
});

read_from_text!(Crs);

/// Python names any type as NumPy does.
impl OptionType for DType {
    const WORDS: &[Choice] = words!("i64", "i128", "u64", "f64");

    fn of(given: Given) -> Result<Self> {
        match place_among(Self::WORDS, &given) {
            Ok(place) => Ok([Self::I64, Self::I128, Self::U64, Self::F64][place]),
            Err(_) => Ok(given.to_string().parse()?),
        }
    }
}

/// How a grid's values combine.
#[derive(Clone, Copy)]
pub struct GridOp {
    pub kind: OpKind,
    /// Whether each cell is the mean of its values. `kind` is then a sum.
    pub is_mean: bool,
}

impl Default for GridOp {
    fn default() -> Self {
        Self { kind: OpKind::Sum, is_mean: false }
    }
}

impl OptionType for GridOp {
    const WORDS: &[Choice] =
        words!("sum", "mean", "product", "min", "max", "and", "or", "xor", "gcd");

    fn of(given: Given) -> Result<Self> {
        Ok(match &*given.to_string() {
            "mean" => Self { kind: OpKind::Sum, is_mean: true },
            name => Self { kind: name.parse()?, is_mean: false },
        })
    }
}

/// A length for each axis, or `None` where the boxes are to decide it.
#[derive(Clone)]
pub struct Shape(pub Vec<Option<usize>>);

/// A number of cells.
fn length(given: &Given) -> Result<usize> {
    match given.number() {
        Ok(Scalar::Int(len)) if (0..=MAX_LEN.into()).contains(&len) => Ok(len.try_into()?),
        Ok(Scalar::Float(_)) => Err(given.wrong_type("a whole number from 0 to 2^62")),
        _ => bail!("{:?} is not a whole number from 0 to 2^62", given.to_string()),
    }
}

impl OptionType for Shape {
    fn of(given: Given) -> Result<Self> {
        let is_auto = |item: &Given| *item == Given::Nothing || item.to_string() == "auto";
        let length = |item: Given| (!is_auto(&item)).then(|| length(&item)).transpose();
        given.items(&[',', 'x', '×']).into_iter().map(length).collect::<Result<_>>().map(Self)
    }
}

/// The two ends of each axis, or `None` where it keeps plain indices.
#[derive(Clone)]
pub struct Extents(pub Vec<Option<[f64; 2]>>);

impl OptionType for Extents {
    fn of(given: Given) -> Result<Self> {
        let is_one_pair = matches!(&given, Given::List(items) if matches!(items[..], [Given::Number(_), Given::Number(_)]));
        let axes = if is_one_pair { vec![given] } else { given.items(&[',']) };
        let ends = |axis: &Given| (!axis.is_blank()).then(|| axis.pair()).transpose();
        axes.iter().map(ends).collect::<Result<_>>().map(Self)
    }
}

/// An axis, by its name, by one of its columns, or by its number. A number below zero counts from the last.
#[derive(Clone)]
pub struct AxisName(pub Given);

impl AxisName {
    /// The number of the axis among some.
    pub fn find(&self, axes: &[Axis]) -> Result<usize> {
        match self.0 {
            Given::Number(Scalar::Int(number)) if (-(axes.len() as i128)..0).contains(&number) => {
                Ok((axes.len() as i128 + number) as usize)
            }
            _ => Ok(find_axis(&self.to_string(), axes)?),
        }
    }
}

impl fmt::Display for AxisName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl OptionType for AxisName {
    const HAS_COMMAS: bool = false;

    fn of(given: Given) -> Result<Self> {
        Ok(Self(given))
    }
}

/// An axis with a value, whose meaning depends on that axis. As text, it is `AXIS=VALUE`.
#[derive(Clone)]
pub struct AxisValue {
    pub axis: AxisName,
    pub value: Given,
}

impl AxisValue {
    /// `split` divides a text at its equals sign, and `example` shows such a text.
    pub(super) fn split(
        given: Given,
        split: fn(&str) -> Option<(&str, &str)>,
        example: &str,
    ) -> Result<Self> {
        let both = match &given {
            Given::Entry(entry) => Some((**entry).clone()),
            Given::Text(text) => split(text).map(|(axis, value)| [axis.into(), value.into()]),
            _ => None,
        };
        let [axis, value] =
            both.with_context(|| format!("{:?} is not {example}", given.to_string()))?;
        Ok(Self { axis: AxisName(axis), value })
    }
}

impl fmt::Display for AxisValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}={}", self.axis, self.value)
    }
}

/// The cells of a time axis.
#[derive(Clone)]
pub struct TimeCells {
    /// The axis, and the rest as the user gave it.
    pub entry: AxisValue,
    /// The seconds in a cell.
    pub width: i64,
    /// The first cell's start. As text, it is read as the table's dates are.
    pub start: Option<Given>,
}

impl OptionType for TimeCells {
    fn of(given: Given) -> Result<Self> {
        let entry =
            AxisValue::split(given, |text| text.rsplit_once('='), "AXIS=WIDTH, such as 1=day")?;
        let mut parts = entry.value.clone().items(&['@']).into_iter();
        let width = parts.next().unwrap_or_default().width()?;
        Ok(Self { entry, width, start: parts.next() })
    }
}

/// Labels, each with the length of its line: a genome's chromosomes, say.
#[derive(Clone)]
pub struct Lengths {
    /// What messages call the list.
    pub name: String,
    pub entries: Vec<(String, u64)>,
}

#[derive(Clone)]
pub enum LengthSource {
    File(PathBuf),
    Listed(Lengths),
}

impl OptionType for LengthSource {
    fn of(given: Given) -> Result<Self> {
        let Given::List(items) = given else { return PathBuf::of(given).map(Self::File) };
        let entry = |item: Given| match &item {
            Given::Entry(entry) => Ok((entry[0].to_string(), length(&entry[1])? as u64)),
            _ => Err(item.wrong_type("a label with its length")),
        };
        let entries = items.into_iter().map(entry).collect::<Result<_>>()?;
        Ok(Self::Listed(Lengths { name: LENGTHS.to_string(), entries }))
    }
}

/// The grid whose axes a new one is to have.
#[derive(Clone)]
pub enum Model {
    File(PathBuf),
    Axes(Vec<Axis>),
}

impl OptionType for Model {
    fn of(given: Given) -> Result<Self> {
        PathBuf::of(given).map(Self::File)
    }
}

impl GridOptions {
    /// The grids and rasters that are read.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        let model = if let Some(Model::File(path)) = &self.like { Some(path) } else { None };
        self.from.iter().chain(model).map(PathBuf::as_path)
    }
}
