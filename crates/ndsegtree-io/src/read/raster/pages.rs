//! The images in a TIFF: its pages, their overviews and their masks.
//!
//! The `tiff` crate reads their tags. Its own reading of pixels fails on some sound tiles of LZW, takes no masks, and
//! needs a library in C for ZSTD. So each strip or tile is unpacked here.

use std::collections::HashSet;
use std::io::{Read, SeekFrom};
use std::ops::Range;

use anyhow::{Context, Result, bail, ensure};
use flate2::read::ZlibDecoder;
use ndsegtree_core::support::memory;
use tiff::decoder::{Decoder, IfdDecoder};
use tiff::tags::{ByteOrder, CompressionMethod, Predictor, Tag};

use super::contents::ReadSeek;

/// What an image is for: the bits of the tag `NewSubfileType`, and a value of the tag that it replaced.
const OVERVIEW: u64 = 1;
const MASK: u64 = 4;
const OLD_OVERVIEW: u64 = 2;

/// The most cells that may pad an image's rows to whole tiles, beyond as many as it has.
const MOST_PADDING: usize = 64 << 20;

pub type Tiff<'a> = Decoder<&'a mut dyn ReadSeek>;

/// Where an image's pixels lie, and how they are packed. A *chunk* is a strip or a tile.
pub struct TiffImage {
    /// Whether it is an `OVERVIEW`, a `MASK`, both or neither.
    kind: u64,
    shape: [usize; 2],
    chunk_shape: [usize; 2],
    pub bits: usize,
    order: ByteOrder,

    compression: CompressionMethod,
    predictor: Option<Predictor>,
    offsets: Vec<u64>,
    sizes: Vec<u64>,
}

/// Unpacks the runs of PackBits, until `raw` is full.
fn unpack_runs(mut packed: &[u8], mut raw: &mut [u8]) -> Option<()> {
    while !raw.is_empty() {
        let header = *packed.split_off_first()? as i8;
        let len = if header == i8::MIN {
            0
        } else {
            raw.len().min(1 + usize::from(header.unsigned_abs()))
        };
        let run = raw.split_off_mut(..len)?;
        match header {
            0.. => run.copy_from_slice(packed.split_off(..len)?),
            i8::MIN => {}
            _ => run.fill(*packed.split_off_first()?),
        }
    }
    Some(())
}

/// Unpacks LZW, until `raw` is full. The stream need not have the code for its end.
fn unpack_lzw(mut packed: &[u8], mut raw: &mut [u8]) -> Result<()> {
    let mut decoder = weezl::decode::Decoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8);
    loop {
        let step = decoder.decode_bytes(packed, raw);
        (packed, raw) = (&packed[step.consumed_in..], &mut raw[step.consumed_out..]);
        if raw.is_empty() {
            return Ok(());
        }
        ensure!(matches!(step.status?, weezl::LzwStatus::Ok), "it ends too soon");
    }
}

impl TiffImage {
    fn of(mut tags: IfdDecoder, order: ByteOrder) -> Result<Self> {
        let mut number =
            |tag| tags.find_tag_unsigned::<u32>(tag).map(|found| found.map(|found| found as usize));
        let old_kind =
            if number(Tag::SubfileType)? == Some(OLD_OVERVIEW as usize) { OVERVIEW } else { 0 };
        let kind = number(Tag::NewSubfileType)?.map_or(old_kind, |kind| kind as u64);
        let shape = [number(Tag::ImageLength)?.unwrap_or(0), number(Tag::ImageWidth)?.unwrap_or(0)];
        let (chunk_shape, offsets, sizes) =
            match number(Tag::TileLength)?.zip(number(Tag::TileWidth)?) {
                Some(tile) => (tile.into(), Tag::TileOffsets, Tag::TileByteCounts),
                None => (
                    [number(Tag::RowsPerStrip)?.unwrap_or(shape[0]), shape[1]],
                    Tag::StripOffsets,
                    Tag::StripByteCounts,
                ),
            };
        let compression =
            CompressionMethod::from_u16_exhaustive(number(Tag::Compression)?.unwrap_or(1) as u16);
        let predictor = Predictor::from_u16(number(Tag::Predictor)?.unwrap_or(1) as u16);
        let mut list = |tag| tags.find_tag_unsigned_vec::<u64>(tag).map(Option::unwrap_or_default);
        Ok(Self {
            kind: kind & (OVERVIEW | MASK),
            shape,
            chunk_shape,
            bits: list(Tag::BitsPerSample)?
                .iter()
                .map(|&bits| bits as u16 as usize)
                .sum::<usize>()
                .max(1),
            order,
            compression,
            predictor,
            offsets: list(offsets)?,
            sizes: list(sizes)?,
        })
    }

