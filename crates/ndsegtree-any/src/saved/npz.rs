//! The file of a saved grid: a NumPy `.npz` of the cells or the boxes, never of a tree's layout.

use std::fmt;
use std::fs::File;
use std::io::{self, BufReader, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::Path;

use ndsegtree_axes::time::Zone;
use ndsegtree_axes::{AxisInfo, KeptCover, Scale};
use ndsegtree_core::any_tree::kinds::{DType, Storage};
use ndsegtree_core::any_tree::values::Array;
use ndsegtree_core::support::available;
use serde::{Deserialize, Serialize};
use zip::result::ZipError;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use super::contents::Saved;
use super::file_error::{FORMAT_VERSION, FileError};
use super::npy::{self, Npy, read_npy, write_npy};
use crate::grid::AnyGrid;
use crate::safe_write::write_atomically;
use crate::spec::Spec;

/// Behind these two traits, the zip code is compiled once for all kinds of file.
trait ArchiveFile: Read + Seek {}
trait WriteSeek: Write + Seek {}

impl<T: Read + Seek> ArchiveFile for T {}
impl<T: Write + Seek> WriteSeek for T {}

fn from_zip(error: ZipError) -> FileError {
    match error {
        ZipError::Io(error) => error.into(),
        error => FileError::Corrupt(error.to_string()),
    }
}

#[derive(Serialize, Deserialize)]
struct Meta<S> {
    version: u64,
    #[serde(flatten)]
    spec: S,
    /// Whether the file has the array `counts`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    nodata: bool,
    /// Whether it has `sums` too.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    mean: bool,
}

/// The oldest version of the format that holds a grid.
fn version_for(saved: &Saved) -> u64 {
    let of_axis = |axis: &AxisInfo| match axis {
        _ if axis.cover != KeptCover::Unknown || axis.auto_ends.is_some() => 4,
        _ if axis.open_ends != [false; 2] || axis.reduced || axis.geo_keys.is_some() => 4,
        _ if axis.time_of_day || !axis.lengths.is_empty() => 3,
        _ if axis.scale == Scale::Labels || axis.scale.falls() => 2,
        _ if axis.wrap || axis.downward || axis.zone.is_some() || axis.crs.is_some() => 2,
        _ => 1,
    };
    let of_cells = if saved.counts.is_some() { 3 } else { 1 };
    saved.spec.axes.iter().map(of_axis).fold(of_cells, u64::max)
}

struct Archive<'a> {
    zip: ZipArchive<&'a mut dyn ArchiveFile>,
    size: u64,
}

impl Archive<'_> {
    /// Reads a member to its end, which is where its checksum is verified.
    fn member<T>(
        &mut self,
        name: &str,
        read: impl FnOnce(&mut dyn Read, u64) -> Result<T, FileError>,
    ) -> Result<T, FileError> {
        let mut member = self.zip.by_name(&format!("{name}.npy")).map_err(|error| match error {
            ZipError::FileNotFound => FileError::Corrupt(format!("it has no array named {name}")),
            error => from_zip(error),
        })?;
        // Deflate cannot expand by more than this, whatever the directory says.
        let expansion = if member.compression() == CompressionMethod::Stored { 1 } else { 1032 };
        let size = member.size().min(self.size.saturating_mul(expansion));
        let contents = read(&mut member, size).map_err(|error| match error {
            FileError::Unsupported(reason) => FileError::Corrupt(format!("{name}: {reason}")),
            error => error,
        })?;
        match member.read(&mut [0])? {
            0 => Ok(contents),
            _ => Err(FileError::Corrupt(format!("{name} is longer than its shape"))),
        }
    }
}

impl Saved {
    /// Reads a saved grid. Nothing is allocated for data that the file does not hold.
    pub fn read(mut reader: impl Read + Seek) -> Result<Self, FileError> {
        Self::read_from(&mut reader)
    }

