//! The command line and its help.

mod choices;
mod groups;
mod view;

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
use ndsegtree_any::{Change, DType, OpKind};
use ndsegtree_io::axes::crs::Crs;

use self::choices::{dtype, one_of};
use self::groups::{DateArgs, FitArgs, GridArgs, RowArgs, TableArgs};

pub use groups::{LengthArgs, TABLE, ValueArgs, axis_list};
pub use view::{PICTURE, ViewArgs};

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
  ndsegtree build bookings.csv --box arrive:leave --time 0=week -o mean.npz
  ndsegtree build reads.bed --format bed -o depth.bedgraph
  ndsegtree build results.json --format coco --where 'score>=0.5' --png objects.png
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
  ndsegtree query depth.npz --op mean,median,max --at-least 1,10 chr1,100:200
  ndsegtree query grid.npz --boxes windows.csv --box y0:y1,x0:x1 --append total")]
    Query(Query),
    /// Make a smaller grid, by joining cells
    #[command(after_help = "Examples:
  ndsegtree reduce beds.npz --every arrive=month --op max -o peaks.csv
  ndsegtree reduce beds.npz --fold arrive=week --op mean -o week.csv
  ndsegtree reduce beds.npz --along ward -o hospital.npz
  ndsegtree reduce depth.npz --every start=1000 --op mean -o bins.bedgraph")]
    Reduce(Reduce),
    /// Print a free window of a size, or the best windows
    #[command(after_help = "Each window is printed as a box that query takes.

Examples:
  ndsegtree find rooms.npz --size 1,3d --free --earliest 1
  ndsegtree find load.npz --size 1h --op sum --count 5
  ndsegtree find depth.npz --size 1,1000 --within chr2,:")]
    Find(Find),
    /// Run a script of updates and queries
    #[command(after_help = "A script has one step on a line, and # starts a comment:
  update 10:20,5:50 3
  query 0:15,:
The words add, assign and multiply can stand in place of update. Mixing them needs --storage lazy.

Examples:
  ndsegtree run --shape 1024,1024 script.txt
  ndsegtree run --shape 40,365 --update add --op max")]
    Run(Run),
    /// Draw a saved grid as a heatmap, or as a chart if it has one axis
    #[command(after_help = "Examples:
  ndsegtree render grid.npz -o heat.png --log
  ndsegtree render genome.npz -o zoom.png --window 0:5000000,0:5000000 --size 800,800
  ndsegtree render video.npz -o frame.png --slice 0=17
  ndsegtree render video.npz -o all.png --along 0")]
    Render(Render),
    /// Write a saved grid's cells for another program
    #[command(after_help = "Examples:
  ndsegtree export rooms.npz -o rooms.csv
  ndsegtree export depth.npz -o depth.bedgraph
  ndsegtree export world.npz -o world.tif --crs EPSG:4326")]
    Export(Export),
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

impl Command {
    /// Whether the command prints answers while it reads its input.
    pub fn prints_answers(&self) -> bool {
        matches!(self, Self::Query(_) | Self::Find(_) | Self::Run(_))
    }
}

#[derive(Args)]
pub struct Build {
    /// Tables of boxes: text, JSON or Excel workbooks
    #[arg(required_unless_present = "from")]
    pub boxes: Vec<PathBuf>,
    /// Save the grid here, as .npz, or export it as .npy, .csv, .tif or .bedgraph
    #[arg(short, long, value_name = "GRID")]
    pub output: Option<PathBuf>,
    /// Draw the grid here
    #[arg(long, value_name = "FILE")]
    pub png: Option<PathBuf>,
    /// A map's coordinate system, such as EPSG:4326, for a GeoTIFF. The grid keeps it
    #[arg(long, value_name = "EPSG:N")]
    pub crs: Option<Crs>,
    /// Start from the cells of a NumPy array or a GeoTIFF
    #[arg(long, value_name = "RASTER")]
    pub from: Option<PathBuf>,
    /// The array's cells of this value have no data, as its NaNs do [default: a GeoTIFF's own mark]
    #[arg(long, value_name = "VALUE", requires = "from")]
    pub nodata: Option<String>,
    /// An axis holds names, such as chromosomes or wards. It is a column of --box, or a number from 0
    #[arg(long, value_name = "AXIS", conflicts_with = "from")]
    pub labels: Vec<String>,
    #[command(flatten)]
    pub lengths: LengthArgs,
    #[command(flatten)]
    pub rows: RowArgs,
    #[command(flatten)]
    pub table: TableArgs,
    #[command(flatten)]
    pub values: ValueArgs,
    #[command(flatten)]
    pub grid: GridArgs,
    #[command(flatten)]
    pub view: ViewArgs,
}

#[derive(Args)]
pub struct Update {
    /// A saved grid
    pub grid: PathBuf,
    /// Tables of boxes
    #[arg(required = true)]
    pub boxes: Vec<PathBuf>,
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
    pub lengths: LengthArgs,
    #[command(flatten)]
    pub rows: RowArgs,
    #[command(flatten)]
    pub table: TableArgs,
    #[command(flatten)]
    pub values: ValueArgs,
    #[command(flatten)]
    pub view: ViewArgs,
}

