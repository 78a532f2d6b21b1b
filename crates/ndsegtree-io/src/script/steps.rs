//! The lines of a script, as batches of steps.

use anyhow::{Context, Error, Result, bail, ensure};
use ndsegtree_any::{Change, Scalar, Spec, Storage};
use ndsegtree_axes::Cover;

use crate::axes::typed::BoxParser;
use crate::build::new_spec;
use crate::grid::batch::{BoxSink, Updates};
use crate::grid::value_check::ValueCheck;
use crate::memory;
use crate::options::{COVER, STORAGE, UPDATE};
use crate::report::windows::QueryBoxes;
use crate::text::number;

/// Steps that are played together. All their updates make one change.
pub struct Steps {
    pub change: Change,
    pub updates: Updates,
    pub queries: QueryBoxes,
    /// For each part of each query, how many parts of updates come before it.
    pub seen: Vec<usize>,
    pub query_lines: Vec<usize>,
    /// The line of the last update, or of the last query if there is no update.
    pub last_line: usize,
}

impl Steps {
    fn new(change: Change) -> Self {
        Self {
            change,
            updates: Updates::default(),
            queries: QueryBoxes::default(),
            seen: vec![],
            query_lines: vec![],
            last_line: 0,
        }
    }

    fn is_empty(&self) -> bool {
        self.seen.is_empty() && self.updates.len() == 0
    }

    /// Counts the query whose box has just been added.
    fn note_query(&mut self, line: usize) -> Result<()> {
        while self.seen.len() < self.queries.part_count() {
            memory::push(&mut self.seen, self.updates.len())?;
        }
        self.query_lines.push(line);
        if self.updates.len() == 0 {
            self.last_line = line;
        }
        Ok(())
    }
}

/// What reads the boxes of each kind of step, under that step's own rule for parts of cells.
pub struct Parsers {
    pub additions: BoxParser,
    /// For the steps `assign` and `multiply`.
    pub other_updates: BoxParser,
    pub queries: BoxParser,
}

impl Parsers {
    fn for_update(&mut self, is_addition: bool) -> &mut BoxParser {
        if is_addition { &mut self.additions } else { &mut self.other_updates }
    }
}

pub struct Script {
    spec: Spec,
    value_check: ValueCheck,
    /// What the word `update` means.
    default: Change,
    /// Why `update` is refused, if it would add where the user may not expect that.
    refusal: Option<Error>,
    parsers: Parsers,
    /// Whether each update of a lazy grid must be played by itself, to have its range checked. Sums of
    /// 64-bit values stay far from the end of 128 bits, but products do not.
    may_overflow: bool,
    closed: Vec<Steps>,
    open: Steps,
    /// How many steps and how many queries have been read since they were last taken.
    pub steps: usize,
    pub queries: usize,
}

impl Script {
    pub fn new(spec: Spec, value_check: ValueCheck, default: Change, parsers: Parsers) -> Self {
        Self {
            refusal: new_spec::check_plain_update(&spec).err(),

            spec,
            value_check,
            default,
            parsers,
            may_overflow: false,
            closed: vec![],
            open: Steps::new(default),
            steps: 0,
            queries: 0,
        }
    }

    /// How many boxes have been cut to fit the grid.
    pub fn clipped(&self) -> usize {
        let Parsers { additions, other_updates, queries } = &self.parsers;
        [additions, other_updates, queries].iter().map(|parser| parser.placer.tally.cut).sum()
    }

    /// All the steps that have been read, in order.
    pub fn take(&mut self) -> Vec<Steps> {
        self.close(self.open.change);
        (self.steps, self.queries) = (0, 0);
        std::mem::take(&mut self.closed)
    }

    /// Starts a new batch.
    fn close(&mut self, change: Change) {
        let steps = std::mem::replace(&mut self.open, Steps::new(change));
        if !steps.is_empty() {
            self.closed.push(steps);
        }
    }

    pub fn read(&mut self, line: &[u8], number: usize) -> Result<()> {
        self.steps += 1;

        self.read_step(line, number).with_context(|| format!("line {number}"))
    }

    fn read_step(&mut self, line: &[u8], number: usize) -> Result<()> {
        let text = crate::text::text(line.split(|&byte| byte == b'#').next().unwrap_or_default());
        let (word, rest) = text.split_once(char::is_whitespace).unwrap_or((&text, ""));
        let (word, rest) = (word.to_ascii_lowercase(), rest.trim_start());
        if word.is_empty() {
            return Ok(());
        }
        if word == "query" {
            self.parsers.queries.set(&rest.into())?;
            self.open.queries.take(&mut self.parsers.queries.placer, 1.into())?;
            self.queries += 1;
            return self.open.note_query(number);
        }
        let (change, had_floats) = (self.change_named(&word)?, self.value_check.floats);
        let (region, value) = rest
            .rsplit_once(char::is_whitespace)
            .context("an update needs a box and a value, as in `update 10:20,5:50 3`")?;
        let value = self.value_check.admit(number::typed(value)?)?;
        self.check_change(change)?;
        let is_addition = matches!(change, Change::Combine | Change::Add);
        let parser = self.parsers.for_update(is_addition);
        parser.set(&region.into())?;
        if parser.placer.rules().cover == Cover::Overlap {
            ensure!(is_addition, "{} divides values, so it cannot {change}", COVER.with("overlap"));
            if parser.placer.cuts_a_cell() {
                self.value_check.admit_fractions()?;
            }
        }
        // Answers from before the first float are still exact integers.
        if had_floats != self.value_check.floats {
            self.close(change);
        }
        self.prepare_update(change, value, number);
        self.open.updates.take(&mut self.parsers.for_update(is_addition).placer, value)
    }

    fn check_change(&mut self, change: Change) -> Result<()> {
        self.refusal.take_if(|_| change == Change::Combine).map_or(Ok(()), Err)
    }

    /// Opens a batch that can take an update.
    fn prepare_update(&mut self, change: Change, value: Scalar, number: usize) {
        let is_wide = matches!(value, Scalar::Int(value) if i64::try_from(value).is_err());
        self.may_overflow |=
            self.spec.storage == Storage::Lazy && (change == Change::Multiply || is_wide);
        if change != self.open.change || self.may_overflow {
            self.close(change);
        }
        self.open.last_line = number;
    }

    fn change_named(&self, word: &str) -> Result<Change> {
        let change = match word {
            "update" => self.default,
            "add" | "assign" | "multiply" => word.parse()?,
            _ => bail!("{word:.40} is not a step: write `update BOX VALUE` or `query BOX`"),
        };
        ensure!(
            self.spec.can_apply(change),
            "this grid cannot {change}: run it with {}, or {} to mix updates",
            UPDATE.with(change),
            STORAGE.with("lazy")
        );
        Ok(change)
    }
}