    /// Every image of a file, in order. There is at least one.
    pub fn all(tiff: &mut Tiff) -> Result<Vec<Self>> {
        let (mut images, mut seen, mut next) = (Vec::new(), HashSet::new(), tiff.ifd_pointer());
        while let Some(pointer) = next {
            ensure!(seen.insert(pointer.0), "its images go round in a circle");
            let directory = tiff.read_directory(pointer)?;
            let order = tiff.byte_order();
            memory::push(&mut images, Self::of(tiff.read_directory_tags(&directory), order)?)?;
            next = directory.next();
        }
        ensure!(!images.is_empty(), "it has no image");
        Ok(images)
    }

    /// Fills `raw` with the first bytes of a chunk. If that is not compressed, so many may be skipped.
    fn unpack(
        &self,
        file: &mut dyn ReadSeek,
        (chunk, skipped): (usize, u64),
        raw: &mut [u8],
    ) -> Result<()> {
        let (&offset, &size) = self
            .offsets
            .get(chunk)
            .zip(self.sizes.get(chunk))
            .context("it lacks a strip or a tile")?;
        ensure!(size > 0, "its blank tiles are left out: write them, as gdal_translate does");
        file.seek(SeekFrom::Start(offset.saturating_add(skipped)))?;
        let mut stream = file.take(size.saturating_sub(skipped));
        let mut whole = || {
            // Neither packing that needs all of its bytes at once can make them twice as many.
            let most = (size as usize).min(2 * raw.len() + 1024);
            let mut packed = memory::with_capacity(most)?;
            stream.by_ref().take(most as u64).read_to_end(&mut packed)?;
            anyhow::Ok(packed)
        };
        match self.compression {
            CompressionMethod::None => stream.read_exact(raw)?,
            CompressionMethod::Deflate | CompressionMethod::OldDeflate => {
                ZlibDecoder::new(stream).read_exact(raw)?
            }
            CompressionMethod::ZSTD => {
                ruzstd::decoding::StreamingDecoder::new(stream)?.read_exact(raw)?
            }
            CompressionMethod::LZW => unpack_lzw(&whole()?, raw)?,
            CompressionMethod::PackBits => {
                unpack_runs(&whole()?, raw).context("it ends too soon")?
            }
            method => bail!(
                "its compression, {method:?}, is not supported: gdal_translate -co COMPRESS=DEFLATE changes it"
            ),
        }
        Ok(())
    }

    /// Writes the cells of a chunk's row in the machine's byte order, and undoes any predictor.
    fn read_row<const BYTES: usize>(&self, row: &mut [u8], cells: &mut [u8]) {
        let cells = cells.as_chunks_mut::<BYTES>().0;
        let mut write = |column: usize, number: u64| {
            let bytes = number.to_ne_bytes();
            let low_bytes =
                if cfg!(target_endian = "big") { bytes.last_chunk() } else { bytes.first_chunk() };
            if let (Some(cell), Some(bytes)) = (cells.get_mut(column), low_bytes) {
                *cell = *bytes;
            }
        };
        let with_byte = |number: u64, &byte: &u8| number << u8::BITS | u64::from(byte);
        let width = self.chunk_shape[1];
        if self.predictor == Some(Predictor::FloatingPoint) {
            // The row has the differences between its bytes, with the highest byte of every cell first.
            (1..row.len()).for_each(|at| row[at] = row[at].wrapping_add(row[at - 1]));
            return (0..width).for_each(|column| {
                write(column, row[column..].iter().step_by(width).fold(0, with_byte))
            });
        }
        let mut previous = 0u64;
        for (column, bytes) in row.as_chunks::<BYTES>().0.iter().enumerate() {
            let number = match self.order {
                ByteOrder::BigEndian => bytes.iter().fold(0, with_byte),
                ByteOrder::LittleEndian => bytes.iter().rev().fold(0, with_byte),
            };
            previous = if self.predictor == Some(Predictor::Horizontal) {
                previous.wrapping_add(number)
            } else {
                number
            };
            write(column, previous);
        }
    }

    /// The rows and the columns that are best read together.
    pub fn block_shape(&self) -> [usize; 2] {
        let [rows, columns] = self.chunk_shape;
        [if self.compression == CompressionMethod::None { 1 } else { rows }, columns]
    }

