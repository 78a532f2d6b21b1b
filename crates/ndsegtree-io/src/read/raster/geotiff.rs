//! A TIFF, with its place on a map. Its cells are read whole, or a block at a time.

use std::fs::File;
use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use ndsegtree_any::{CellMemory, DType, StoredValues};
use ndsegtree_axes::{Axis, GeoKeys, Scale};
use ndsegtree_core::support::available;
use ndsegtree_core::support::memory::zeroed;
use tiff::ColorType;
use tiff::decoder::Decoder;
use tiff::tags::Tag;

use super::contents::{ROTATED, Raster, ReadSeek, nodata_mark};
use super::pages::{self, Tiff, TiffImage};
use super::side_files;
use crate::axes::crs::KeySummary;
use crate::error::ErrorKind;
use crate::read::paths::name_of;

/// The most cells for each byte of a file. No compression that TIFF has comes near this.
const MOST_GROWTH: u64 = 4096;

const NOT_PLAIN: &str = "the TIFF has a palette, or cells that are not plain numbers: convert it, as gdal_translate -ot Int32 does";

fn numbers(tiff: &mut Tiff, tag: Tag) -> Result<Vec<f64>> {
    Ok(tiff.find_tag(tag)?.map(|value| value.into_f64_vec()).transpose()?.unwrap_or_default())
}

/// The coordinate of the first row and the step to the next, and the same for columns.
fn placement(tiff: &mut Tiff) -> Result<Option<[[f64; 2]; 2]>> {
    let matrix = numbers(tiff, Tag::ModelTransformationTag)?;
    let (ties, scale) =
        (numbers(tiff, Tag::ModelTiepointTag)?, numbers(tiff, Tag::ModelPixelScaleTag)?);
    Ok(match (&matrix[..], &ties[..], &scale[..]) {
        (&[across, 0.0, _, left, 0.0, down, _, top, ..], ..) => Some([[top, down], [left, across]]),
        ([], &[column, row, _, x, y, _], &[across, up, ..]) => {
            Some([[y + row * up, -up], [x - column * across, across]])
        }
        ([], [], _) => None,
        _ => bail!(ROTATED),
    })
}

fn geo_keys(tiff: &mut Tiff) -> Result<Option<GeoKeys>> {
    let Some(directory) = tiff.find_tag_unsigned_vec(Tag::GeoKeyDirectoryTag)? else {
        return Ok(None);
    };
    let text = tiff.find_tag(Tag::GeoAsciiParamsTag)?.map(|text| text.into_string()).transpose()?;
    let doubles = numbers(tiff, Tag::GeoDoubleParamsTag)?;
    ensure!(doubles.iter().all(|number| number.is_finite()), "its coordinate system is damaged");
    Ok(Some(GeoKeys { directory, doubles, text: text.unwrap_or_default() }))
}

/// Gives a raster what the tags say of its place and of its values.
fn apply_tags(tiff: &mut Tiff, raster: &mut Raster) -> Result<()> {
    const GDAL_METADATA: Tag = Tag::Unknown(42112);
    raster.map = Vec::from_iter(raster.shape.iter().map(|&len| Axis::new(Scale::Index, Some(len))));
    raster.map[0].downward = true;
    let (keys, placement) = (geo_keys(tiff)?, placement(tiff)?);
    if let Some(placement) = placement {
        let places_centres = keys.as_ref().is_some_and(|keys| KeySummary::of(keys).places_centres);
        let to_edge = if places_centres { 0.5 } else { 0.0 };
        raster.set_place(placement.map(|[first, step]| [first - to_edge * step, step]))?;
    }
    if keys.is_some() || placement.is_some() {
        raster.set_crs(keys);
    }
    let nodata = tiff.find_tag(Tag::GdalNodata)?.map(|mark| mark.into_string()).transpose()?;
    raster.nodata = nodata.as_deref().map(nodata_mark).transpose()?;

    // GDAL keeps a scale and an offset for the cells as XML.
    let metadata = tiff.get_tag_ascii_string(GDAL_METADATA).unwrap_or_default();
    let item =
        |role: &str| Some(metadata.split_once(&format!("role=\"{role}\">"))?.1.split_once('<')?.0);
    raster.set_scaling(["scale", "offset"].map(item))
}