#[derive(Args)]
pub struct Query {
    /// A saved grid
    pub grid: PathBuf,
    /// A box, such as 100:200,50:300 or chr1,0:500. An end can be left open, and 7 alone is one cell
    #[arg(value_name = "BOX", required_unless_present = "boxes")]
    pub typed: Vec<String>,
    /// Take the boxes from a table, and from any more that follow it
    #[arg(long, value_name = "FILE")]
    pub boxes: Vec<PathBuf>,
    /// Print the table's rows with the answers as new columns, which have these names
    #[arg(long, value_name = "NAME,...", requires = "boxes")]
    pub append: Vec<String>,
    /// The aggregates to print, with tabs between: sum, mean, min, max, median, a percentile such as p95, count, argmin, argmax, product, and, or, xor or gcd. count is of the cells that are not zero. argmin and argmax print where the first extreme is [default: the grid's own]
    #[arg(long, value_name = "OP,...", value_delimiter = ',')]
    pub op: Vec<String>,
    /// For each of these numbers, print one more answer: how many cells reach it
    #[arg(long, value_name = "N,...", value_delimiter = ',')]
    pub at_least: Vec<String>,
    #[command(flatten)]
    pub lengths: LengthArgs,
    #[command(flatten)]
    pub table: TableArgs,
}

#[derive(Args)]
pub struct Reduce {
    /// A saved grid
    pub grid: PathBuf,
    /// Save the result here, as .npz, or export it as .npy, .csv, .tif or .bedgraph
    #[arg(short, long, value_name = "GRID")]
    pub output: PathBuf,
    /// The aggregate of the cells that are joined: sum, mean, min, max, median, a percentile such as p95, count, product, and, or, xor or gcd [default: the grid's own]
    #[arg(long)]
    pub op: Option<String>,
    /// Remove an axis. It is a column of --box, or a number from 0
    #[arg(long, value_name = "AXIS")]
    pub along: Vec<String>,
    /// Join neighbouring cells, in the axis's own units: 1000, 0.5, 6h, day, week, month or year
    #[arg(long, value_name = "AXIS=WIDTH")]
    pub every: Vec<String>,
    /// Join the same time of every day or week, under labels such as `Mon 09:00`. With --every on that axis, a bin has that width
    #[arg(long, value_name = "AXIS=day|week")]
    pub fold: Vec<String>,
    #[command(flatten)]
    pub lengths: LengthArgs,
    #[command(flatten)]
    pub rows: RowArgs,
}

#[derive(Args)]
pub struct Find {
    /// A saved grid
    pub grid: PathBuf,
    /// The window's length on each axis, in the axis's own units, such as 50,50 or 1,3d
    #[arg(long, value_name = "LENGTH,...")]
    pub size: String,
    /// Search only this box
    #[arg(long, value_name = "BOX")]
    pub within: Option<String>,
    /// Find the first window with no cell above LIMIT, which is 0 if it is left out
    #[arg(long, value_name = "LIMIT", num_args = 0..=1, default_missing_value = "0", conflicts_with_all = ["op", "count", "least"])]
    pub free: Option<String>,
    /// Find the free window that starts first on this axis. It is a column of --box, or a number from 0
    #[arg(long, value_name = "AXIS", requires = "free", conflicts_with_all = ["near", "op", "count", "least"])]
    pub earliest: Option<String>,
    /// Find the free window whose first corner is the fewest cells from this point
    #[arg(long, value_name = "POINT", requires = "free", conflicts_with_all = ["op", "count", "least"])]
    pub near: Option<String>,
    /// Find the windows in which this aggregate is greatest [default: the grid's min or max, or else sum]
    #[arg(long, value_parser = one_of::<OpKind>(&["sum", "min", "max"]))]
    pub op: Option<OpKind>,
    /// Find up to this many windows, which do not overlap
    #[arg(long, value_name = "N", default_value = "1")]
    pub count: NonZeroUsize,
    /// Find the windows in which the aggregate is least
    #[arg(long)]
    pub least: bool,
    #[command(flatten)]
    pub lengths: LengthArgs,
    #[command(flatten)]
    pub dates: DateArgs,
}

#[derive(Args)]
#[command(mut_arg("shape", |shape| shape.required(true)))]
#[command(mut_arg("op", |op| op
    .help("How values combine, in a cell and across a box")
    .value_parser(["sum", "product", "min", "max", "and", "or", "xor", "gcd"])))]
pub struct Run {
    /// A script
    #[arg(default_value = "-")]
    pub script: PathBuf,
    /// What an update does, if not --op. The grid then starts from zeros
    #[arg(long, value_parser = one_of::<Change>(&["add", "assign", "multiply"]))]
    pub update: Option<Change>,
    #[command(flatten)]
    pub fit: FitArgs,
    #[command(flatten)]
    pub dates: DateArgs,
    #[command(flatten)]
    pub grid: GridArgs,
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
    pub lengths: LengthArgs,
    #[command(flatten)]
    pub dates: DateArgs,
    #[command(flatten)]
    pub view: ViewArgs,
}

#[derive(Args)]
pub struct Export {
    /// A saved grid
    pub grid: PathBuf,
    /// The file to write: .npy, .csv, .tif or .bedgraph
    #[arg(short, long, value_name = "FILE")]
    pub output: PathBuf,
    /// A GeoTIFF's coordinate system, such as EPSG:4326 [default: the grid's]
    #[arg(long, value_name = "EPSG:N")]
    pub crs: Option<Crs>,
    #[command(flatten)]
    pub lengths: LengthArgs,
    #[command(flatten)]
    pub rows: RowArgs,
}
