//! What the fuzz targets call. An error is a fine result; a panic or a hang is a bug.

use std::io;
use std::sync::OnceLock;

use ndsegtree_any::{Saved, Storage};
use ndsegtree_io::axes::advice::Job;
use ndsegtree_io::build::new_grid::NewGrid;
use ndsegtree_io::front_end::Silent;
use ndsegtree_io::options::{Arguments, Dates, Fit, GridOptions, TableOptions};
use ndsegtree_io::read::grids::StoredGrid;
use ndsegtree_io::read::input::Input;
use ndsegtree_io::read::raster::Auxiliary;
use ndsegtree_io::read::shapefile::ShapefileParts;
use ndsegtree_io::read::{Request, open};
use ndsegtree_io::report::answerer::answer_for_whole;
use ndsegtree_io::report::questions::Question;
use ndsegtree_io::script::play::play;

use crate::line::CommandLine;

type Parsed = OnceLock<Vec<Arguments>>;

/// The first byte picks a command line, and the rest is the input.
fn split<'a>(
    data: &'a [u8],
    lines: &[&str],
    parsed: &'static Parsed,
) -> anyhow::Result<(&'static Arguments, Input<'a>)> {
    let parse = |line: &&str| {
        CommandLine::parse(["ndsegtree"].into_iter().chain(line.split(' ')).map(Into::into))
            .arguments
    };
    let commands = parsed.get_or_init(|| lines.iter().map(parse).collect());
    let (&choice, rest) = data.split_first().unwrap_or((&0, &[]));
    let size = (choice < 128).then_some(rest.len() as u64);
    let input = Input::new("fuzz".into(), Box::new(rest), size, &Silent);
    Ok((&commands[usize::from(choice) % commands.len()], input))
}

pub fn table(data: &[u8]) -> anyhow::Result<()> {
    static PARSED: Parsed = OnceLock::new();
    let lines = [
        "build - --box a:b,c+d --value v",
        "build - --box 1:2,3 --value 4 --shape 50,50 --clip --skip-bad-rows --base 1 --ends inclusive",
        "build - --box a:b,c+d --extent=-1:1,0:1e9 --shape 9,4611686018427387904 --spread --clip --where k=1",
        "build - --box 1:2,3+4 --time 0=hour --time 1=2w@2020-01-01 --date-order dmy --skip-bad-rows",
        "build - --box a:b,c --value v --shape 9,20 --quotes no --row-names yes --skip-bad-rows",
        "build - --box 1,2:3 --labels 0 --open-ends --skip-bad-rows",
        "build - --box a:b,c~d --extent=180:-180,0:1 --shape 360,7 --wrap 0 --cover overlap --spread --clip --skip-bad-rows",
        "build - --box 1:2,3+4 --time 0=day --time 1=15m --zone Pacific/Apia --size-unit day --cover overlap --spread --skip-bad-rows",
        "build - --box 1:2 --time 0=6h --shape 9 --zone Europe/Paris --time-format epoch --cover centre --open-ends --clip --skip-bad-rows",
        "build - --box a[0]:a[1],b.c --where d>=1 --where e!=x --where f<2025-01-01 --skip-bad-rows",
        "build - --format coco --box y+height,x+width --extent 0:1,0:1 --shape 9,9 --clip --skip-bad-rows",
        "build - --format yolo --box y+height,x+width --extent 0:1,0:1 --shape 9,9 --clip --skip-bad-rows",
        "build - --format mot --box y+height,x+width --extent 0:9,0:9 --shape 9,9 --clip",
        "build - --format bed --box chrom,start:end --labels 0",
        "build - --box k,a:b --labels k --time 1=hour --time-format excel --value v --where c=x",
        "build - --format coco --box y+height,x+width --extent 0:9,0:9 --shape 9,9 --clip --where category=a",
        "build - --format bed --box chrom,start:end --labels 0 --split --op mean --skip-bad-rows",
        "build - --box 1+2 --time 0=15m --size-unit hour --open-starts --open-ends --skip-bad-rows",
    ];
    let (arguments, input) = split(data, &lines, &PARSED)?;
    // A sparse grid takes boxes anywhere, with no memory for its cells.
    let options = GridOptions { storage: Some(Storage::Sparse), ..GridOptions::read(arguments)? };
    let grid = NewGrid::plan(&options, TableOptions::read(arguments)?, None, None, &Silent)?;
    let request = Request {
        options: grid.table_options(),
        axes: grid.axes(),
        job: Job::Build,
        keeps_all: input.size.is_none(),
        stretch: input.size.map(|_| [1.0; 2]),
        front: &Silent,
    };
    let (mut table, _) = open::open(input, &request)?;
    if request.keeps_all && table.reader.advance(4, None)? {
        table.reader.chunk().rows.for_each(|row| drop(table.reader.record(row)));
    }
    grid.fill(Some(Box::new([Ok(table)].into_iter())), &Silent).map(drop)
}