/// The type of the cells. Floats of 16 bits are read as `f32`.
fn cell_type(tiff: &mut Tiff, bits: usize) -> Result<DType> {
    const UNSIGNED: u16 = 1;
    const SIGNED: u16 = 2;
    const FLOAT: u16 = 3;
    let format =
        tiff.find_tag_unsigned_vec(Tag::SampleFormat)?.and_then(|formats| formats.first().copied());
    let name = match format.unwrap_or(UNSIGNED) {
        UNSIGNED => format!("uint{bits}"),
        SIGNED => format!("int{bits}"),
        FLOAT if bits >= 16 => format!("float{}", bits.max(32)),
        _ => bail!(NOT_PLAIN),
    };
    name.parse().ok().context(NOT_PLAIN)
}

fn of_half_float(bits: u16) -> f32 {
    /// How much greater the exponent's bias is in `f32`.
    const SCALE: f32 = (1u128 << 112) as f32;
    let moved = u32::from(bits & 0x7fff) << 13;
    let is_finite = bits & 0x7c00 != 0x7c00;
    let size = if is_finite {
        f32::from_bits(moved) * SCALE
    } else {
        f32::from_bits(moved | f32::INFINITY.to_bits())
    };
    if bits >> 15 == 1 { -size } else { size }
}

/// Some rows and columns of a TIFF's cells, in their own type.
pub struct TiffBlock {
    /// The cells, in words that align any type, and how many of their bytes those take.
    words: Vec<u64>,
    byte_count: usize,
    /// As `Raster` has it.
    pub mask: Vec<bool>,
}

impl TiffBlock {
    fn zeroed(byte_count: usize) -> Result<Self> {
        Ok(Self { words: zeroed(byte_count.div_ceil(size_of::<u64>()))?, byte_count, mask: vec![] })
    }

    fn bytes_mut(&mut self) -> &mut [u8] {
        &mut bytemuck::cast_slice_mut(&mut self.words)[..self.byte_count]
    }
}

impl CellMemory for TiffBlock {
    fn bytes(&self) -> &[u8] {
        &bytemuck::cast_slice(&self.words)[..self.byte_count]
    }
}

/// An open TIFF, whose cells are read when they are wanted.
pub struct TiffFile {
    file: Box<dyn ReadSeek>,
    page: TiffImage,
    /// The mask, what messages call it, and its file if that is another.
    mask: Option<(TiffImage, String, Option<File>)>,
    /// All that is known without the cells and the mask.
    pub raster: Raster,
}

fn open_mask(path: &Path) -> Result<(TiffImage, File)> {
    let mut file = File::open(path)?;
    let image = TiffImage::all(&mut Decoder::new(&mut file as &mut dyn ReadSeek)?)?.swap_remove(0);
    Ok((image, file))
}

