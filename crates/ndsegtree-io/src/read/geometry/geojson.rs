//! One shape in GeoJSON.

use anyhow::{Context, Result, anyhow, bail, ensure};
use jiter::{Jiter, Peek};
use ndsegtree_axes::shapes::{Geometry, PathKind, Vertex};

use super::shape::{MOST_NESTING, too_deep};
use crate::memory;
use crate::read::json::{items, member, members, parser_of};

/// Calls `visit` with the parser at each item of a list, and with that item's place.
#[inline(always)]
fn for_each_item<'j>(
    parser: &mut Jiter<'j>,
    mut visit: impl FnMut(&mut Jiter<'j>, usize) -> Result<()>,
) -> Result<()> {
    let (mut next, mut index) = (parser.next_array().map_err(|_| not_as_its_type())?, 0);
    while next.is_some() {
        visit(parser, index)?;
        (next, index) = (parser.array_step()?, index + 1);
    }
    Ok(())
}

#[cold]
fn not_as_its_type() -> anyhow::Error {
    anyhow!("the shape's coordinates are not lists of numbers, nested as its type needs")
}

/// Appends a position, unless that is an empty list.
#[inline(always)]
fn read_position(parser: &mut Jiter, path: &mut Vec<Vertex>) -> Result<()> {
    let (mut vertex, mut count) = ([0.0; 2], 0);
    for_each_item(parser, |parser, index| {
        match vertex.get_mut(index) {
            Some(at) => *at = parser.next_float().map_err(|_| not_as_its_type())?,
            None if matches!(parser.peek()?, Peek::Array | Peek::Object) => {
                return Err(not_as_its_type());
            }
            None => parser.next_skip()?,
        }
        count += 1;
        Ok(())
    })?;
    ensure!(count != 1, "a position needs an x and a y");
    if count > 0 { memory::push(path, vertex) } else { Ok(()) }
}

fn add_path(kind: PathKind, parser: &mut Jiter, out: &mut Geometry) -> Result<()> {
    let mut path = Vec::new();
    for_each_item(parser, |parser, _| read_position(parser, &mut path))?;
    Ok(out.add(kind, path)?)
}

fn add_polygon(parser: &mut Jiter, out: &mut Geometry) -> Result<()> {
    for_each_item(parser, |parser, ring| {
        add_path(if ring == 0 { PathKind::Outline } else { PathKind::Hole }, parser, out)
    })
}

fn add(json: &[u8], depth: usize, out: &mut Geometry) -> Result<()> {
    if json == b"null" {
        return Ok(());
    }
    let members = members(json)?.context("a shape in GeoJSON is one object")?;
    let part =
        |key: &str| member(&members, key).with_context(|| format!("the shape has no {key:?}"));
    let kind = String::from_utf8_lossy(part("type")?);
    let parts = match kind.trim_matches('"') {
        "Feature" => vec![part("geometry")?],
        "FeatureCollection" => items(part("features")?)?,
        "GeometryCollection" => items(part("geometries")?)?,
        _ if part("coordinates")? == b"null" => vec![],
        simple => return add_simple(simple, &mut parser_of(part("coordinates")?), out),
    };
    ensure!(depth < MOST_NESTING, too_deep());
    parts.into_iter().try_for_each(|part| add(part, depth + 1, out))
}

/// Adds a shape that is no collection. The parser is at its coordinates.
fn add_simple(kind: &str, parser: &mut Jiter, out: &mut Geometry) -> Result<()> {
    match kind {
        "Point" => {
            let mut point = Vec::new();
            read_position(parser, &mut point)?;
            Ok(out.add(PathKind::Points, point)?)
        }
        "MultiPoint" => add_path(PathKind::Points, parser, out),
        "LineString" | "LinearRing" => add_path(PathKind::Line, parser, out),
        "MultiLineString" => {
            for_each_item(parser, |parser, _| add_path(PathKind::Line, parser, out))
        }
        "Polygon" => add_polygon(parser, out),
        "MultiPolygon" => for_each_item(parser, |parser, _| add_polygon(parser, out)),
        _ => bail!("{kind:.40?} is no type of shape in GeoJSON"),
    }
}

/// A geometry, or that of a feature.
pub fn read(json: &[u8]) -> Result<Geometry> {
    let mut geometry = Geometry::default();
    add(json, 0, &mut geometry).map(|()| geometry)
}
