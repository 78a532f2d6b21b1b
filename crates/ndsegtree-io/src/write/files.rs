//! Saving and exporting grids and pictures, so that no input and no other writer's work is lost.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use ndsegtree_any::{Saved, WriteLock};
use ndsegtree_axes::Axis;
use same_file::Handle;

use super::format::ExportFormat;
use crate::axes::crs::Crs;
use crate::axes::map;
use crate::front_end::Front;
use crate::grid::working::WorkingGrid;
use crate::options::{CRS, OutputOptions, PNG, ZEROS};
use crate::read::grids::has_extension;
use crate::read::paths::{name_of, regular_size};
use crate::read::raster::side_files;

/// The regular file that a path names. Opening anything else might wait for ever.
fn file_at(path: &Path) -> Option<Handle> {
    let handle = match path.to_str() {
        Some("-") => Handle::stdin(),
        _ if path.is_file() => Handle::from_path(path),
        _ => return None,
    };
    handle.ok().filter(|handle| regular_size(handle.as_file()).is_some())
}

/// Whether two paths name one file, however they are spelt, and whether or not it exists yet.
pub fn is_same(a: &Path, b: &Path) -> bool {
    let place = |path| ndsegtree_any::final_path(path).ok();
    // The usual disks of Windows and macOS take two names that differ only in case for one.
    let may_ignore_case = cfg!(any(windows, target_os = "macos")) && !a.exists() && !b.exists();
    let is_one_name = |(a, b): (PathBuf, PathBuf)| {
        a == b || may_ignore_case && a.as_os_str().eq_ignore_ascii_case(&b)
    };
    file_at(a).is_some_and(|a| Some(a) == file_at(b))
        || place(a).zip(place(b)).is_some_and(is_one_name)
}

/// Refuses to print answers into a file that is being read.
pub fn check_answers(inputs: &[&Path]) -> Result<()> {
    let Ok(out) = Handle::stdout() else { return Ok(()) };
    match inputs.iter().find(|input| file_at(input).is_some_and(|input| input == out)) {
        Some(input) => bail!("standard output goes to {}, which is also an input", input.display()),
        None => Ok(()),
    }
}

fn check(output: &Path, inputs: &[&Path]) -> Result<()> {
    let name = name_of(output);
    ensure!(output != "-", "grids and pictures are written to files, not to standard output");
    ensure!(
        output.parent().is_none_or(|folder| folder == "" || folder.is_dir()),
        "cannot write {name}: its folder does not exist"
    );
    ensure!(
        !inputs.iter().any(|input| is_same(input, output)),
        "{name} is also an input, and would be lost"
    );
    Ok(())
}

/// Waits for any other writer of a file.
fn lock(path: &Path, front: Front) -> Result<WriteLock> {
    let wait = || {
        inform!(front, "waiting for another update of {}", path.display());
        WriteLock::acquire(path)
    };
    let lock = WriteLock::try_acquire(path).and_then(|free| free.map_or_else(wait, Ok));
    let lock = lock.with_context(|| cannot_write(path))?;
    if !lock.is_held() {
        warning!(front, "{} cannot be locked, so let no other program write it now", name_of(path));
    }
    Ok(lock)
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", name_of(path))
}

/// Where a picture is to go.
pub struct PictureFile(PathBuf);

impl PictureFile {
    /// Fails, before any work is done, if it would replace an input or the grid that is written.
    pub fn new(path: &Path, inputs: &[&Path], grid: Option<&Path>) -> Result<Self> {
        ensure!(
            !grid.is_some_and(|grid| is_same(grid, path)),
            "the grid and the picture cannot share a file"
        );
        check(path, inputs)?;
        ensure!(
            path.extension().is_none() || has_extension(path, "png"),
            "{}: a picture is a PNG, so its name should end in .png",
            name_of(path)
        );
        Ok(Self(path.into()))
    }

    pub fn write(&self, png: &[u8], front: Front) -> Result<()> {
        lock(&self.0, front)?
            .replace(|out| out.write_all(png))
            .with_context(|| cannot_write(&self.0))
    }
}

/// Where a grid is to go. No other writer has the file until this is dropped.
pub struct GridFile {
    path: PathBuf,
    /// `None` for a saved grid.
    format: Option<ExportFormat>,
    lock: WriteLock,
}