impl TiffFile {
    /// Opens a file of so many bytes. With its `path`, the files that GDAL keeps beside it are read too.
    pub fn open(mut file: Box<dyn ReadSeek>, size: u64, path: Option<&Path>) -> Result<Self> {
        let mut tiff =
            Decoder::new(&mut *file as &mut dyn ReadSeek).context("the TIFF cannot be read")?;
        let bands = tiff.find_tag_unsigned::<u16>(Tag::SamplesPerPixel)?.unwrap_or(1);
        ensure!(
            bands == 1,
            "the TIFF has {bands} bands, and a grid starts from one: pick it, as gdal_translate -b does"
        );
        let is_plain = matches!(tiff.colortype(), Ok(ColorType::Gray(8 | 16 | 32 | 64)));
        // In a picture in which zero is white, readers disagree on what the cells are.
        let is_inverted = tiff.find_tag_unsigned::<u16>(Tag::PhotometricInterpretation)? == Some(0);
        ensure!(is_plain && !is_inverted, NOT_PLAIN);
        let (width, height) = tiff.dimensions()?;
        let (shape, count) =
            ([height as usize, width as usize], u64::from(width) * u64::from(height));
        ensure!(
            count <= size.saturating_mul(MOST_GROWTH),
            "the TIFF unpacks to {count} cells, and the limit is {MOST_GROWTH} for each byte of the file"
        );

        let mut images = TiffImage::all(&mut tiff).context("the TIFF cannot be read")?;
        pages::check_for_one_page(&images)?;
        let page = images.remove(0);
        let mut raster =
            Raster::plain(cell_type(&mut tiff, page.bits)?, shape.into(), Vec::<i64>::new().into());
        apply_tags(&mut tiff, &mut raster)?;
        path.iter().try_for_each(|path| side_files::apply(path, &mut raster))?;
        let mut mask = images
            .into_iter()
            .find(TiffImage::is_mask)
            .map(|image| (image, "the TIFF's mask".to_owned(), None));
        if let (None, Some(path)) = (&mask, path.and_then(side_files::mask_of)) {
            let name = format!("the mask {}", name_of(&path));
            let (image, file) =
                open_mask(&path).with_context(|| format!("{name} cannot be read"))?;
            mask = Some((image, name, Some(file)));
        }
        if let Some((image, name, _)) = &mask {
            image.check_as_mask(&shape).with_context(|| format!("{name} cannot be read"))?;
        }
        Ok(Self { file, page, mask, raster })
    }

    /// The rows and the columns that are best read together.
    pub fn block_shape(&self) -> [usize; 2] {
        self.page.block_shape()
    }

    /// Whether the file has a way to say that a cell has no data, other than NaN.
    pub fn marks_nodata(&self) -> bool {
        self.mask.is_some() || self.raster.nodata.is_some()
    }

    pub fn read(&mut self, ranges: [Range<usize>; 2]) -> Result<TiffBlock> {
        let (count, cell_bytes) = (ranges[0].len() * ranges[1].len(), self.page.bits / 8);
        let mut block = TiffBlock::zeroed(count * cell_bytes)?;
        self.page
            .read(&mut *self.file, ranges.clone(), block.bytes_mut())
            .context("the TIFF cannot be read")?;
        if cell_bytes < self.raster.dtype.size() {
            let halves =
                std::mem::replace(&mut block, TiffBlock::zeroed(count * size_of::<f32>())?);
            let cells = bytemuck::cast_slice_mut(block.bytes_mut()).iter_mut();
            cells
                .zip(bytemuck::cast_slice(halves.bytes()))
                .for_each(|(cell, &half)| *cell = of_half_float(half));
        }
        if let Some((image, name, own_file)) = &mut self.mask {
            let file = own_file.as_mut().map_or(&mut *self.file, |file| file as &mut dyn ReadSeek);
            block.mask =
                image.read_mask(file, ranges).with_context(|| format!("{name} cannot be read"))?;
        }
        Ok(block)
    }

    /// Fails unless there is memory for all the cells, as a grid holds them.
    pub fn check_room(&self) -> Result<()> {
        let count = self.raster.shape[0] as u64 * self.raster.shape[1] as u64;
        let has_room = available::bytes().is_none_or(|bytes| count <= bytes / 16);
        ensure!(
            has_room,
            ErrorKind::OutOfMemory.error(format!("not enough memory for the TIFF's {count} cells"))
        );
        Ok(())
    }

    pub fn read_whole(&mut self) -> Result<Raster> {
        self.check_room()?;
        let mut block = self.read([0..self.raster.shape[0], 0..self.raster.shape[1]])?;
        let mask = std::mem::take(&mut block.mask);
        Ok(Raster {
            values: StoredValues::shared(self.raster.dtype, block),
            mask,
            ..self.raster.clone()
        })
    }
}
