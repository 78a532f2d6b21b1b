//! `run`: a script of updates and queries.
//!
//! Steps are gathered and played together. They are played, and their answers flushed, whenever the
//! next line would have to be waited for. So a program at the other end of a pipe gets each answer
//! at once, and a file goes in large batches.

use std::io::{BufWriter, Write};

use anyhow::{Context, Result, bail, ensure};
use ndsegtree::any::{Change, DType, OpKind, Scalar, Storage};
use ndsegtree::axis::Axis;

use super::plan;
use crate::admission::Admission;
use crate::args::Run;
use crate::batch::{self, Boxes, Updates};
use crate::exact::{Exact, Usage};
use crate::input::Input;
use crate::lines::Lines;
use crate::number;
use crate::typed;

/// The most steps that are played at once.
const BATCH: usize = 1 << 19;

struct Player<W> {
    grid: Exact,
    axes: Vec<Axis>,
    admission: Admission,
    /// What the word `update` means.
    default: Change,
    clip: bool,
    cut: usize,
    /// The steps that wait. All their updates make this one change.
    change: Change,
    updates: Updates,
    update_lines: Vec<usize>,
    queries: Boxes,
    query_lines: Vec<usize>,
    seen: Vec<usize>,
    out: W,
}

impl<W: Write> Player<W> {
    fn play(&mut self) -> Result<()> {
        let result = self.play_waiting();
        self.updates.clear();
        self.queries.clear();
        [&mut self.update_lines, &mut self.query_lines, &mut self.seen]
            .into_iter()
            .for_each(Vec::clear);
        result
    }

    fn play_waiting(&mut self) -> Result<()> {
        let answers = self.grid.play(&self.updates, self.change, &self.queries, &self.seen);
        let answers = answers.with_context(|| {
            format!(
                "by line {}",
                self.update_lines.last().or(self.query_lines.last()).unwrap_or(&0)
            )
        })?;
        for (index, line) in self.query_lines.iter().enumerate() {
            writeln!(
                self.out,
                "{}",
                answers.get(index).with_context(|| format!("line {line}"))?.compact()
            )?;
        }
        Ok(())
    }

    fn change_named(&self, word: &str) -> Result<Change> {
        let change = match word {
            "update" => self.default,
            "add" | "assign" | "multiply" => word.parse()?,
            _ => bail!("{word:.40} is not a step: write `update BOX VALUE` or `query BOX`"),
        };
        ensure!(
            self.grid.spec().can_apply(change),
            "this grid cannot {change}: run it with --update {change}, or --storage lazy to mix updates"
        );
        Ok(change)
    }

    /// Whether a lazy grid must have its range checked at this very step. Sums of 64-bit values are far
    /// from the end of 128 bits, but products are not.
    fn may_overflow(&self, value: Scalar) -> bool {
        let is_wide = matches!(value, Scalar::Int(value) if i64::try_from(value).is_err());
        let spec = self.grid.spec();
        spec.storage == Storage::Lazy
            && (self.change == Change::Multiply || is_wide || spec.dtype == DType::I128)
    }

    /// Takes a step that is written in the plainest way, and is good. Any other is left to `step`.
    #[inline]
    fn take_plain_step(&mut self, line: &[u8], number: usize) -> Result<bool> {
        let rank = self.axes.len();
        if let Some(rest) = line.strip_prefix(b"query ") {
            let Some((ends, [])) = typed::plain(&self.axes, rest) else { return Ok(false) };
            self.queries.push(&ends[..rank])?;
            self.note_query(number)?;
            return Ok(true);
        }
        let Some(rest) = line.strip_prefix(b"update ") else { return Ok(false) };
        let Some((ends, [b' ', value @ ..])) = typed::plain(&self.axes, rest) else {
            return Ok(false);
        };
        let value =
            number::short_integer(value).filter(|value| self.admission.takes_as_it_is(*value));
        let Some(value) = value.map(Scalar::from) else { return Ok(false) };
        if self.change != self.default || self.may_overflow(value) {
            return Ok(false);
        }
        self.updates.push(&ends[..rank], value)?;
        self.update_lines.push(number);
        Ok(true)
    }

