//! The subcommands, with the options that each takes. `ndsegtree_io::options` declares those options.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::{Arg, ArgAction, Command, value_parser};
use ndsegtree_io::options::*;

/// The headings under which help lists options.
pub const TABLE: &str = "The table";
pub const PICTURE: &str = "The picture";
const GRID: &str = "The grid";

const OUTPUT_FORMATS: &str = "as .npz, or export it as .npy, .csv, .tif or .bedgraph";

fn option(flag: Flag) -> Arg {
    let arg = Arg::new(flag.name).long(flag.name).help(flag.help.trim());
    let arg = match flag.arity {
        Arity::Switch => return arg.action(ArgAction::SetTrue),
        Arity::One => arg,
        Arity::Repeated => arg.action(ArgAction::Append),
        Arity::List => arg.action(ArgAction::Append).value_delimiter(','),
    };
    let choice = |word: &Choice| {
        let value = PossibleValue::new(word.name).aliases(word.aliases);
        if word.help.is_empty() { value } else { value.help(word.help) }
    };
    match flag.words {
        [] => arg.value_parser(value_parser!(OsString)),
        words => arg.value_parser(PossibleValuesParser::new(words.iter().map(choice))),
    }
    .value_name(flag.placeholder)
}

fn options(flags: &[Flag]) -> Vec<Arg> {
    flags.iter().copied().map(option).collect()
}

/// An argument that is known by its place, and names a file.
fn file(name: &'static str, help: &'static str) -> Arg {
    Arg::new(name).help(help).value_parser(value_parser!(PathBuf))
}

fn saved_grid() -> Arg {
    file("GRID", "A saved grid, a GeoTIFF or a NumPy array").required(true)
}

fn output(placeholder: &'static str, help: impl Into<String>) -> Arg {
    file("output", "").short('o').long("output").value_name(placeholder).help(help.into())
}

/// The options for a table. With `has_values`, its boxes go into a grid.
fn table(has_values: bool) -> impl Iterator<Item = Arg> {
    let mut args =
        options(&[TableOptions::FLAGS, Fit::FLAGS, Dialect::FLAGS, Dates::FLAGS].concat());
    match has_values {
        true => args.push(option(UPDATE).value_parser(["add"])),
        false => args.retain(|arg| arg.get_id() != VALUE.name && arg.get_id() != SPREAD.name),
    }
    args.into_iter().map(|arg| arg.help_heading(TABLE))
}

fn new_grid() -> [Arg; 8] {
    [OP, MODULUS, DTYPE, SHAPE, EXTENT, TIME, WRAP, STORAGE]
        .map(|flag| option(flag).help_heading(GRID))
}

fn picture() -> impl Iterator<Item = Arg> {
    options(View::FLAGS).into_iter().map(|arg| arg.help_heading(PICTURE))
}

fn build() -> Command {
    Command::new("build")
        .about("Make a grid from a table of boxes or shapes")
        .arg(
            file(
                "BOXES",
                "Tables of boxes or shapes: text, JSON, Excel workbooks, GeoJSON or shapefiles",
            )
            .num_args(1..)
            .action(ArgAction::Append)
            .required_unless_present_any([FROM.name, LIKE.name]),
        )
        .arg(output("GRID", format!("Save the grid here, {OUTPUT_FORMATS}")))
        .args(options(&[PNG, CRS, FROM]))
        .arg(option(LIKE).conflicts_with(FROM.name))
        .arg(option(NODATA).requires(FROM.name))
        .arg(option(LABELS).conflicts_with(FROM.name))
        .args(options(&[LENGTHS, ZEROS]))
        .args(table(true))
        .args(new_grid())
        .args(picture())
        .after_help(
            "Examples:
  ndsegtree build boxes.csv --box ymin:ymax,xmin:xmax --base 1 --ends inclusive -o grid.npz
  ndsegtree build countries.csv --box south:north,west:east --value population --spread \\
      --extent -90:90,-180:180 --shape 720,1440 --png world.png
  ndsegtree build ranges.geojson --like people.tif -o richness.tif
  ndsegtree build warnings.csv --box from:to,wkt --time from=day --shape 300,600 -o days.npz
  ndsegtree build bookings.csv --box room,arrive:leave --time arrive=day -o rooms.npz
  ndsegtree build bookings.csv --box arrive:leave --time 0=week -o mean.npz
  ndsegtree build reads.bed --format bed -o depth.bedgraph
  ndsegtree build results.json --format coco --where 'score>=0.5' --png objects.png
  ndsegtree build --from elevation.npy --op max -o peaks.npz",
        )
}

