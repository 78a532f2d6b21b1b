//! Playing a script of updates and queries.
//!
//! Steps are gathered and played together. They are played, and their answers flushed, whenever the
//! next line would have to be waited for. So a program at the other end of a pipe gets each answer
//! at once, and a file goes in large batches.

use std::io::Write;
use std::sync::mpsc;
use std::thread;

use anyhow::{Context, Result, ensure};
use ndsegtree_any::{Change, Storage};
use ndsegtree_axes::{Axis, Cover};

use super::steps::{Parsers, Script, Steps};
use crate::axes::advice::{self, Job};
use crate::axes::cover::{self, Load};
use crate::axes::typed::BoxParser;
use crate::build::new_axes::{self, Known};
use crate::build::new_spec;
use crate::front_end::Front;
use crate::grid::answers::Answers;
use crate::grid::working::{Usage, WorkingGrid};
use crate::memory;
use crate::options::{Dates, Fit, GridOptions, SHAPE, TIME};
use crate::read::input::{Bytes, Input};
use crate::read::lines::Lines;
use crate::report::questions::Question;
use crate::report::windows::QueryBoxes;

/// The most lines that are played at once. A lazy grid gains nothing from a long batch.
const BATCH: usize = 1 << 19;
const LAZY_BATCH: usize = 1 << 14;
/// With so many read ahead, the thread that plays them never sleeps, and so keeps its core.
const WAITING_BATCHES: usize = 2;

/// The answers to some batches, as far as the first that fails.
struct Played {
    answers: Vec<(Vec<usize>, QueryBoxes, Answers)>,
    failure: Option<anyhow::Error>,
}

impl Played {
    fn of(grid: &mut WorkingGrid, batches: Vec<Steps>) -> Self {
        let mut answers = Vec::new();
        let result = batches.into_iter().try_for_each(|steps| {
            let played = grid.play(&steps.updates, steps.change, &steps.queries.boxes, &steps.seen);
            let played = played.with_context(|| format!("by line {}", steps.last_line))?;
            answers.push((steps.query_lines, steps.queries, played));
            Ok(())
        });
        Self { answers, failure: result.err() }
    }

    fn write(self, out: &mut dyn Write) -> Result<()> {
        for (lines, windows, answers) in self.answers {
            for (index, line) in lines.into_iter().enumerate() {
                let answer =
                    windows.aggregate(index, &answers).with_context(|| format!("line {line}"))?;
                writeln!(out, "{}", answers.shown(answer, windows.has_no_cells(index)))?;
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

struct ScriptReader<'a> {
    lines: Lines<Bytes<'a>>,
    is_file: bool,
    batch: usize,
}

impl ScriptReader<'_> {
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

/// Plays a file on another thread, while this one reads on and writes answers. `None` if no thread can be started.
fn play_beside(
    reader: &mut ScriptReader,
    script: &mut Script,
    grid: &mut WorkingGrid,
    out: &mut dyn Write,
) -> Option<Result<()>> {
    let (to_player, batches) = mpsc::sync_channel(WAITING_BATCHES);
    let (to_writer, played) = mpsc::channel();
    let player = move || {
        for batches in batches {
            let played = Played::of(grid, batches);
            let has_failed = played.failure.is_some();
            if to_writer.send(played).is_err() || has_failed {
                return;
            }
        }
    };
    let read_and_write = move || loop {
        let pause = reader.read_into(script);
        let is_playing = to_player.send(script.take()).is_ok();
        if !is_playing || !matches!(pause, Ok(Pause::Full)) {
            drop(to_player);
            played.iter().try_for_each(|answers| answers.write(out))?;
            out.flush()?;
            return pause.map(drop);
        }
        played.try_iter().try_for_each(|answers| answers.write(out))?;
    };
    thread::scope(|scope| {
        memory::new_thread()?.spawn_scoped(scope, player).ok()?;
        Some(read_and_write())
    })
}

/// The steps before a bad line are still answered.
fn play_all(
    reader: &mut ScriptReader,
    script: &mut Script,
    grid: &mut WorkingGrid,
    out: &mut dyn Write,
) -> Result<()> {
    if reader.is_file
        && let Some(result) = play_beside(reader, script, grid, out)
    {
        return result;
    }
    loop {
        let pause = reader.read_into(script);
        Played::of(grid, script.take()).write(out)?;
        out.flush()?;
        if pause? == Pause::End {
            return Ok(());
        }
    }
}

/// Plays a script on a new grid, and writes the answers.
pub fn play(
    options: &GridOptions,
    fit: Fit,
    dates: &Dates,
    input: Input,
    out: &mut dyn Write,
    front: Front,
) -> Result<()> {
    let options = &new_spec::with_storage_for_update(options, front)?;
    let axes = new_axes::axes(options, &Known::default(), dates)?;
    advice::check_dates(dates, &[], &axes, front)?;
    ensure!(
        axes.iter().all(Axis::is_settled),
        "run needs every length in {SHAPE}, and a @START in each {TIME}"
    );
    let (adds, needs_floats) = (new_spec::adds(options), fit.needs_floats(&axes));
    if needs_floats {
        new_spec::check_weights(false, adds, options.dtype)?;
    }
    let spec = new_spec::spec(options, &axes, needs_floats, None)?;
    let batch = if spec.storage == Storage::Lazy { LAZY_BATCH } else { BATCH };
    let mut grid = new_spec::create(options, spec, Usage::Script)?;
    let rules = advice::rules(Cover::Touch, fit, dates, &axes, front);
    let parser = |cover, job| BoxParser::new(axes.clone(), rules.cover(cover), dates.reader(), job);
    let for_updates = |load| {
        parser(cover::for_updates(fit.cover, &axes, load).unwrap_or(Cover::Touch), Job::Build)
    };
    let has_sums = Question::Aggregate(options.op.kind).is_weighed(grid.spec());
    let parsers = Parsers {
        additions: for_updates(if adds { Load::Amounts } else { Load::Indivisible }),
        other_updates: for_updates(Load::Indivisible),
        queries: parser(cover::for_queries(fit.cover, &axes, has_sums), Job::Query),
    };
    let default = options.update.unwrap_or(Change::Combine);
    let mut script = Script::new(grid.spec().clone(), grid.value_check(), default, parsers);
    let name = input.name.clone();
    let Input { reader, size, .. } = input.decoded(None).context(name.clone())?;
    let mut reader = ScriptReader { lines: Lines::new(reader), is_file: size.is_some(), batch };
    play_all(&mut reader, &mut script, &mut grid, out).context(name)?;
    if rules.clip {
        inform!(front, "clipped {} boxes to the grid", script.clipped());
    }
    Ok(())
}