pub fn script(data: &[u8]) -> anyhow::Result<()> {
    static PARSED: Parsed = OnceLock::new();
    let lines = [
        "run --shape 20,13 --storage dense",
        "run --shape 4611686018427387904,1000000000 --clip --storage sparse",
        "run --shape 40 --storage lazy --op max --clip",
        "run --shape 9,9 --extent=-1:1, --op product --clip --storage dense",
        "run --shape 30,5 --time 0=hour@2020-01-01 --modulus 7 --clip --storage dense",
        "run --shape 3,4,5 --op min --storage dense",
        "run --shape 12,5 --extent=1:-1, --wrap 0,1 --cover overlap --clip --storage dense",
    ];
    let (arguments, input) = split(data, &lines, &PARSED)?;
    let options = GridOptions::read(arguments)?;
    play(&options, Fit::read(arguments)?, &Dates::read(arguments)?, input, &mut io::sink(), &Silent)
}

/// The answers of a saved grid, which may have cells with no data.
pub fn report(saved: Saved) -> anyhow::Result<()> {
    ["mean", "median", "argmax"]
        .into_iter()
        .try_for_each(|name| answer_for_whole(saved.clone(), Question::parse(name)?).map(drop))
}

/// An array, a TIFF, or the XML that lies beside one.
pub fn raster(data: &[u8]) -> anyhow::Result<()> {
    if data.starts_with(b"<") {
        return Auxiliary::parse(data).map(drop);
    }
    StoredGrid::read(Box::new(io::Cursor::new(data.to_vec())), data.len() as u64, None)?
        .into_saved(&Silent)
        .map(drop)
}

/// Shapes in any notation or file. A shapefile's other files follow it, each after a line of `----`.
pub fn shapes(data: &[u8]) -> anyhow::Result<()> {
    static PARSED: Parsed = OnceLock::new();
    let lines = [
        "build - --box geometry --extent=-9:9,-9:9 --shape 7,9 --cover overlap --clip --skip-bad-rows",
        "build - --box geometry --extent=9:-9,-180:180 --shape 7,9 --wrap x --value v --spread --clip --skip-bad-rows",
        "build - --box geometry --shape 5,5 --cover touch --op max --skip-bad-rows",
        "build - --box geometry --shape 5,5 --cover centre --spread --skip-bad-rows",
        "build - --format coco --box segmentation --extent 0:9,0:9 --shape 9,9 --cover overlap --clip --skip-bad-rows",
        "build - --format yolo --box geometry --extent 0:1,0:1 --shape 9,9 --clip --skip-bad-rows",
    ];
    let (arguments, input) = split(data, &lines, &PARSED)?;
    let mut table_options = TableOptions::read(arguments)?;
    table_options.set_geometry(0);
    let grid = NewGrid::plan(&GridOptions::read(arguments)?, table_options, None, None, &Silent)?;
    let stretch = input.size.map(|_| [1.0; 2]);
    let request = Request {
        options: grid.table_options(),
        axes: grid.axes(),
        job: Job::Build,
        keeps_all: stretch.is_none(),
        stretch,
        front: &Silent,
    };
    let table = match data.get(1..).unwrap_or_default() {
        mut rest @ [0, 0, 0x27, 0x0a, ..] => {
            const BREAK: &[u8] = b"\n----\n";
            let mut next_file = || {
                let end =
                    rest.windows(BREAK.len()).position(|own| own == BREAK).unwrap_or(rest.len());
                let file = rest[..end].to_vec();
                rest = rest.get(end + BREAK.len()..).unwrap_or_default();
                Some(file).filter(|file| !file.is_empty())
            };
            let shapes = next_file().unwrap_or_default();
            ShapefileParts { shapes, side_files: std::array::from_fn(|_| next_file()) }
                .into_table("fuzz", &request)?
        }
        wkb @ [0 | 1, ..] => {
            let hex: String = wkb.iter().map(|byte| format!("{byte:02x}")).collect();
            let text = io::Cursor::new(format!("geometry,v\n{hex},1\n"));
            open::open(Input::new("fuzz".into(), Box::new(text), None, &Silent), &request)?.0
        }
        _ => open::open(input, &request)?.0,
    };
    grid.fill(Some(Box::new([Ok(table)].into_iter())), &Silent).map(drop)
}