impl GridFile {
    /// A saved grid, or an export if that is what the name says. Fails, before any work is done, if
    /// it would replace an input or take another format's name.
    pub fn new(path: &Path, inputs: &[&Path], front: Front) -> Result<Self> {
        check(path, inputs)?;
        ensure!(!has_extension(path, "png"), "-o saves the grid: use {PNG} for a picture");
        let format = ExportFormat::of(path);
        let target = ndsegtree_any::final_path(path).with_context(|| cannot_write(path))?;
        for name in [path, &target].into_iter().filter(|_| format.is_none()) {
            if let Some(other) = ndsegtree_any::other_format(name) {
                bail!(
                    "{} is the name of {other}, which -o cannot write: use .npz for a saved grid, or .npy, .csv, .tif or .bedgraph",
                    name_of(name)
                );
            }
        }
        Ok(Self { path: path.into(), format, lock: lock(path, front)? })
    }

    /// A saved grid that is changed where it lies, and stays one whatever its name.
    pub fn in_place(path: &Path, inputs: &[&Path], front: Front) -> Result<Self> {
        check(path, inputs)?;
        Ok(Self { path: path.into(), format: None, lock: lock(path, front)? })
    }

    /// Fails if the format cannot hold a grid on these axes.
    pub fn check_axes(&self, axes: &[Axis]) -> Result<()> {
        self.format
            .map_or(Ok(()), |format| format.check_axes(axes))
            .with_context(|| cannot_write(&self.path))
    }

    /// With `zeros`, a table lists the cells that no box has touched too.
    pub fn save(&self, saved: Saved, zeros: bool, front: Front) -> Result<()> {
        if zeros && !matches!(self.format, Some(ExportFormat::Csv | ExportFormat::BedGraph)) {
            warning!(
                front,
                "{ZEROS} has no effect, since only a CSV or a bedGraph leaves cells out"
            );
        }
        let is_tiff = self.format == Some(ExportFormat::GeoTiff);
        let stale_files = if is_tiff { side_files::all_of(&self.path) } else { vec![] };
        let written = self.lock.replace(|out| match self.format {
            None => saved.write(out),
            Some(format) => format
                .write(saved, zeros, out, front)
                .map_err(|error| io::Error::other(format!("{error:#}"))),
        });
        written.with_context(|| cannot_write(&self.path))?;
        for path in stale_files.iter().filter(|path| path.exists()) {
            let refusal = || {
                format!(
                    "{} describes the TIFF that was replaced, and must be deleted",
                    name_of(path)
                )
            };
            std::fs::remove_file(path).with_context(refusal)?;
        }
        Ok(())
    }
}

/// The same grid in a type that holds its cells. A sparse grid's boxes may add up past the type that they have.
pub fn widened(saved: Saved, front: Front) -> Result<Saved> {
    match saved.boxes.is_some() && saved.counts.is_none() {
        true => WorkingGrid::load(saved, None)?.into_saved(front),
        false => Ok(saved),
    }
}

/// A file that a grid is to be exported to.
pub struct ExportFile {
    file: GridFile,
    crs: Option<Crs>,
    zeros: bool,
}

impl ExportFile {
    /// Fails, before any work is done, if the name tells no format or is that of one of the `inputs`.
    pub fn new(
        path: &Path,
        inputs: &[&Path],
        options: &OutputOptions,
        front: Front,
    ) -> Result<Self> {
        let OutputOptions { crs, zeros, .. } = *options;
        let format = ExportFormat::of(path);
        ensure!(
            format.is_some(),
            "{}: the name tells the format, so it should end in .npy, .csv, .tif or .bedgraph",
            name_of(path)
        );
        if crs.is_some() && format != Some(ExportFormat::GeoTiff) {
            warning!(front, "{CRS} has no effect, since only a GeoTIFF holds one");
        }
        Ok(Self { file: GridFile::new(path, inputs, front)?, crs, zeros })
    }

    pub fn write(&self, mut saved: Saved, front: Front) -> Result<()> {
        if let Some(crs) = self.crs {
            let mut axes = saved.spec.coordinate_axes();
            map::set_crs(crs, &mut axes)?;
            saved.spec.set_axes(&axes);
        }
        self.file.save(widened(saved, front)?, self.zeros, front)
    }
}
