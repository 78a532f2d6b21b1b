//! The tables that a command is given.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use ndsegtree::any::final_path;
use ndsegtree::axis::{Axis, Rules};

use super::images::ImageAxes;
use crate::args::{Ends, Format, TableOptions, ValueOptions};
use crate::axes::{self, Job};
use crate::axis_names::find_swap;
use crate::formats::{self, Request, Source};
use crate::input::Input;
use crate::table::{Columns, Purpose, Table, ask_for_columns};

pub fn rules(table: &TableOptions, spread: bool, axes: &[Axis]) -> Rules {
    let mut rules = axes::rules(table.fit, axes);
    rules.spread = spread;
    rules.base = table.base;
    rules.inclusive = table.ends == Ends::Inclusive;
    rules.open_ends = table.open_ends;
    rules.size_unit = table.size_unit;
    rules
}

/// The files that some paths stand for.
fn files_at(paths: &[PathBuf], format: Option<Format>) -> Result<Vec<PathBuf>> {
    let (mut files, mut seen) = (Vec::new(), HashSet::new());
    for path in paths {
        files
            .extend(format.map_or_else(|| Ok(vec![path.clone()]), |format| format.files_at(path))?);
    }
    for file in files.iter().filter(|file| !seen.insert(final_path(file).unwrap_or(file.into()))) {
        ensure!(file != "-", "standard input can be read only once");
        note!("warning: {} is given twice, so its boxes count twice", file.display());
    }
    Ok(files)
}

pub struct Tables {
    files: Vec<PathBuf>,
    /// The first few, if they had to be read before the grid could be planned.
    opened: Vec<Source<'static>>,
    /// With what the format settles.
    pub options: TableOptions,
    values: ValueOptions,
    job: Job,
    /// Whether every column is read, to be printed again.
    pub are_echoed: bool,
    columns: Option<Columns>,
}

impl Tables {
    /// There is one path at least.
    pub fn new(
        paths: &[PathBuf],
        options: &TableOptions,
        values: &ValueOptions,
        job: Job,
    ) -> Result<Self> {
        let (files, mut options) = (files_at(paths, options.format)?, options.clone());
        if let Some(format) = options.format {
            options.columns.get_or_insert(format.columns().into());
            // Detectors overshoot the edges of their images.
            options.fit.clip |= format.has_images();
        }
        let columns = options
            .columns
            .as_ref()
            .map(|_| Columns::new(&options, values, &|_| false))
            .transpose()?;
        let values = values.clone();
        let tables =
            Self { files, opened: vec![], options, values, job, are_echoed: false, columns };
        match tables.columns {
            Some(_) => Ok(tables),
            None => Err(ask_for_columns(tables.open_file(&tables.files[0], None))),
        }
    }

    pub fn files(&self) -> Vec<&Path> {
        self.files.iter().map(Path::new).collect()
    }

    pub fn axis_names(&self) -> Vec<String> {
        self.columns.as_ref().map(Columns::axis_names).unwrap_or_default()
    }

    /// Warns if some axes are named as the columns are, but in another order. `whose` they are is for that.
    pub fn check_order(&self, whose: &str, axes: &[Axis]) {
        let own: Vec<_> = axes.iter().map(|axis| axis.name.clone()).collect();
        let given = self.axis_names();
        let swap = find_swap(&own, &given).filter(|_| own.len() == given.len());
        if let Some(((a, b), columns)) = swap.zip(self.columns.as_ref()) {
            note!(
                "warning: {whose} axes are in another order, {}, so these boxes are transposed: use --box {}, or give the columns as numbers if that is meant",
                own.join(",").escape_debug(),
                columns.swapped(a, b)
            );
        }
    }

    fn open_file(&self, path: &Path, stretch: Option<[f64; 2]>) -> Result<Source<'static>> {
        let request = Request {
            table: &self.options,
            values: &self.values,
            takes_values: self.job != Job::Query,
            columns: self.columns.as_ref().map(|columns| columns.names.clone()).unwrap_or_default(),
            keeps_all: self.are_echoed || self.columns.is_none(),
            stretch,
        };
        formats::open(Input::open(path, self.job == Job::Query)?, &request)
    }

    fn image_axes(&self) -> Option<ImageAxes> {
        let format = self.options.format.filter(|format| format.has_images())?;
        Some(ImageAxes::new(format, &self.axis_names()))
    }

    /// Gives a new grid's axes what the images decide. `has_shape` says that the user chose their lengths.
    pub fn fit_to_images(&mut self, axes: &mut [Axis], has_shape: bool) -> Result<()> {
        let Some(images) = self.image_axes() else { return Ok(()) };
        let mut opened = Vec::new();
        images.fit(axes, has_shape, |stretch| {
            opened = self
                .files
                .iter()
                .map(|file| self.open_file(file, stretch))
                .collect::<Result<_>>()?;
            Ok(opened.iter().filter_map(|source| source.frame).collect())
        })?;
        self.opened = opened;
        Ok(())
    }

    pub fn open(mut self, purpose: Purpose) -> Result<Table<'static>> {
        let axes = purpose.placer.axes();
        let images = self.image_axes().filter(|_| self.axis_names().len() == axes.len());
        let stretch = images.and_then(|images| images.stretch(axes));
        let opened = std::mem::take(&mut self.opened);
        let unopened = (opened.len()..self.files.len()).map(move |index| {
            let source = self.open_file(&self.files[index], stretch)?;
            ensure!(
                stretch.is_none() || source.frame.is_none_or(|frame| frame.is_stretched),
                "{}: the grid is in fractions of an image, and this file has no sizes of images to stretch its boxes by",
                source.input.name
            );
            Ok(source)
        });
        Table::new(Box::new(opened.into_iter().map(Ok).chain(unopened)), purpose)
    }
}