    /// The cells of a chunk's row in the machine's byte order. A pixel of one bit takes a byte.
    fn cells_of<'a>(&self, row: &'a mut [u8], room: &'a mut [u8]) -> &'a [u8] {
        let own_order = if cfg!(target_endian = "big") {
            ByteOrder::BigEndian
        } else {
            ByteOrder::LittleEndian
        };
        match self.bits {
            1 => room
                .iter_mut()
                .enumerate()
                .for_each(|(at, cell)| *cell = row[at / 8] >> (7 - at % 8) & 1),
            _ if self.predictor == Some(Predictor::None) && self.order == own_order => return row,
            8 => self.read_row::<1>(row, room),
            16 => self.read_row::<2>(row, room),
            32 => self.read_row::<4>(row, room),
            _ => self.read_row::<8>(row, room),
        }
        room
    }

    /// Fills `cells` with the pixels of some rows and columns, in the machine's byte order. A pixel of one bit takes a byte.
    pub fn read(
        &self,
        file: &mut dyn ReadSeek,
        [rows, columns]: [Range<usize>; 2],
        cells: &mut [u8],
    ) -> Result<()> {
        let ([height, width], [chunk_height, chunk_width]) = (self.shape, self.chunk_shape);
        let cell_bytes = self.bits.div_ceil(8);
        ensure!(matches!(self.bits, 1 | 8 | 16 | 32 | 64), "its pixels have {} bits", self.bits);
        ensure!(
            cells.len() == rows.len() * columns.len() * cell_bytes,
            "its cells do not fill its shape"
        );
        ensure!(self.predictor.is_some(), "its predictor is unknown: gdal_translate removes it");
        let is_sound = chunk_height > 0
            && chunk_width > 0
            && height * chunk_width <= 2 * height * width + MOST_PADDING;
        ensure!(is_sound, "its tiles do not suit its shape");

        let (row_bytes, mut raw) = ((chunk_width * self.bits).div_ceil(8), Vec::new());
        let mut room = memory::zeroed(chunk_width * cell_bytes)?;
        for down in rows.start / chunk_height..rows.end.div_ceil(chunk_height) {
            let top = down * chunk_height;
            let first =
                if self.compression == CompressionMethod::None { top.max(rows.start) } else { top };
            let len = (rows.end.min(top + chunk_height) - first) * row_bytes;
            if raw.len() < len {
                raw = memory::zeroed(len)?;
            }
            for across in columns.start / chunk_width..columns.end.div_ceil(chunk_width) {
                let (chunk, left) =
                    (down * width.div_ceil(chunk_width) + across, across * chunk_width);
                self.unpack(file, (chunk, ((first - top) * row_bytes) as u64), &mut raw[..len])?;
                let wanted = columns.start.max(left)..columns.end.min(left + chunk_width);
                for (row, y) in raw[..len]
                    .chunks_exact_mut(row_bytes)
                    .zip(first..)
                    .filter(|&(_, y)| y >= rows.start)
                {
                    let own = &self.cells_of(row, &mut room)[(wanted.start - left) * cell_bytes..]
                        [..wanted.len() * cell_bytes];
                    let place = (y - rows.start) * columns.len() + wanted.start - columns.start;
                    cells[place * cell_bytes..][..own.len()].copy_from_slice(own);
                }
            }
        }
        Ok(())
    }

    /// Whether the image is the mask of a file's page.
    pub fn is_mask(&self) -> bool {
        self.kind == MASK
    }

    /// Fails unless the image can be the mask of a page of some shape.
    pub fn check_as_mask(&self, shape: &[usize]) -> Result<()> {
        ensure!(
            self.shape == shape,
            "it has the shape {:?}, and the cells have {shape:?}",
            self.shape
        );
        ensure!(self.bits <= 8, "it has more than a byte for each cell");
        Ok(())
    }

    /// Some of the image as a mask, which has a zero for each cell with no data. The result is as `Raster` has it.
    pub fn read_mask(
        &self,
        file: &mut dyn ReadSeek,
        ranges: [Range<usize>; 2],
    ) -> Result<Vec<bool>> {
        let mut bytes = memory::zeroed(ranges[0].len() * ranges[1].len())?;
        self.read(file, ranges, &mut bytes)?;
        Ok(memory::convert(bytes, |byte| byte == 0)?)
    }
}

pub fn check_for_one_page(images: &[TiffImage]) -> Result<()> {
    let pages = 1 + images[1..].iter().filter(|image| image.kind == 0).count();
    ensure!(
        pages == 1,
        "the TIFF has {pages} pages, and a grid starts from one: pick it, as gdal_translate GTIFF_DIR:1:FILE does"
    );
    Ok(())
}