    #[inline]
    fn note_query(&mut self, number: usize) -> Result<()> {
        batch::reserve(&mut self.seen, 1)?;
        self.seen.push(self.updates.values.len());
        self.query_lines.push(number);
        Ok(())
    }

    fn step(&mut self, line: &[u8], number: usize) -> Result<()> {
        if self.take_plain_step(line, number)? {
            return Ok(());
        }
        let place = || format!("line {number}");
        let text = crate::text::text(line.split(|&byte| byte == b'#').next().unwrap_or_default());
        let (word, rest) = text.split_once(char::is_whitespace).unwrap_or((&text, ""));
        let (word, rest) = (word.to_ascii_lowercase(), rest.trim_start());
        if word == "query" {
            self.cut += usize::from(
                typed::push(&mut self.queries, &self.axes, rest, self.clip).with_context(place)?,
            );
            self.note_query(number)?;
        } else if !word.is_empty() {
            let (change, floats) =
                (self.change_named(&word).with_context(place)?, self.admission.floats);
            let parts = rest
                .rsplit_once(char::is_whitespace)
                .context("an update needs a box and a value, as in `update 10:20,5:50 3`");
            let (region, value) = parts.with_context(place)?;
            let value = number::typed(value)
                .and_then(|value| self.admission.admit(value))
                .with_context(place)?;
            // Answers from before the first float are still exact integers.
            if change != self.change || floats != self.admission.floats || self.may_overflow(value)
            {
                self.play()?;
            }
            let typed = typed::read(&self.axes, region, self.clip).with_context(place)?;
            self.updates.push(&typed.ends[..self.axes.len()], value)?;
            self.cut += usize::from(typed.cut);
            self.change = change;
            self.update_lines.push(number);
        }
        Ok(())
    }
}

pub fn run(options: &Run) -> Result<()> {
    let out = BufWriter::with_capacity(1 << 16, std::io::stdout().lock());
    play(options, || Input::open(&options.script, None, true), out)
}

pub fn play<'a>(
    options: &Run,
    open: impl FnOnce() -> Result<Input<'a>>,
    out: impl Write,
) -> Result<()> {
    let (kind, axes) = (&options.kind, plan::axes(&options.kind, &[])?);
    ensure!(
        axes.iter().all(|axis| axis.len.is_some() && !axis.floating),
        "run needs every length in --shape, and a @START in each --time"
    );
    let (mut spec, default) =
        (plan::spec(kind, &axes, &[], false)?, options.update.unwrap_or(Change::Combine));
    if !spec.can_apply(default) {
        let possible =
            matches!(spec.op, OpKind::Sum | OpKind::Min | OpKind::Max) && spec.modulus.is_none();
        ensure!(possible, "--update {default} goes with --op sum, min or max, and no --modulus");
        ensure!(
            kind.storage != Some(Storage::Sparse),
            "--update {default} with --op {} needs every cell, so it cannot be sparse",
            spec.op
        );
        spec.storage = Storage::Lazy;
    }
    let grid = plan::create(kind, spec, Usage::Script)?;
    let Input { name, reader, is_file, progress } = open()?;
    let mut player = Player {
        admission: grid.admission(),
        grid,
        axes,
        default,
        clip: options.clip,
        cut: 0,
        change: default,
        updates: Updates::default(),
        update_lines: vec![],
        queries: Boxes::default(),
        query_lines: vec![],
        seen: vec![],
        out,
    };
    let mut lines = Lines::new(reader);
    let mut read = || loop {
        let awaited = !is_file && lines.is_drained();
        if awaited && !player.seen.is_empty()
            || player.seen.len() + player.update_lines.len() >= BATCH
        {
            player.play()?;
        }
        if awaited {
            player.out.flush()?;
        }
        let number = lines.number + 1;
        let Some(line) = lines.next()? else { return anyhow::Ok(()) };
        player.step(line, number)?;
    };
    // The steps before a bad line are still answered.
    let result = read();
    player.play().and(result).and_then(|()| Ok(player.out.flush()?)).context(name)?;
    progress.finish_and_clear();
    if options.clip {
        note!("clipped {} boxes to the grid", player.cut);
    }
    Ok(())
}