fn update() -> Command {
    Command::new("update")
        .about("Add a table of boxes or shapes to a saved grid")
        .arg(saved_grid())
        .arg(
            file("BOXES", "Tables of boxes or shapes")
                .num_args(1..)
                .action(ArgAction::Append)
                .required(true),
        )
        .arg(output("GRID", "Save the result here, and leave GRID as it is"))
        .arg(option(PNG))
        .arg(
            option(DTYPE).help(
                "Change the type of a cell [default: the grid's, widened if the values need it]",
            ),
        )
        .args(options(&[GROW, LENGTHS, ZEROS]))
        .args(table(true))
        .args(picture())
        .after_help(
            "Example:
  ndsegtree update grid.npz more.csv --box y+height,x+width --value score --where class=car",
        )
}

fn query() -> Command {
    let typed = "A box, such as 100:200,50:300 or chr1,0:500. An end can be left open, and 7 alone is one cell";
    Command::new("query")
        .about("Print the aggregate of each box or shape")
        .arg(saved_grid())
        .arg(
            Arg::new("BOX")
                .help(typed)
                .num_args(1..)
                .action(ArgAction::Append)
                .required_unless_present(BOXES.name),
        )
        .arg(option(BOXES))
        .arg(option(APPEND).requires(BOXES.name))
        .args(options(&[QUERY_OP, AT_LEAST, LENGTHS]))
        .args(table(false))
        .after_help(
            "Examples:
  ndsegtree query grid.npz :,: 100:200,50:300 239,319
  ndsegtree query grid.npz --op argmax :,:
  ndsegtree query rooms.npz 3,2025-07-01:2025-08-01
  ndsegtree query depth.npz --op mean,median,max --at-least 1,10 chr1,100:200
  ndsegtree query grid.npz --boxes windows.csv --box y0:y1,x0:x1 --append total
  ndsegtree query people.tif --boxes zones.geojson --op sum,mean --append people,mean",
        )
}

fn reduce() -> Command {
    Command::new("reduce")
        .about("Make a smaller grid, by joining cells")
        .arg(saved_grid())
        .arg(output("GRID", format!("Save the result here, {OUTPUT_FORMATS}")).required(true))
        .args(options(Reduction::FLAGS))
        .args(options(&[LENGTHS, ZEROS]))
        .after_help(
            "Examples:
  ndsegtree reduce beds.npz --every arrive=month --op max -o peaks.csv
  ndsegtree reduce beds.npz --fold arrive=week --op mean -o week.csv
  ndsegtree reduce beds.npz --along ward -o hospital.npz
  ndsegtree reduce depth.npz --every start=1000 --op mean -o bins.bedgraph",
        )
}

fn find() -> Command {
    let for_best = [FIND_OP.name, COUNT.name, LEAST.name];
    Command::new("find")
        .about("Print a free window of a size, or the best windows")
        .arg(saved_grid())
        .arg(option(SIZE).required(true))
        .arg(option(WITHIN))
        .arg(option(FREE).num_args(0..=1).default_missing_value("0").conflicts_with_all(for_best))
        .arg(
            option(EARLIEST)
                .requires(FREE.name)
                .conflicts_with(NEAR.name)
                .conflicts_with_all(for_best),
        )
        .arg(option(NEAR).requires(FREE.name).conflicts_with_all(for_best))
        .args(options(&[FIND_OP, COUNT, LEAST, LENGTHS]))
        .args(options(Dates::FLAGS))
        .after_help(
            "Each window is printed as a box that query takes.

Examples:
  ndsegtree find rooms.npz --size 1,3d --free --earliest 1
  ndsegtree find load.npz --size 1h --op sum --count 5
  ndsegtree find depth.npz --size 1,1000 --within chr2,:",
        )
}