    fn read_from(reader: &mut dyn ArchiveFile) -> Result<Self, FileError> {
        let mut magic = vec![];
        reader.take(2).read_to_end(&mut magic)?;
        if !b"PK".starts_with(&magic) {
            return Err(FileError::Unsupported("it is not a saved grid (.npz)".into()));
        }
        let size = reader.seek(SeekFrom::End(0))?;
        let mut archive = Archive { zip: ZipArchive::new(reader).map_err(from_zip)?, size };
        if archive.zip.index_for_name("meta.npy").is_none() {
            return Err(FileError::Unsupported(
                "it has no array named meta, so ndsegtree did not save it".into(),
            ));
        }
        let text = archive.member("meta", |reader, size| {
            // Metadata that is large is nearly all labels, of which a job makes several copies.
            available::keep_free(
                usize::try_from(size).unwrap_or(usize::MAX).min(4 * npy::LONGEST_TEXT) * 10,
            )?;
            npy::read_text(reader)
        })?;
        let corrupt =
            |reason: &dyn fmt::Display| FileError::Corrupt(format!("bad metadata: {reason}"));
        let Meta { version, spec: (), nodata, mean } =
            serde_json::from_str(&text).map_err(|error| corrupt(&error))?;
        if version > FORMAT_VERSION {
            return Err(FileError::Newer { version });
        }
        let spec: Spec = serde_json::from_str(&text).map_err(|error| corrupt(&error))?;
        for name in spec.axes.iter().filter_map(|axis| axis.zone.as_deref()) {
            name.parse::<Zone>().map_err(|_| {
                FileError::Unsupported(format!(
                    "its time zone {name:.60?} is in neither the system's table nor the built-in one: update the system's zones, or ndsegtree"
                ))
            })?;
        }
        spec.check().map_err(|error| corrupt(&error))?;

        let mismatch =
            |name: &str| FileError::Corrupt(format!("{name} does not match the metadata"));
        let floats = spec.wide() == DType::F64;
        let name = if spec.storage == Storage::Sparse { "values" } else { "cells" };
        let Npy { shape, values, .. } = archive.member(name, read_npy)?;
        if floats != (values.dtype() == DType::F64) {
            return Err(mismatch(name));
        }
        let is_sparse = spec.storage == Storage::Sparse;
        if !is_sparse && shape != spec.shape {
            return Err(mismatch(name));
        }
        let mut beside_values = |name| match archive.member(name, read_npy)? {
            array if array.shape == shape && nodata => Ok(array.values),
            _ => Err(mismatch(name)),
        };
        let counts = nodata.then(|| beside_values("counts")).transpose()?;
        let sums = mean.then(|| beside_values("sums")).transpose()?;
        let mut ends = |name| match archive.member(name, read_npy)? {
            ends if ends.values.dtype() == DType::I64
                && ends.shape == [values.len(), spec.shape.len()] =>
            {
                Ok(ends.values.into_cells::<i64>(DType::I64)?)
            }
            _ => Err(mismatch(name)),
        };
        let boxes = if is_sparse { Some((ends("lo")?, ends("hi")?)) } else { None };
        let lies_in_grid =
            |((&lo, &hi), &len): ((&i64, &i64), &usize)| 0 <= lo && lo <= hi && hi as usize <= len;
        if let Some((lo, hi)) = &boxes
            && !lo.iter().zip(hi).zip(spec.shape.iter().cycle()).all(lies_in_grid)
        {
            return Err(FileError::Corrupt("a box is reversed, or outside the grid".into()));
        }
        Ok(Self { spec, values, boxes, counts, sums })
    }

    /// Writes the `.npz`. The same grid always gives the same bytes.
    pub fn write(&self, mut out: impl Write + Seek) -> io::Result<()> {
        self.write_to(&mut out)
    }

