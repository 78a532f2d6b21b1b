//! The images in a TIFF: its pages, their overviews and their masks.
//!
//! The `tiff` crate reads their tags. Its own reading of pixels fails on some sound tiles of LZW, takes no masks, and
//! needs a library in C for ZSTD. So each strip or tile is unpacked here.

use std::collections::HashSet;
use std::io::{Read, SeekFrom};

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
    bits: usize,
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
    fn of(mut tags: IfdDecoder) -> Result<Self> {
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
            memory::push(&mut images, Self::of(tiff.read_directory_tags(&directory))?)?;
            next = directory.next();
        }
        ensure!(!images.is_empty(), "it has no image");
        Ok(images)
    }

    /// Fills `raw` with the first bytes of a chunk.
    fn unpack(&self, file: &mut dyn ReadSeek, chunk: usize, raw: &mut [u8]) -> Result<()> {
        let (&offset, &size) = self
            .offsets
            .get(chunk)
            .zip(self.sizes.get(chunk))
            .context("it lacks a strip or a tile")?;
        ensure!(size > 0, "its blank tiles are left out: write them, as gdal_translate does");
        file.seek(SeekFrom::Start(offset))?;
        let mut stream = file.take(size);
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

    /// Writes the first cells of a chunk's row in the machine's byte order, and undoes any predictor.
    fn read_row<const BYTES: usize>(&self, order: ByteOrder, row: &mut [u8], cells: &mut [u8]) {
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
            let number = match order {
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

    /// Fills `cells` with the pixels, in the machine's byte order. A pixel of one bit takes a byte.
    pub fn read(&self, tiff: &mut Tiff, cells: &mut [u8]) -> Result<()> {
        let ([height, width], [chunk_height, chunk_width]) = (self.shape, self.chunk_shape);
        let (cell_bytes, order) = (self.bits.div_ceil(8), tiff.byte_order());
        ensure!(matches!(self.bits, 1 | 8 | 16 | 32 | 64), "its pixels have {} bits", self.bits);
        ensure!(cells.len() == height * width * cell_bytes, "its cells do not fill its shape");
        ensure!(self.predictor.is_some(), "its predictor is unknown: gdal_translate removes it");
        let is_sound = chunk_height > 0
            && chunk_width > 0
            && height * chunk_width <= 2 * height * width + MOST_PADDING;
        ensure!(is_sound, "its tiles do not suit its shape");

        let row_bytes = (chunk_width * self.bits).div_ceil(8);
        let mut raw = memory::filled(chunk_height.min(height) * row_bytes, 0)?;
        let corners = (0..height)
            .step_by(chunk_height)
            .flat_map(|top| (0..width).step_by(chunk_width).map(move |left| (top, left)));
        for (chunk, (top, left)) in corners.enumerate() {
            let raw = &mut raw[..chunk_height.min(height - top) * row_bytes];
            self.unpack(*tiff.inner(), chunk, raw)?;
            for (row, y) in raw.chunks_exact_mut(row_bytes).zip(top..) {
                let own = &mut cells[(y * width + left) * cell_bytes..]
                    [..chunk_width.min(width - left) * cell_bytes];
                match self.bits {
                    1 => own
                        .iter_mut()
                        .enumerate()
                        .for_each(|(at, cell)| *cell = row[at / 8] >> (7 - at % 8) & 1),
                    8 => self.read_row::<1>(order, row, own),
                    16 => self.read_row::<2>(order, row, own),
                    32 => self.read_row::<4>(order, row, own),
                    _ => self.read_row::<8>(order, row, own),
                }
            }
        }
        Ok(())
    }

    /// The image as a mask, which has a zero for each cell with no data. The result is as `Raster` has it.
    fn read_mask(&self, tiff: &mut Tiff, shape: [usize; 2]) -> Result<Vec<bool>> {
        ensure!(
            self.shape == shape,
            "it has the shape {:?}, and the cells have {shape:?}",
            self.shape
        );
        ensure!(self.bits <= 8, "it has more than a byte for each cell");
        let mut bytes = memory::zeroed(shape[0] * shape[1])?;
        self.read(tiff, &mut bytes)?;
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

/// The mask of a file's only page. It is empty if there is none.
pub fn own_mask(tiff: &mut Tiff, images: &[TiffImage]) -> Result<Vec<bool>> {
    let mask = images[1..].iter().find(|image| image.kind == MASK);
    mask.map_or(Ok(vec![]), |mask| mask.read_mask(tiff, images[0].shape))
}

/// The first page of a file, taken as the mask of another that has some shape.
pub fn mask_in(file: &mut dyn ReadSeek, shape: [usize; 2]) -> Result<Vec<bool>> {
    let mut tiff = Decoder::new(file)?;
    TiffImage::all(&mut tiff)?[0].read_mask(&mut tiff, shape)
}
