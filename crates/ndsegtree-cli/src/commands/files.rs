//! Reading and writing grids.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Cursor, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use ndsegtree::any::{self, FileError, Npy, OpKind, Saved, Storage};

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

/// Opens a binary file and hands it to `read` with its size. A pipe is first read whole.
fn with_file<T>(
    path: &Path,
    read: impl FnOnce(&mut dyn ReadSeek, u64) -> Result<T, FileError>,
) -> Result<T> {
    let open = || {
        let mut source: Box<dyn Read> = Box::new(io::stdin());
        if path != Path::new("-") {
            let file = File::open(path).map_err(FileError::Io)?;
            if let Some(metadata) = file.metadata().ok().filter(|metadata| metadata.is_file()) {
                return read(&mut BufReader::new(file), metadata.len());
            }
            source = Box::new(file);
        }
        let mut bytes = Vec::new();
        let size = source.read_to_end(&mut bytes).map_err(FileError::Io)?;
        read(&mut Cursor::new(bytes), size as u64)
    };
    open().with_context(|| path.display().to_string())
}

trait ReadSeek: Read + io::Seek {}
impl<T: Read + io::Seek> ReadSeek for T {}

pub fn read(path: &Path) -> Result<Saved> {
    let saved = with_file(path, |file, _| Saved::read(file));
    if has_extension(path, "npy") {
        saved.context("a plain array becomes a grid with build --from")
    } else {
        saved
    }
}

pub fn read_array(path: &Path) -> Result<Npy> {
    with_file(path, |file, size| any::read_npy(file, size))
}

/// Waits until no other `update` has the grid, and keeps it until the returned file is dropped.
pub fn read_locked(path: &Path) -> Result<(Saved, File)> {
    let lock = || loop {
        let file = File::open(path).map_err(FileError::Io)?;
        if file.try_lock().is_err() {
            note!("waiting for another update of {}", path.display());
            file.lock().map_err(FileError::Io)?;
        }
        // The other update has renamed a new file into place, and this lock is on the old one.
        if same_file::Handle::from_file(file.try_clone()?)? == same_file::Handle::from_path(path)? {
            return Ok::<_, FileError>((Saved::read(BufReader::new(&file))?, file));
        }
    };
    lock().with_context(|| path.display().to_string())
}

pub fn write(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>,
) -> Result<()> {
    any::write_atomically(path, write).with_context(|| format!("cannot write {}", path.display()))
}

/// Saves as `.npz`, or as a plain array if that is what the name says.
pub fn save(saved: Saved, path: &Path) -> Result<()> {
    if !has_extension(path, "npy") {
        return write(path, |out| saved.write(out));
    }
    let spec = saved.spec.clone();
    let cells = match saved.boxes {
        Some(_) => saved
            .into_grid()?
            .all_cells()
            .context("a .npy file holds every cell, so save this grid as .npz")?,
        None => saved.values,
    };
    write(path, |out| any::write_npy(out, spec.dtype, &spec.shape, &cells))
}

/// Refuses, before any work is done, outputs that cannot be written or would replace an input.
pub fn check_outputs(
    grid: Option<&PathBuf>,
    png: Option<&PathBuf>,
    inputs: &[Option<&PathBuf>],
) -> Result<()> {
    let same = |a: &PathBuf, b: &PathBuf| {
        a == b || a.is_file() && b.is_file() && same_file::is_same_file(a, b).unwrap_or(false)
    };
    for output in grid.into_iter().chain(png) {
        let name = output.display();
        ensure!(
            output != Path::new("-"),
            "grids and pictures are written to files, not to standard output"
        );
        ensure!(
            output.parent().is_none_or(|folder| folder == Path::new("") || folder.is_dir()),
            "cannot write {name}: its folder does not exist"
        );
        ensure!(
            !inputs.iter().flatten().any(|input| same(input, output)),
            "{name} is also an input, and would be lost"
        );
    }
    if let Some(png) = png {
        ensure!(
            png.extension().is_none() || has_extension(png, "png"),
            "{}: a picture is a PNG, so its name should end in .png",
            png.display()
        );
        ensure!(
            !grid.is_some_and(|grid| same(grid, png)),
            "the grid and the picture cannot share a file"
        );
    }
    ensure!(
        !grid.is_some_and(|grid| has_extension(grid, "png")),
        "-o saves the grid: use --png for a picture"
    );
    Ok(())
}

/// Makes saved cells into a grid of another operation.
pub fn change_op(saved: &mut Saved, op: Option<OpKind>) -> Result<()> {
    let spec = &mut saved.spec;
    if let Some(op) = op.filter(|&op| op != spec.op) {
        ensure!(
            spec.storage != Storage::Sparse,
            "a sparse {} grid cannot answer {op}: build it with --storage dense",
            spec.op
        );
        (spec.op, spec.modulus, spec.storage) = (op, None, Storage::Dense);
        if spec.dtype == any::DType::Bool {
            spec.dtype = any::DType::U8;
        }
    }
    Ok(spec.check()?)
}