    fn write_to(&self, out: &mut dyn WriteSeek) -> io::Result<()> {
        let Self { spec, values, boxes, counts, sums } = self;
        let mut zip = ZipWriter::new(FailOnce::new(out));
        let mut member =
            |name: &str, count: usize, write: &dyn Fn(&mut dyn Write) -> io::Result<()>| {
                let options =
                    SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
                zip.start_file(format!("{name}.npy"), options.large_file(count > 1 << 27))?;
                write(&mut zip)
            };
        let (nodata, mean) = (counts.is_some(), sums.is_some());
        let meta = serde_json::to_string(&Meta { version: version_for(self), spec, nodata, mean })?;
        if meta.chars().count() > npy::LONGEST_TEXT {
            return Err(io::Error::other("the labels have more than 2^26 characters in all"));
        }
        member("meta", 0, &|out| npy::write_text(out, &meta))?;
        match boxes {
            None => member("cells", values.len(), &|out| {
                write_npy(out, spec.dtype, &spec.shape, values)
            })?,
            Some((lo, hi)) => {
                let shape = [values.len(), spec.shape.len()];
                for (name, ends) in [("lo", lo), ("hi", hi)] {
                    member(name, ends.len(), &|out| {
                        write_npy(out, DType::I64, &shape, &Array::from(&ends[..]).into())
                    })?;
                }
                member("values", values.len(), &|out| {
                    write_npy(out, spec.wide(), &shape[..1], values)
                })?;
            }
        }
        let shape = if boxes.is_some() { &[values.len()] } else { &spec.shape[..] };
        if let Some(counts) = counts {
            let dtype = if mean { counts.dtype() } else { DType::Bool };
            member("counts", counts.len(), &|out| write_npy(out, dtype, shape, counts))?;
        }
        if let Some(sums) = sums {
            member("sums", sums.len(), &|out| write_npy(out, sums.dtype(), shape, sums))?;
        }
        zip.finish()?.flush()
    }
}

impl AnyGrid {
    /// Saves the grid as a `.npz`. If that fails or the process dies, any old file stays whole. It
    /// waits for the file's [`WriteLock`](crate::WriteLock).
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), FileError> {
        let saved = Saved::of(self)?;
        write_atomically(path.as_ref(), |out| saved.write(out)).map_err(FileError::Io)
    }

    /// Loads what [`save`](Self::save), the command or the Python package wrote.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, FileError> {
        Self::read(BufReader::new(File::open(path).map_err(FileError::Io)?))
    }

    /// As [`load`](Self::load), from any reader.
    pub fn read(reader: impl Read + Seek) -> Result<Self, FileError> {
        Saved::read(reader)?.open()
    }
}

/// Reports the first failure, and after it only pretends to write. A zip writer that is dropped tries
/// to finish its file, and would print a second failure to standard error.
pub struct FailOnce<W> {
    /// `None` once it has failed.
    inner: Option<W>,
    position: u64,
    end: u64,
}

impl<W> FailOnce<W> {
    pub fn new(inner: W) -> Self {
        Self { inner: Some(inner), position: 0, end: 0 }
    }

    /// Makes a call, or gives the result that it would have had.
    fn call<T>(
        &mut self,
        pretence: T,
        call: impl FnOnce(&mut W) -> io::Result<T>,
    ) -> io::Result<T> {
        let result = self.inner.as_mut().map_or(Ok(pretence), call);
        if result.as_ref().is_err_and(|error| error.kind() != ErrorKind::Interrupted) {
            self.inner = None;
        }
        result
    }
}

impl<W: Write> Write for FailOnce<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.call(bytes.len(), |inner| inner.write_all(bytes).map(|()| bytes.len()))?;
        self.position += count as u64;
        self.end = self.end.max(self.position);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.call((), W::flush)
    }
}

impl<W: Seek> Seek for FailOnce<W> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let expected = match to {
            SeekFrom::Start(position) => position,
            SeekFrom::Current(step) => self.position.saturating_add_signed(step),
            SeekFrom::End(step) => self.end.saturating_add_signed(step),
        };
        self.position = self.call(expected, |inner| inner.seek(to))?;
        Ok(self.position)
    }
}
