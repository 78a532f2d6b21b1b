//! `run`: a script of updates and queries.
//!
//! Steps are gathered and played together. They are played, and their answers flushed, whenever the
//! next line would have to be waited for. So a program at the other end of a pipe gets each answer
//! at once, and a file goes in large batches.

use std::io::{BufWriter, Write};

use anyhow::{Context, Result, ensure};
use ndsegtree::any::{Change, Storage};

use super::outputs;
use crate::args::{Kind, Run};
use crate::axes::{self, Job};
use crate::exact::{Answers, Exact, Usage};
use crate::input::{Input, Reader};
use crate::lines::Lines;
use crate::plan;
use crate::script::{Script, Steps};
use crate::threads::overlap;
use crate::typed::Style;

/// The most lines that are played at once. A lazy grid gains nothing from a long batch.
const BATCH: usize = 1 << 19;
const LAZY_BATCH: usize = 1 << 14;

/// The answers to some batches, as far as the first that fails.
struct Played {
    answers: Vec<(Vec<usize>, Answers)>,
    failure: Option<anyhow::Error>,
}

impl Played {
    fn of(grid: &mut Exact, batches: Vec<Steps>) -> Self {
        let mut answers = Vec::new();
        let result = batches.into_iter().try_for_each(|steps| {
            let played = grid.play(&steps.updates, steps.change, &steps.queries, &steps.seen);
            let played = played.with_context(|| format!("by line {}", steps.last_line))?;
            answers.push((steps.query_lines, played));
            Ok(())
        });
        Self { answers, failure: result.err() }
    }

    fn print(self, out: &mut impl Write) -> Result<()> {
        for (lines, answers) in self.answers {
            for (index, line) in lines.into_iter().enumerate() {
                let answer = answers.get(index).with_context(|| format!("line {line}"))?;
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

/// The steps before a bad line are still answered.
fn play_all(
    source: &mut Source,
    script: &mut Script,
    grid: &mut Exact,
    out: &mut impl Write,
) -> Result<()> {
    let mut pause = source.read_into(script);
    loop {
        // A file is read, and its answers are printed, while the next batch is played.
        let mut unprinted: Option<Played> = None;
        while source.is_file && matches!(pause, Ok(Pause::Full)) {
            let mut batches = script.take();
            let (played, read) = overlap(
                || Played::of(grid, std::mem::take(&mut batches)),
                || {
                    unprinted
                        .take()
                        .map_or(Ok(()), |last| last.print(out))
                        .map(|()| source.read_into(script))
                },
            );
            pause = read?;
            if played.failure.is_some() {
                return played.print(out);
            }
            unprinted = Some(played);
        }
        unprinted.map_or(Ok(()), |last| last.print(out))?;
        Played::of(grid, script.take()).print(out)?;
        out.flush()?;
        if pause? == Pause::End {
            return Ok(());
        }
        pause = source.read_into(script);
    }
}

pub fn run(options: &Run) -> Result<()> {
    outputs::check_answers(&[&options.script])?;
    let out = BufWriter::with_capacity(1 << 16, std::io::stdout().lock());
    play(options, || Input::open(&options.script, None, true), out)
}

pub fn play<'a>(
    options: &Run,
    open: impl FnOnce() -> Result<Input<'a>>,
    mut out: impl Write,
) -> Result<()> {
    let kind = &Kind {
        storage: plan::storage_for(&options.kind, options.update)?,
        ..options.kind.clone()
    };
    let axes = plan::axes(kind, &[], options.dates)?;
    axes::check_dates(options.dates, &axes);
    ensure!(
        axes.iter().all(|axis| axis.len.is_some() && !axis.floating),
        "run needs every length in --shape, and a @START in each --time"
    );
    let spec = plan::spec(kind, &axes, &[], false)?;
    let batch = if spec.storage == Storage::Lazy { LAZY_BATCH } else { BATCH };
    let mut grid = plan::create(kind, spec, Usage::Script)?;
    let style = Style { job: Job::Build, clip: options.clip, dates: options.dates };
    let default = options.update.unwrap_or(Change::Combine);
    let mut script = Script::new(grid.spec().clone(), grid.admission(), default, style);
    let Input { name, reader, is_file, progress } = open()?;
    let mut source = Source { lines: Lines::new(reader), is_file, batch };
    play_all(&mut source, &mut script, &mut grid, &mut out).context(name)?;
    progress.finish_and_clear();
    if options.clip {
        note!("clipped {} boxes to the grid", script.cut);
    }
    Ok(())
}
