//! `run`: a script of updates and queries.
//!
//! Steps are gathered and played together. They are played, and their answers flushed, whenever the
//! next line would have to be waited for. So a program at the other end of a pipe gets each answer
//! at once, and a file goes in large batches.

use std::io::{BufWriter, Write};
use std::sync::mpsc;
use std::thread;

use anyhow::{Context, Result, ensure};
use ndsegtree::any::{Change, Storage};
use ndsegtree::axis::Axis;

use super::outputs;
use crate::args::Run;
use crate::axes::{self, Job};
use crate::exact::{Answers, Exact, Usage};
use crate::input::{Input, Reader};
use crate::lines::Lines;
use crate::plan;
use crate::script::{Script, Steps};
use crate::typed::Typed;
use crate::windows::Windows;

/// The most lines that are played at once. A lazy grid gains nothing from a long batch.
const BATCH: usize = 1 << 19;
const LAZY_BATCH: usize = 1 << 14;
/// With so many read ahead, the thread that plays them never sleeps, and so keeps its core.
const WAITING_BATCHES: usize = 2;

/// The answers to some batches, as far as the first that fails.
struct Played {
    answers: Vec<(Vec<usize>, Windows, Answers)>,
    failure: Option<anyhow::Error>,
}

impl Played {
    fn of(grid: &mut Exact, batches: Vec<Steps>) -> Self {
        let mut answers = Vec::new();
        let result = batches.into_iter().try_for_each(|steps| {
            let played = grid.play(&steps.updates, steps.change, &steps.queries.boxes, &steps.seen);
            let played = played.with_context(|| format!("by line {}", steps.last_line))?;
            answers.push((steps.query_lines, steps.queries, played));
            Ok(())
        });
        Self { answers, failure: result.err() }
    }

    fn print(self, out: &mut impl Write) -> Result<()> {
        for (lines, windows, answers) in self.answers {
            for (index, line) in lines.into_iter().enumerate() {
                let answer =
                    windows.aggregate(index, &answers).with_context(|| format!("line {line}"))?;
                writeln!(out, "{}", answer.compact())?;
            }
        }
        self.failure.map_or(Ok(()), Err)
    }
}

/// Why reading has stopped.
#[derive(PartialEq)]
enum Pause {
    /// There are enough steps to play.
    Full,
    /// The next line is not there yet, and whoever writes it may be waiting for an answer.
    Awaited,
    End,
}

struct Source<'a> {
    lines: Lines<Reader<'a>>,
    is_file: bool,
    batch: usize,
}

impl Source<'_> {
    fn read_into(&mut self, script: &mut Script) -> Result<Pause> {
        loop {
            if script.steps >= self.batch {
                return Ok(Pause::Full);
            }
            if !self.is_file && script.queries > 0 && self.lines.is_drained() {
                return Ok(Pause::Awaited);
            }
            let number = self.lines.number + 1;
            let Some(line) = self.lines.next()? else { return Ok(Pause::End) };
            script.read(line, number)?;
        }
    }
}

/// Plays a file on another thread, while this one reads on and prints. `None` if no thread is to be had.
fn play_beside(
    source: &mut Source,
    script: &mut Script,
    grid: &mut Exact,
    out: &mut impl Write,
) -> Option<Result<()>> {
    let (to_player, batches) = mpsc::sync_channel(WAITING_BATCHES);
    let (to_printer, played) = mpsc::channel();
    let player = move || {
        for batches in batches {
            let played = Played::of(grid, batches);
            let has_failed = played.failure.is_some();
            if to_printer.send(played).is_err() || has_failed {
                return;
            }
        }
    };
    let read_and_print = move || loop {
        let pause = source.read_into(script);
        let is_playing = to_player.send(script.take()).is_ok();
        if !is_playing || !matches!(pause, Ok(Pause::Full)) {
            drop(to_player);
            played.iter().try_for_each(|answers| answers.print(out))?;
            out.flush()?;
            return pause.map(drop);
        }
        played.try_iter().try_for_each(|answers| answers.print(out))?;
    };
    thread::scope(|scope| {
        thread::Builder::new().spawn_scoped(scope, player).ok()?;
        Some(read_and_print())
    })
}

/// The steps before a bad line are still answered.
fn play_all(
    source: &mut Source,
    script: &mut Script,
    grid: &mut Exact,
    out: &mut impl Write,
) -> Result<()> {
    if source.is_file
        && let Some(result) = play_beside(source, script, grid, out)
    {
        return result;
    }
    loop {
        let pause = source.read_into(script);
        Played::of(grid, script.take()).print(out)?;
        out.flush()?;
        if pause? == Pause::End {
            return Ok(());
        }
    }
}

pub fn run(options: &Run) -> Result<()> {
    outputs::check_answers(&[&options.script])?;
    let out = BufWriter::with_capacity(1 << 16, std::io::stdout().lock());
    play(options, || Input::open(&options.script, true)?.decoded(None), out)
}

pub fn play<'a>(
    options: &Run,
    open: impl FnOnce() -> Result<Input<'a>>,
    mut out: impl Write,
) -> Result<()> {
    let kind = &plan::kind_for(&options.kind, options.update)?;
    let axes = plan::axes(kind, &plan::Input::default(), &options.dates)?;
    axes::check_dates(&options.dates, &[], &axes)?;
    ensure!(
        axes.iter().all(Axis::is_settled),
        "run needs every length in --shape, and a @START in each --time"
    );
    let rules = axes::rules(options.fit, &axes);
    plan::check_weights(&rules, plan::adds(kind), kind.dtype)?;
    let spec = plan::spec(kind, &axes, rules.weighs(), None)?;
    let batch = if spec.storage == Storage::Lazy { LAZY_BATCH } else { BATCH };
    let mut grid = plan::create(kind, spec, Usage::Script)?;
    let typed = [Job::Build, Job::Query]
        .map(|job| Typed::new(axes.clone(), rules, options.dates.reader(), job));
    let default = options.update.unwrap_or(Change::Combine);
    let mut script = Script::new(grid.spec().clone(), grid.admission(), default, typed);
    let Input { name, reader, is_file, progress } = open()?;
    let mut source = Source { lines: Lines::new(reader), is_file, batch };
    play_all(&mut source, &mut script, &mut grid, &mut out).context(name)?;
    progress.finish_and_clear();
    let [updates, queries] = script.tallies();
    if rules.clip {
        note!("clipped {} boxes to the grid", updates.cut + queries.cut);
    }
    if let Some(warning) = axes::short_boxes(&updates, options.fit) {
        note!("warning: {warning}");
    }
    Ok(())
}
