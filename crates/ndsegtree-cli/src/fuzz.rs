//! What the fuzz targets call. An error is a fine result; a panic or a hang is a bug.

use std::io;
use std::sync::OnceLock;

use clap::Parser;
use indicatif::ProgressBar;
use ndsegtree::any::{DType, OpKind, Spec, Storage};
use ndsegtree::axis::Placer;

use crate::admission::Admission;
use crate::args::{Arguments, Command};
use crate::axes::Job;
use crate::batch::Updates;
use crate::commands::{run, tables};
use crate::formats::{self, Request};
use crate::input::Input;
use crate::plan;
use crate::raster::Raster;
use crate::table::{Columns, Echo, Purpose, Table};

type Parsed = OnceLock<Vec<Command>>;

/// The first byte picks a command line, and the rest is the input.
fn split<'a>(
    data: &'a [u8],
    lines: &[&str],
    parsed: &'static Parsed,
) -> anyhow::Result<(&'static Command, Input<'a>)> {
    let parse = |line: &&str| {
        Arguments::parse_from(["ndsegtree"].into_iter().chain(line.split(' '))).command
    };
    let commands = parsed.get_or_init(|| lines.iter().map(parse).collect());
    let (&choice, rest) = data.split_first().unwrap_or((&0, &[]));
    let input = Input {
        name: "fuzz".into(),
        reader: Box::new(rest),
        is_file: choice < 128,
        progress: ProgressBar::hidden(),
    };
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
    ];
    let (Command::Build(options), input) = split(data, &lines, &PARSED)? else { unreachable!() };
    let columns = Columns::new(&options.table, &options.values, &|_| false)?;
    let input_axes = plan::Input {
        names: &columns.axis_names(),
        shape: None,
        map: &[],
        labels: &options.labels,
    };
    let axes = plan::axes(&options.kind, &input_axes, &options.table.dates)?;
    let spec = Spec::new(Storage::Sparse, OpKind::Sum, DType::I64, vec![0; axes.len()]);
    let rules = tables::rules(&options.table, options.values.spread, &axes);
    let placer = Placer::new(axes, rules);
    let purpose = Purpose { job: Job::Build, placer, admission: Admission::new(&spec, None) };
    let request = Request {
        table: &options.table,
        values: &options.values,
        takes_values: true,
        columns: columns.names,
        keeps_all: !input.is_file,
        stretch: input.is_file.then_some([1.0; 2]),
    };
    let mut table = Table::new(Box::new([formats::open(input, &request)].into_iter()), purpose)?;
    let (mut echo, mut updates) =
        (Echo::start(&table, "answer", &mut io::sink())?, Updates::default());
    let mut limit = 0;
    while table.fill(&mut updates, limit)? && table.next(&mut updates)?.is_some() {
        limit += 4;
        echo.hold(&table);
        echo.write(0, "-1", &mut io::sink())?;
        echo.clear();
    }
    table.placer.settle(&mut updates.boxes.lo, &mut updates.boxes.hi)?;
    assert!(updates.boxes.lo.iter().zip(&updates.boxes.hi).all(|(lo, hi)| lo <= hi));
    Ok(())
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
    let (Command::Run(options), input) = split(data, &lines, &PARSED)? else { unreachable!() };
    run::play(options, || input.decoded(None), io::sink())
}

pub fn raster(data: &[u8]) -> anyhow::Result<()> {
    Raster::read(io::Cursor::new(data), data.len() as u64).map(drop)
}
