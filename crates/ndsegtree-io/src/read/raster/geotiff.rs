//! The first page of a TIFF, with its place on a map.

use std::io::{Read, Seek};

use anyhow::{Context, Error, Result, anyhow, bail, ensure};
use ndsegtree::any::{self, Array, DType};
use ndsegtree::axis::{Axis, Scale};
use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::tags::{CompressionMethod, Tag};
use tiff::{ColorType, TiffError, TiffUnsupportedError};

use super::contents::{Raster, ReadSeek};
use super::pages::Pages;
use crate::axes::crs::GeoKeys;
use crate::front_end::Front;
use crate::memory;
use crate::text::number;

/// The most cells for each byte of a file. No compression that TIFF has comes near this.
const MOST_GROWTH: u64 = 4096;

fn widened<T: Copy + Into<W>, W>(cells: Vec<T>) -> Result<Array<'static>>
where
    Array<'static>: From<Vec<W>>,
{
    let wide = memory::collect(cells.into_iter().map(Into::into));
    Ok(wide.ok().context("not enough memory for the raster")?.into())
}

fn cells_of(image: DecodingResult) -> Result<(DType, Array<'static>)> {
    Ok(match image {
        DecodingResult::U8(cells) => (DType::U8, widened::<_, u64>(cells)?),
        DecodingResult::U16(cells) => (DType::U16, widened::<_, u64>(cells)?),
        DecodingResult::U32(cells) => (DType::U32, widened::<_, u64>(cells)?),
        DecodingResult::U64(cells) => (DType::U64, cells.into()),
        DecodingResult::I8(cells) => (DType::I8, widened::<_, i64>(cells)?),
        DecodingResult::I16(cells) => (DType::I16, widened::<_, i64>(cells)?),
        DecodingResult::I32(cells) => (DType::I32, widened::<_, i64>(cells)?),
        DecodingResult::I64(cells) => (DType::I64, cells.into()),
        DecodingResult::F16(cells) => (DType::F32, widened::<_, f64>(cells)?),
        DecodingResult::F32(cells) => (DType::F32, widened::<_, f64>(cells)?),
        DecodingResult::F64(cells) => (DType::F64, cells.into()),
    })
}

fn numbers(tiff: &mut Decoder<impl Read + Seek>, tag: Tag) -> Result<Vec<f64>> {
    Ok(tiff.find_tag(tag)?.map(|value| value.into_f64_vec()).transpose()?.unwrap_or_default())
}

/// The coordinate of the first row and the step to the next, and the same for columns.
fn placement(tiff: &mut Decoder<impl Read + Seek>) -> Result<Option<[[f64; 2]; 2]>> {
    let matrix = numbers(tiff, Tag::ModelTransformationTag)?;
    let (ties, scale) =
        (numbers(tiff, Tag::ModelTiepointTag)?, numbers(tiff, Tag::ModelPixelScaleTag)?);
    Ok(match (&matrix[..], &ties[..], &scale[..]) {
        (&[across, 0.0, _, left, 0.0, down, _, top, ..], ..) => Some([[top, down], [left, across]]),
        ([], &[column, row, _, x, y, _], &[across, up, ..]) => {
            Some([[y + row * up, -up], [x - column * across, across]])
        }
        ([], [], _) => None,
        _ => bail!(
            "the GeoTIFF is rotated, or placed by control points: warp it to north up, as gdalwarp does"
        ),
    })
}

fn map_of(tiff: &mut Decoder<impl Read + Seek>, shape: [usize; 2]) -> Result<Vec<Axis>> {
    let Some(placement) = placement(tiff)? else { return Ok(vec![]) };
    let keys =
        GeoKeys::read(&tiff.find_tag_unsigned_vec(Tag::GeoKeyDirectoryTag)?.unwrap_or_default());
    let names = if keys.is_geographic { ["latitude", "longitude"] } else { ["y", "x"] };
    let axis = |index: usize| {
        let ([first, step], len) = (placement[index], shape[index]);
        let edge = if keys.places_centres { first - step / 2.0 } else { first };
        let mut axis = Axis::new(Scale::Index, Some(len));
        axis.set_extent(edge, edge + step * len as f64)
            .context("the GeoTIFF's place on the map")?;
        axis.name = names[index].into();
        axis.crs = keys.crs.map(|crs| crs.to_string());
        Ok(axis)
    };
    (0..2).map(axis).collect()
}

/// GDAL keeps a scale and an offset for the cells as XML.
fn warn_if_scaled(tiff: &mut Decoder<impl Read + Seek>, front: Front) {
    const GDAL_METADATA: Tag = Tag::Unknown(42112);
    let metadata = tiff.get_tag_ascii_string(GDAL_METADATA).unwrap_or_default();
    let differs = |role: &str, plain: f64| {
        let item = metadata
            .split_once(&format!("role=\"{role}\">"))
            .and_then(|(_, rest)| rest.split_once('<'));
        item.is_some_and(|(number, _)| number.trim().parse() != Ok(plain))
    };
    if differs("scale", 1.0) || differs("offset", 0.0) {
        warning!(
            front,
            "the GeoTIFF has a scale or an offset, and its cells are taken as they are stored: gdal_translate -unscale applies it"
        );
    }
}

