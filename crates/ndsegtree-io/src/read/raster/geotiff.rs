//! A TIFF, with its place on a map.

use anyhow::{Context, Result, bail, ensure};
use ndsegtree_any::{Array, DType};
use ndsegtree_axes::{Axis, GeoKeys, Scale};
use tiff::ColorType;
use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::tags::Tag;

use super::contents::{ROTATED, Raster, ReadSeek, nodata_mark};
use super::pages::{self, Tiff, TiffImage};
use crate::axes::crs::KeySummary;
use crate::error::ErrorKind;
use crate::memory;

/// The most cells for each byte of a file. No compression that TIFF has comes near this.
const MOST_GROWTH: u64 = 4096;

fn widened<T: Copy + Into<W>, W>(cells: Vec<T>) -> Result<Array<'static>>
where
    Array<'static>: From<Vec<W>>,
{
    Ok(memory::collect(cells.into_iter().map(Into::into))?.into())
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

/// The first page's cells, in their own type.
fn decode(tiff: &mut Tiff, page: &TiffImage) -> Result<DecodingResult> {
    let mut cells = DecodingResult::U8(vec![]);
    cells.resize_to(&tiff.image_buffer_layout()?, &Limits::unlimited())?;
    page.read(tiff, cells.as_buffer(0).as_bytes_mut())?;
    Ok(cells)
}

/// Reads a file of so many bytes.
pub fn read(file: &mut dyn ReadSeek, size: u64) -> Result<Raster> {
    let mut tiff = Decoder::new(file).context("the TIFF cannot be read")?;
    let bands = tiff.find_tag_unsigned::<u16>(Tag::SamplesPerPixel)?.unwrap_or(1);
    ensure!(
        bands == 1,
        "the TIFF has {bands} bands, and a grid starts from one: pick it, as gdal_translate -b does"
    );
    let is_plain = matches!(tiff.colortype(), Ok(ColorType::Gray(8 | 16 | 32 | 64)));
    // In a picture in which zero is white, readers disagree on what the cells are.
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
    let has_room =
        ndsegtree_core::support::available::bytes().is_none_or(|bytes| count <= bytes / 16);
    let refusal = || format!("not enough memory for the TIFF's {count} cells");
    ensure!(has_room, ErrorKind::OutOfMemory.error(refusal()));
    // The `tiff` crate's own allocations cannot fail with an error.
    memory::check_room(8 * count as usize).with_context(refusal)?;

    let images = TiffImage::all(&mut tiff).context("the TIFF cannot be read")?;
    pages::check_for_one_page(&images)?;
    let image = decode(&mut tiff, &images[0]).context("the TIFF cannot be read")?;
    let (dtype, values) = cells_of(image)?;
    let mut raster = Raster::plain(dtype, shape.into(), values);
    apply_tags(&mut tiff, &mut raster)?;
    raster.mask = pages::own_mask(&mut tiff, &images).context("the TIFF's mask cannot be read")?;
    Ok(raster)
}
