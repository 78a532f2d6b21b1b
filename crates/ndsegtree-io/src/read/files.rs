//! The files of boxes that one job reads.

use std::cell::Cell;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use ndsegtree_any::final_path;
use ndsegtree_axes::{Axis, Form};

use super::images::{ImageAxes, ImageSizes};
use super::input::Input;
use super::paths::{expand, name_of};
use super::request::Request;
use super::{geometry_column, open, suggest};
use crate::axes::advice::Job;
use crate::front_end::Front;
use crate::options::{AxisColumns, KnownFormat, TableOptions};
use crate::table::reader::{Table, Tables};
use crate::table::selection::check_box;
use crate::text::folded;

/// The files that some paths stand for.
fn files_at(paths: &[PathBuf], format: Option<KnownFormat>) -> Result<Vec<PathBuf>> {
    let (mut files, mut seen) = (Vec::new(), HashSet::new());
    for path in paths.iter().flat_map(|path| expand(path)) {
        files.extend(
            format.map_or_else(|| Ok(vec![path.clone()]), |format| format.files_at(&path))?,
        );
    }
    if let Some(file) =
        files.iter().find(|file| !seen.insert(final_path(file).unwrap_or(file.into())))
    {
        ensure!(file != "-", "standard input can be read only once");
        bail!("{} is given twice, so its boxes would count twice: name it once", name_of(file));
    }
    Ok(files)
}

pub struct TableFiles<'a> {
    paths: Vec<PathBuf>,
    /// The first file, if it has been opened to look for shapes.
    first_input: Cell<Option<Input<'a>>>,
    /// The first few tables, if they had to be read before the grid could be planned.
    opened: Vec<Table<'a>>,
    /// The user's options, and those that `--format` stands for.
    pub options: TableOptions,
    /// Whether every column is read, so that the rows can be written again.
    pub keeps_all: bool,
    job: Job,
    front: Front<'a>,
}

impl<'a> TableFiles<'a> {
    /// `paths` is not empty. If no columns are named, the error lists those of the first file.
    pub fn new(
        paths: &[PathBuf],
        mut options: TableOptions,
        job: Job,
        front: Front<'a>,
    ) -> Result<Self> {
        let paths = files_at(paths, options.format)?;
        let has_single = options.axes.iter().any(|axis| axis.form == Form::Cell);
        let mut first_input = None;
        match options.format {
            Some(format) if options.axes.is_empty() => {
                options.axes = format.columns().split(',').map(AxisColumns::parse).collect()
            }
            Some(format) => {
                let is_shapes = |axis: &AxisColumns| {
                    Some(&*folded(&axis.written())) == format.geometry_column()
                };
                options
                    .axes
                    .iter()
                    .position(is_shapes)
                    .into_iter()
                    .for_each(|axis| options.set_geometry(axis));
            }
            None if options.axes.is_empty() || has_single => {
                let input =
                    geometry_column::find(Input::open(&paths[0], front)?, &mut options, front)
                        .with_context(|| name_of(&paths[0]));
                if options.axes.is_empty() {
                    return Err(suggest::ask_for_columns(input, &options, front));
                }
                first_input = Some(input?);
            }
            None => {}
        }
        check_box(&options.axes)?;
        Ok(Self {
            paths,
            first_input: Cell::new(first_input),
            opened: vec![],
            options,
            keeps_all: false,
            job,
            front,
        })
    }

    pub fn paths(&self) -> Vec<&Path> {
        self.paths.iter().map(Path::new).collect()
    }

    fn open_file(
        &self,
        path: &Path,
        axes: &[Axis],
        stretch: Option<[f64; 2]>,
    ) -> Result<(Table<'a>, Option<ImageSizes>)> {
        let Self { options, keeps_all, job, front, .. } = self;
        let request =
            Request { options, axes, job: *job, keeps_all: *keeps_all, stretch, front: *front };
        open::open(self.first_input.take().map_or_else(|| Input::open(path, *front), Ok)?, &request)
    }

    fn image_axes(&self) -> Option<ImageAxes> {
        let format = self.options.format.filter(|format| format.has_images())?;
        Some(ImageAxes::new(format, &self.options.axis_names()))
    }

    /// Gives a new grid's axes what the images decide. `has_shape` says that the user chose their lengths.
    pub(crate) fn fit_to_images(&mut self, axes: &mut [Axis], has_shape: bool) -> Result<()> {
        let Some(images) = self.image_axes() else { return Ok(()) };
        let (axes_so_far, mut opened) = (axes.to_vec(), Vec::new());
        let read = |stretch| {
            let mut all_sizes = Vec::new();
            for path in &self.paths {
                let (table, sizes) = self.open_file(path, &axes_so_far, stretch)?;
                opened.push(table);
                all_sizes.extend(sizes);
            }
            Ok(all_sizes)
        };
        images.fit(axes, has_shape, read)?;
        self.opened = opened;
        Ok(())
    }

    /// The tables, for a grid on these axes. Each file is opened when its turn comes.
    pub fn open(mut self, axes: &[Axis]) -> Tables<'a> {
        let images = self.image_axes().filter(|_| self.options.axes.len() == axes.len());
        let stretch = images.and_then(|images| images.stretch(axes));
        let (axes, opened) = (axes.to_vec(), std::mem::take(&mut self.opened));
        let unopened = (opened.len()..self.paths.len()).map(move |index| {
            let (table, sizes) = self.open_file(&self.paths[index], &axes, stretch)?;
            ensure!(
                stretch.is_none() || sizes.is_none_or(|sizes| sizes.are_stretched),
                "{}: the grid is in fractions of an image, and this file has no sizes of images to stretch its boxes by",
                table.name
            );
            Ok(table)
        });
        Box::new(opened.into_iter().map(Ok).chain(unopened))
    }
}
