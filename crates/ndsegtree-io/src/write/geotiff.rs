//! GeoTIFF: one band, with north up and west on the left.

use std::io::{Seek, Write};

use anyhow::{Result, anyhow, bail, ensure};
use ndsegtree_any::{DType, Saved, Scalar};
use ndsegtree_axes::{Axis, GeoKeys, Scale};
use tiff::encoder::colortype::{ColorType, Gray32Float, Gray64, Gray64Float, GrayI32, GrayI64};
use tiff::encoder::{
    Compression, DeflateLevel, DirectoryEncoder, TiffEncoder, TiffKind, TiffValue,
};
use tiff::tags::Tag;

use crate::axes::crs::{Crs, KeySummary};
use crate::axes::map;
use crate::axes::names::is_transposed;
use crate::front_end::Front;
use crate::grid::nodata::{Data, untouched};
use crate::memory;
use crate::options::{CRS, DTYPE, EXTENT};

/// With more bytes of cells than this, a file may outgrow a plain TIFF's offsets.
const MOST_PLAIN_BYTES: usize = 7 << 29;

pub fn check_axes(axes: &[Axis]) -> Result<()> {
    ensure!(axes.len() == 2, "a GeoTIFF has two axes, and this grid has {}", axes.len());
    let is_plain = |axis: &Axis| !axis.has_labels() && !axis.is_time();
    ensure!(axes.iter().all(is_plain), "a GeoTIFF cannot hold labels or times: use .csv");
    Ok(())
}

/// How a grid lies in the file.
struct TiffLayout {
    /// For rows and then columns: how many there are, how far apart their cells are in the grid, and whether
    /// they run backwards.
    lens: [usize; 2],
    strides: [usize; 2],
    are_reversed: [bool; 2],
    /// The least and the greatest y, and then x, if it is a map.
    bounds: Option<[[f64; 2]; 2]>,
    /// The keys that name the map's coordinate system, if it has one.
    keys: Option<GeoKeys>,
}

impl TiffLayout {
    fn of(axes: &[Axis]) -> Result<Self> {
        let order = if is_transposed(&axes[0], &axes[1]) { [1, 0] } else { [0, 1] };
        let [rows, columns] = order.map(|index| &axes[index]);
        let ends = |axis: &Axis| match axis.scale {
            Scale::Extent { lo, hi } if !axis.downward => Some([lo.min(hi), lo.max(hi)]),
            _ => None,
        };
        let bounds = ends(rows).zip(ends(columns)).map(Into::into);
        let keys = match (&rows.geo_keys, &rows.crs) {
            (None, Some(name)) => {
                map::check_degrees(axes)?;
                let crs: Crs = name
                    .parse()
                    .map_err(|fault| anyhow!("{name:.40?}: {fault}; name another with {CRS}"))?;
                Some(crs.keys())
            }
            (keys, _) => keys.clone(),
        };
        Ok(Self {
            lens: [rows, columns].map(Axis::cell_count),
            strides: order.map(|index| [axes[1].cell_count(), 1][index]),
            are_reversed: [ends(rows).is_some() && !rows.scale.falls(), columns.scale.falls()],
            bounds,
            keys,
        })
    }

    /// The places in the grid of the file's cells.
    fn positions(&self) -> impl Iterator<Item = usize> {
        let offsets = move |side: usize| {
            let len = self.lens[side];
            (0..len).map(move |at| {
                self.strides[side] * if self.are_reversed[side] { len - 1 - at } else { at }
            })
        };
        offsets(0).flat_map(move |row| offsets(1).map(move |column| row + column))
    }

    fn write_to<C: ColorType, K: TiffKind>(
        &self,
        tiff: TiffEncoder<impl Write + Seek, K>,
        cells: &[C::Inner],
        nodata: Option<Scalar>,
    ) -> Result<()>
    where
        [C::Inner]: TiffValue,
    {
        let mut tiff = tiff.with_compression(Compression::Deflate(DeflateLevel::Fast));
        let mut image = tiff.new_image::<C>(self.lens[1].try_into()?, self.lens[0].try_into()?)?;
        self.write_tags(image.encoder(), nodata)?;
        Ok(image.write_data(cells)?)
    }

