//! Well-known binary and well-known text.

use anyhow::{Context, Result, anyhow, bail, ensure};
use geo_traits::{
    CoordTrait, GeometryCollectionTrait, GeometryTrait, GeometryType, LineStringTrait,
    MultiLineStringTrait, MultiPointTrait, MultiPolygonTrait, PointTrait, PolygonTrait,
};
use ndsegtree_axes::shapes::{Geometry, PathKind, Vertex};

use super::shape::{MOST_NESTING, WrittenShape, too_deep};
use crate::memory;
use crate::text::geometry::{hex_digits, without_prefix};

/// The bytes that the crates' own lists may take for each byte of a shape. They cannot fail with an error.
const MOST_GROWTH: usize = 24;
/// Checking for room takes a microsecond, which only so long a shape is worth.
const LONG_SHAPE: usize = 1 << 16;

#[inline(always)]
fn vertex(coordinate: impl CoordTrait<T = f64>) -> Vertex {
    [coordinate.x(), coordinate.y()]
}

fn add_line(
    kind: PathKind,
    line: &impl LineStringTrait<T = f64>,
    out: &mut Geometry,
) -> Result<()> {
    Ok(out.add(kind, line.coords().map(vertex))?)
}

fn add_polygon(polygon: &impl PolygonTrait<T = f64>, out: &mut Geometry) -> Result<()> {
    polygon.exterior().iter().try_for_each(|ring| add_line(PathKind::Outline, ring, out))?;
    polygon.interiors().try_for_each(|ring| add_line(PathKind::Hole, &ring, out))
}

fn add_point(point: &impl PointTrait<T = f64>, out: &mut Geometry) -> Result<()> {
    Ok(out.add(PathKind::Points, point.coord().map(vertex))?)
}

/// Adds a shape that is no collection.
fn add_simple(shape: &impl GeometryTrait<T = f64>, out: &mut Geometry) -> Result<()> {
    match shape.as_type() {
        GeometryType::Point(point) => add_point(point, out),
        GeometryType::LineString(line) => add_line(PathKind::Line, line, out),
        GeometryType::Polygon(polygon) => add_polygon(polygon, out),
        GeometryType::MultiPoint(all) => all.points().try_for_each(|point| add_point(&point, out)),
        GeometryType::MultiLineString(all) => {
            all.line_strings().try_for_each(|line| add_line(PathKind::Line, &line, out))
        }
        GeometryType::MultiPolygon(all) => {
            all.polygons().try_for_each(|polygon| add_polygon(&polygon, out))
        }
        _ => bail!("the shape is no point, line or polygon"),
    }
}

/// As `add_polygon`. The crate's own reading of a vertex takes several times as long as this.
fn add_wkb_polygon(polygon: &wkb::reader::Polygon, out: &mut Geometry) -> Result<()> {
    let holes = polygon.interiors().map(|ring| (PathKind::Hole, ring));
    for (kind, ring) in
        polygon.exterior().map(|ring| (PathKind::Outline, ring)).into_iter().chain(holes)
    {
        if (ring.byte_order(), ring.dimension())
            != (wkb::Endianness::LittleEndian, wkb::reader::Dimension::Xy)
        {
            add_line(kind, ring, out)?;
            continue;
        }
        let vertices = ring.coords_slice().as_chunks().0.as_chunks().0;
        out.add(
            kind,
            vertices.iter().map(|&[x, y]| [f64::from_le_bytes(x), f64::from_le_bytes(y)]),
        )?;
    }
    Ok(())
}

fn add_wkb(shape: &wkb::reader::Wkb, depth: usize, out: &mut Geometry) -> Result<()> {
    match shape.as_type() {
        GeometryType::Polygon(polygon) => add_wkb_polygon(polygon, out),
        GeometryType::MultiPolygon(all) => {
            all.polygons().try_for_each(|polygon| add_wkb_polygon(polygon, out))
        }
        GeometryType::GeometryCollection(_) if depth == MOST_NESTING => Err(too_deep()),
        GeometryType::GeometryCollection(all) => {
            all.geometries().try_for_each(|part| add_wkb(part, depth + 1, out))
        }
        _ => add_simple(shape, out),
    }
}

fn add_wkt(shape: &wkt::Wkt<f64>, depth: usize, out: &mut Geometry) -> Result<()> {
    match shape {
        wkt::Wkt::GeometryCollection(_) if depth == MOST_NESTING => Err(too_deep()),
        wkt::Wkt::GeometryCollection(all) => {
            all.geometries().iter().try_for_each(|part| add_wkt(part, depth + 1, out))
        }
        _ => add_simple(shape, out),
    }
}

fn check_room_for(bytes: usize) -> Result<()> {
    if bytes >= LONG_SHAPE {
        memory::check_room(MOST_GROWTH * bytes)?;
    }
    Ok(())
}

/// The code of the coordinate system that PostGIS puts after a shape's type.
fn srid_in(bytes: &[u8]) -> Option<u32> {
    const HAS_SRID: u32 = 1 << 29;
    let read = if bytes[0] == 0 { u32::from_be_bytes } else { u32::from_le_bytes };
    let [kind, srid] = *bytes[1..].as_chunks().0.first_chunk()?;
    (read(kind) & HAS_SRID != 0).then(|| read(srid))
}