/// A decoder's error, with advice if it is about a compression.
fn explain(error: TiffError) -> Error {
    match error {
        TiffError::UnsupportedError(TiffUnsupportedError::UnsupportedCompressionMethod(method)) => {
            anyhow!(
                "its compression, {method:?}, is not supported: gdal_translate -co COMPRESS=DEFLATE changes it"
            )
        }
        // The text of such an error has that of its cause.
        _ => anyhow!("{error}"),
    }
}

/// The first page's cells. The `tiff` crate takes streams that other readers refuse, so it has the first try. But
/// its release 0.11 fails on some sound tiles of LZW.
fn decode(tiff: &mut Decoder<&mut dyn ReadSeek>, count: usize) -> Result<DecodingResult> {
    let is_lzw = tiff.find_tag_unsigned(Tag::Compression)? == Some(CompressionMethod::LZW.to_u16());
    let mut image = DecodingResult::U8(vec![]);
    match tiff.read_image_to_buffer(&mut image) {
        Ok(_) => {}
        Err(_) if is_lzw => {
            let bytes = Pages::read(*tiff.inner(), count)?.first_page_bytes()?;
            let mut cells = image.as_buffer(0);
            ensure!(cells.byte_len() == bytes.len(), "its cells do not fill its shape");
            cells.as_bytes_mut().copy_from_slice(&bytes);
        }
        Err(error) => return Err(explain(error)),
    }
    Ok(image)
}

/// Reads a file of so many bytes.
pub fn read(file: &mut dyn ReadSeek, size: u64, front: Front) -> Result<Raster> {
    let mut tiff = Decoder::new(file).context("the TIFF cannot be read")?;
    let bands = tiff.find_tag_unsigned::<u16>(Tag::SamplesPerPixel)?.unwrap_or(1);
    ensure!(
        bands == 1,
        "the TIFF has {bands} bands, and a grid starts from one: pick it, as gdal_translate -b does"
    );
    let is_plain = matches!(tiff.colortype(), Ok(ColorType::Gray(8 | 16 | 32 | 64)));
    // The decoder inverts the cells of a picture in which zero is white.
    let is_inverted = tiff.find_tag_unsigned::<u16>(Tag::PhotometricInterpretation)? == Some(0);
    ensure!(
        is_plain && !is_inverted,
        "the TIFF has a palette, or cells that are not plain numbers: convert it, as gdal_translate -ot Int32 does"
    );
    let (width, height) = tiff.dimensions()?;
    let (shape, count) = ([height as usize, width as usize], u64::from(width) * u64::from(height));
    ensure!(
        count <= size.saturating_mul(MOST_GROWTH),
        "the TIFF unpacks to {count} cells, and the limit is {MOST_GROWTH} for each byte of the file"
    );
    let has_room = any::available_memory().is_none_or(|bytes| count <= bytes / 16);
    ensure!(has_room, "not enough memory for the TIFF's {count} cells");

    for tag in [Tag::TileByteCounts, Tag::StripByteCounts] {
        let sizes = tiff.find_tag_unsigned_vec::<u64>(tag)?.unwrap_or_default();
        ensure!(
            !sizes.contains(&0),
            "the TIFF's blank tiles are left out: write them, as gdal_translate does"
        );
    }

    let map = map_of(&mut tiff, shape)?;
    let nodata = tiff.find_tag(Tag::GdalNodata)?.map(|mark| mark.into_string()).transpose()?;
    let nodata =
        nodata.map(|mark| number::typed(&mark).context("the GeoTIFF's nodata")).transpose()?;
    warn_if_scaled(&mut tiff, front);
    let mut limits = Limits::default();
    limits.decoding_buffer_size = limits.decoding_buffer_size.max(8 * count as usize);
    limits.intermediate_buffer_size = limits.decoding_buffer_size;
    let mut tiff = tiff.with_limits(limits);
    let image = decode(&mut tiff, count as usize).context("the TIFF cannot be read")?;
    let (dtype, values) = cells_of(image)?;
    let mut raster = Raster::plain(dtype, shape.into(), values);
    (raster.map, raster.nodata) = (map, nodata.map(|mark| mark.value));
    if tiff.more_images() {
        match Pages::read(*tiff.inner(), count as usize) {
            Ok(pages) => {
                pages.warn_if_several(front);
                raster.mask = pages.own_mask(shape).context("the TIFF's mask cannot be read")?;
            }
            Err(error) => {
                warning!(front, "the TIFF's later pages and any mask cannot be read: {error:#}")
            }
        }
    }
    Ok(raster)
}