    fn write_tags(
        &self,
        tags: &mut DirectoryEncoder<impl Write + Seek, impl TiffKind>,
        nodata: Option<Scalar>,
    ) -> Result<()> {
        if let Some([[south, north], [west, east]]) = self.bounds {
            let scale =
                [(east - west) / self.lens[1] as f64, (north - south) / self.lens[0] as f64, 0.0];
            tags.write_tag(Tag::ModelPixelScaleTag, &scale[..])?;
            let places_centres =
                self.keys.as_ref().is_some_and(|keys| KeySummary::of(keys).places_centres);
            let inward = if places_centres { 0.5 } else { 0.0 };
            let [x, y] = [west + inward * scale[0], north - inward * scale[1]];
            tags.write_tag(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, x, y, 0.0][..])?;
        }
        if let Some(GeoKeys { directory, doubles, text }) = &self.keys {
            tags.write_tag(Tag::GeoKeyDirectoryTag, &directory[..])?;
            if !doubles.is_empty() {
                tags.write_tag(Tag::GeoDoubleParamsTag, &doubles[..])?;
            }
            if !text.is_empty() {
                // The tag holds only ASCII, and the directory counts its bytes.
                let ascii = String::from_iter(
                    text.bytes().map(|byte| if byte.is_ascii() { byte.into() } else { '?' }),
                );
                tags.write_tag(Tag::GeoAsciiParamsTag, ascii.as_str())?;
            }
        }
        if let Some(mark) = nodata {
            tags.write_tag(Tag::GdalNodata, mark.compact().to_string().as_str())?;
        }
        Ok(())
    }

    /// Cells that have no data or are untouched become a mark.
    fn write<C: ColorType>(
        &self,
        saved: &Saved,
        usual_mark: Scalar,
        convert: fn(Scalar) -> C::Inner,
        out: impl Write + Seek,
    ) -> Result<()>
    where
        [C::Inner]: TiffValue,
        C::Inner: Into<Scalar>,
    {
        let data = Data::of(saved);
        let mark = mark_for(saved, usual_mark, &|value| convert(value).into());
        let mut cells = Vec::new();
        memory::reserve(&mut cells, saved.values.len())?;
        for position in self.positions() {
            cells.push(convert(data.get(position).unwrap_or(mark)));
        }
        let nodata = data.has_gaps().then_some(mark);
        match size_of_val(&cells[..]) > MOST_PLAIN_BYTES {
            true => self.write_to::<C, _>(TiffEncoder::new_big(out)?, &cells, nodata),
            false => self.write_to::<C, _>(TiffEncoder::new(out)?, &cells, nodata),
        }
    }
}

/// The mark that the grid came with if it will do, and otherwise the usual one. `stored` gives a value as the file has it.
fn mark_for(saved: &Saved, usual_mark: Scalar, stored: &dyn Fn(Scalar) -> Scalar) -> Scalar {
    let in_file = |mark: f64| match usual_mark {
        Scalar::Int(_) => stored(Scalar::Int(mark as i128)),
        _ => stored(mark.into()),
    };
    let is_spare = |mark: &f64| {
        in_file(*mark).to_f64() == *mark
            && !Data::of(saved).iter().flatten().any(|cell| cell.to_f64() == *mark)
    };
    saved.spec.nodata_mark.filter(is_spare).map_or(usual_mark, in_file)
}

fn whole(cell: Scalar) -> i128 {
    if let Scalar::Int(cell) = cell { cell } else { unreachable!("the grid holds integers") }
}

pub fn write(saved: &Saved, axes: &[Axis], out: impl Write + Seek, front: Front) -> Result<()> {
    ensure!(!saved.values.is_empty(), "a GeoTIFF needs one cell at least");
    let layout = TiffLayout::of(axes)?;
    match (layout.bounds, &layout.keys) {
        (None, _) => {
            note!(front, "the TIFF has no place on a map, which needs an {EXTENT} on both axes")
        }
        (_, None) => note!(front, "the GeoTIFF names no coordinate system: {CRS} gives it one"),
        _ => {}
    }
    let data = Data::of(saved);
    let float_mark = untouched(&saved.spec).unwrap_or(f64::NAN.into());
    // The least number of a signed type is left to be the mark. Older readers have no 64-bit integers.
    let are_within = |least: i128, most: i128| {
        data.iter().flatten().all(|cell| (least..=most).contains(&whole(cell)))
    };
    match saved.spec.dtype {
        DType::F32 => {
            layout.write::<Gray32Float>(saved, float_mark, |cell| cell.to_f64() as f32, out)
        }
        DType::F64 => layout.write::<Gray64Float>(saved, float_mark, Scalar::to_f64, out),
        _ if are_within((-i32::MAX).into(), i32::MAX.into()) => {
            layout.write::<GrayI32>(saved, i32::MIN.into(), |cell| whole(cell) as i32, out)
        }
        _ if are_within((-i64::MAX).into(), i64::MAX.into()) => {
            layout.write::<GrayI64>(saved, i64::MIN.into(), |cell| whole(cell) as i64, out)
        }
        _ if are_within(data.has_gaps().into(), u64::MAX.into()) => {
            layout.write::<Gray64>(saved, 0.into(), |cell| whole(cell) as u64, out)
        }
        _ => {
            bail!(
                "a GeoTIFF has no integers of more than 64 bits: build the grid with {}",
                DTYPE.with("f64")
            )
        }
    }
}