fn run() -> Command {
    let ops = OP.words.iter().map(|word| word.name).filter(|&name| name != "mean");
    Command::new("run")
        .about("Run a script of updates and queries")
        .arg(file("SCRIPT", "A script").default_value("-"))
        .arg(
            option(UPDATE)
                .help("What an update does, if not --op. The grid then starts from zeros"),
        )
        .args(options(&[Fit::FLAGS, Dates::FLAGS].concat()))
        .args(new_grid())
        .mut_arg(SHAPE.name, |shape| shape.required(true))
        .mut_arg(OP.name, |op| {
            op.help("How values combine, in a cell and across a box [default: sum]")
                .value_parser(PossibleValuesParser::new(ops))
        })
        .after_help(
            "A script has one step on a line, and # starts a comment:
  update 10:20,5:50 3
  query 0:15,:
The words add, assign and multiply can stand in place of update. Mixing them needs --storage lazy.

Examples:
  ndsegtree run --shape 1024,1024 script.txt
  ndsegtree run --shape 40,365 --update add --op max",
        )
}

fn render() -> Command {
    Command::new("render")
        .about("Draw a saved grid as a heatmap, or as a chart if it has one axis")
        .arg(saved_grid())
        .arg(output("FILE", "The PNG file to write").required(true))
        .args(options(&[DRAW_OP, LENGTHS]))
        .args(options(Dates::FLAGS))
        .args(picture())
        .after_help(
            "Examples:
  ndsegtree render grid.npz -o heat.png --log
  ndsegtree render genome.npz -o zoom.png --window 0:5000000,0:5000000 --size 800,800
  ndsegtree render video.npz -o frame.png --slice 0=17
  ndsegtree render video.npz -o all.png --along 0",
        )
}

fn export() -> Command {
    Command::new("export")
        .about("Write a saved grid's cells for another program")
        .arg(saved_grid())
        .arg(output("FILE", "The file to write: .npy, .csv, .tif or .bedgraph").required(true))
        .args(options(&[EXPORT_CRS, LENGTHS, ZEROS]))
        .after_help(
            "Examples:
  ndsegtree export rooms.npz -o rooms.csv
  ndsegtree export depth.npz -o depth.bedgraph
  ndsegtree export world.npz -o world.tif --crs EPSG:4326",
        )
}

fn info() -> Command {
    Command::new("info")
        .about("Describe a saved grid")
        .arg(saved_grid())
        .after_help("Example:\n  ndsegtree info grid.npz")
}

fn completions() -> Command {
    Command::new("completions")
        .about("Print a completion script for a shell")
        .arg(Arg::new("SHELL").required(true).value_parser(value_parser!(clap_complete::Shell)))
        .after_help("Example:\n  source <(ndsegtree completions bash)")
}

pub fn command() -> Command {
    const ABOUT: &str =
        "Pile boxes and shapes onto a grid of any number of axes, and read windows back";
    Command::new("ndsegtree")
        .version(env!("CARGO_PKG_VERSION"))
        .about(ABOUT)
        .long_about(format!(
            "{ABOUT}.\n\nIndices start at 0 and ranges leave out their end. `-` is standard input. Answers go to \
             standard output, one on a line; everything else goes to standard error."
        ))
        .subcommands([build, update, query, reduce, find, run, render, export, info, completions].map(|make| make()))
        .subcommand_required(true)
        .arg_required_else_help(true)
        .after_help(
            "Examples:
  ndsegtree build boxes.csv --box ymin:ymax,xmin:xmax -o grid.npz --png heat.png
  ndsegtree query grid.npz 100:200,50:300",
        )
}