pub fn read_wkb(bytes: &[u8]) -> Result<WrittenShape> {
    check_room_for(bytes.len())?;
    let shape = wkb::reader::read_wkb(bytes).map_err(|error| match error {
        wkb::error::WkbError::NestingDepthExceeded(_) => too_deep(),
        error => anyhow!("the WKB is damaged, or has curves: {error}"),
    })?;
    ensure!(shape.buf().len() == bytes.len(), "the WKB is damaged: it goes on after its shape");
    let mut geometry = Geometry::default();
    add_wkb(&shape, 0, &mut geometry)?;
    Ok(WrittenShape { geometry, srid: srid_in(bytes) })
}

pub fn read_hex(text: &[u8]) -> Result<WrittenShape> {
    let (pairs, odd_digit) = hex_digits(text).as_chunks();
    let mut bytes = Vec::new();
    memory::reserve(&mut bytes, pairs.len())?;
    let digit = |letter: u8| char::from(letter).to_digit(16);
    bytes.extend(
        pairs.iter().map_while(|&[high, low]| Some((digit(high)? << 4 | digit(low)?) as u8)),
    );
    ensure!(
        bytes.len() == pairs.len() && odd_digit.is_empty(),
        "the WKB is damaged: it is not all pairs of hex digits"
    );
    read_wkb(&bytes)
}

/// The `wkt` crate nests as deeply as its input does, and passes over anything after the shape.
fn check_brackets(text: &str) -> Result<()> {
    /// The brackets round a ring of a multipolygon.
    const MOST_OWN: usize = 3;
    let mut depth = 0usize;
    for at in memchr::memchr2_iter(b'(', b')', text.as_bytes()) {
        depth = if text.as_bytes()[at] == b'(' { depth + 1 } else { depth.saturating_sub(1) };
        ensure!(depth <= MOST_NESTING + MOST_OWN, too_deep());
        ensure!(
            depth > 0 || at + 1 == text.len(),
            "the WKT is damaged: it goes on after its shape"
        );
    }
    ensure!(depth == 0, "the WKT is cut short: quote a field that holds the delimiter");
    Ok(())
}

pub fn read_wkt(text: &str) -> Result<WrittenShape> {
    let (srid, text) =
        match text.split_once(';').filter(|_| without_prefix(text.as_bytes(), "SRID=").is_some()) {
            Some((start, rest)) => {
                (Some(start["SRID=".len()..].parse().context("the WKT's SRID is no number")?), rest)
            }
            None => (None, text),
        };
    check_brackets(text)?;
    check_room_for(text.len())?;
    let shape = text.parse().map_err(|reason: &str| {
        let has_word = |word| text.to_lowercase().contains(word);
        match has_word("nan") || has_word("inf") {
            true => anyhow!("a vertex has a coordinate that is not finite"),
            false => anyhow!("the WKT is damaged: {}", reason.to_lowercase()),
        }
    })?;
    let mut geometry = Geometry::default();
    add_wkt(&shape, 0, &mut geometry)?;
    Ok(WrittenShape { geometry, srid })
}

/// A shape as the field of a table: a collection in WKB.
pub fn wkb_of(geometry: &Geometry) -> Result<Vec<u8>> {
    const POINT: u32 = 1;
    const LINE: u32 = 2;
    const POLYGON: u32 = 3;
    const COLLECTION: u32 = 7;
    const HEAD_BYTES: usize = 9;
    let mut bytes = Vec::new();
    memory::reserve(
        &mut bytes,
        HEAD_BYTES + geometry.vertex_count() * (2 * HEAD_BYTES + size_of::<Vertex>()),
    )?;
    // Starts a list that is empty so far, and returns the place of its count.
    let start_list = |bytes: &mut Vec<u8>, kind: Option<u32>| {
        bytes.extend(kind.into_iter().flat_map(|kind| [1].into_iter().chain(kind.to_le_bytes())));
        bytes.extend(0u32.to_le_bytes());
        bytes.len() - size_of::<u32>()
    };
    let count_more = |bytes: &mut Vec<u8>, place: usize, more: usize| {
        let count = bytes[place..].first_chunk_mut().expect("a list has its count");
        *count = (u32::from_le_bytes(*count) + more as u32).to_le_bytes();
    };
    let (parts, mut rings) = (start_list(&mut bytes, Some(COLLECTION)), None);
    for (kind, path) in geometry.paths() {
        let list = match (kind, rings) {
            (PathKind::Points, _) => {
                for vertex in path {
                    bytes.extend(
                        [1].into_iter()
                            .chain(POINT.to_le_bytes())
                            .chain(vertex.iter().flat_map(|at| at.to_le_bytes())),
                    );
                }
                count_more(&mut bytes, parts, path.len());
                continue;
            }
            (PathKind::Line, _) => {
                count_more(&mut bytes, parts, 1);
                start_list(&mut bytes, Some(LINE))
            }
            (PathKind::Hole, Some(polygon)) => {
                count_more(&mut bytes, polygon, 1);
                start_list(&mut bytes, None)
            }
            _ => {
                count_more(&mut bytes, parts, 1);
                let polygon = *rings.insert(start_list(&mut bytes, Some(POLYGON)));
                count_more(&mut bytes, polygon, 1);
                start_list(&mut bytes, None)
            }
        };
        count_more(&mut bytes, list, path.len());
        path.as_flattened().iter().for_each(|at| bytes.extend(at.to_le_bytes()));
    }
    Ok(bytes)
}
