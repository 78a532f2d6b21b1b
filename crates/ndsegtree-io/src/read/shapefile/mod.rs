//! A shapefile as a table: its attributes, and its `geometry`. Its files may lie side by side, or in a zip archive.

mod attributes;

use std::io::{Cursor, Read};
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use ndsegtree_axes::shapes::{Geometry, PathKind, Rectangle, Vertex};
use shapefile::record::traits::HasXY;
use shapefile::{PolygonRing, Shape, ShapeReader};
use zip::ZipArchive;

use super::geometry::wkb_of;
use super::grids::has_extension;
use super::input::{self, Input};
use super::request::Request;
use crate::axes::stated_crs::StatedCrs;
use crate::memory;
use crate::table::column::Field;
use crate::table::in_memory::Loader;
use crate::table::reader::Table;
use crate::text::text;
use attributes::{Attributes, named_encoding};

/// The files beside the shapes: their index, their attributes, the encoding of those, and the coordinate system.
const SIDE_ENDINGS: [&str; 4] = ["shx", "dbf", "cpg", "prj"];
/// The most rings of one shape that are compared two by two.
const MOST_COMPARED: usize = 1024;

/// Whether an input that has these first bytes is a shapefile, or an archive that should hold one.
pub fn is_shapefile(input: &Input, start: &[u8]) -> bool {
    start.starts_with(b"\0\0\x27\x0a")
        || input.path.as_ref().is_some_and(|path| has_extension(path, "zip"))
            && start.starts_with(b"PK")
}

pub struct ShapefileParts {
    pub shapes: Vec<u8>,
    /// Those of `SIDE_ENDINGS` that there are.
    pub side_files: [Option<Vec<u8>>; 4],
}

impl ShapefileParts {
    fn beside(shapes: Vec<u8>, path: Option<&Path>, request: &Request) -> Result<Self> {
        let mut side_files = [const { None }; 4];
        for (contents, ending) in side_files.iter_mut().zip(SIDE_ENDINGS) {
            let mut spellings = path.iter().flat_map(|path| {
                [ending.into(), ending.to_uppercase()]
                    .map(|ending: String| path.with_extension(ending))
            });
            if let Some(path) = spellings.find(|path| path.is_file()) {
                *contents = Some(input::read_all(&mut Input::open(&path, request.front)?)?);
            }
        }
        Ok(Self { shapes, side_files })
    }

    fn in_archive(bytes: &[u8]) -> Result<Self> {
        let mut archive =
            ZipArchive::new(Cursor::new(bytes)).context("the zip archive is damaged")?;
        let names = Vec::from_iter(archive.file_names().flatten().map(String::from));
        let is_shapes =
            |name: &&String| has_extension(Path::new(name), "shp") && !name.starts_with("__MACOSX");
        let name = match Vec::from_iter(names.iter().filter(is_shapes))[..] {
            [only] => only,
            [] => bail!("this zip archive holds no shapefile: unpack it, and name the table in it"),
            ref several => bail!(
                "this zip archive holds {} shapefiles: unpack it, and name those that are wanted",
                several.len()
            ),
        };
        let mut read = |ending: &str| {
            let wanted = format!("{}{ending}", &name[..name.len() - ending.len()]);
            let Some(name) = names.iter().find(|name| name.eq_ignore_ascii_case(&wanted)) else {
                return Ok(None);
            };
            let (member, mut contents) = (archive.by_name(name)?, Vec::new());
            let size = member.size();
            input::check_unpacked_size(size, bytes.len() as u64)?;
            memory::reserve(&mut contents, size as usize)?;
            member.take(size).read_to_end(&mut contents).context("the zip archive is damaged")?;
            anyhow::Ok(Some(contents))
        };
        let (shapes, mut side_files) = (read("shp")?.unwrap_or_default(), [const { None }; 4]);
        for (contents, ending) in side_files.iter_mut().zip(SIDE_ENDINGS) {
            *contents = read(ending)?;
        }
        Ok(Self { shapes, side_files })
    }

    /// `name` is the table's.
    pub fn into_table(self, name: &str, request: &Request) -> Result<Table<'static>> {
        let [index, attributes, code_page, projection] = &self.side_files;
        let encoding =
            request.options.dialect.encoding.or(code_page.as_deref().and_then(named_encoding));
        let attributes = attributes
            .as_deref()
            .map(|bytes| Attributes::read(bytes, encoding).context("its .dbf file is damaged"))
            .transpose()?;
        let titles = attributes.as_ref().map_or(vec![], |attributes| attributes.titles.clone());
        let loader = Loader::with_geometry(request.selection()?, titles, request.keeps_all);
        let mut loader = if attributes.is_some() {
            loader?
        } else {
            loader.context("no .dbf file of attributes lies beside it")?
        };

        let damaged = |error| anyhow!("the shapefile is damaged, or is cut short: {error}");
        let mut reader = match index {
            Some(index) => ShapeReader::with_shx(Cursor::new(&self.shapes), Cursor::new(index)),
            None => ShapeReader::new(Cursor::new(&self.shapes)),
        }
        .map_err(damaged)?;
        let (row_count, mut count) = (attributes.as_ref().map(Attributes::row_count), 0);
        for shape in reader.iter_shapes() {
            request.front.check_stop()?;
            count += 1;
            let shape = shape.map_err(damaged).with_context(|| format!("record {count}"))?;
            ensure!(
                row_count.is_none_or(|rows| count <= rows),
                "it has more shapes than its .dbf file has rows"
            );
            let Some(fields) =
                attributes.as_ref().map_or(Some(vec![]), |attributes| attributes.row(count - 1))
            else {
                continue;
            };
            let written = match geometry_of(&shape) {
                Ok(geometry) => Ok(wkb_of(&geometry)?),
                Err(error) => Err(error.to_string()),
            };
            loader.push(count, |place| match (fields.get(place), &written) {
                (Some(field), _) => Field::of_text(field),
                (None, Ok(wkb)) => Field::Text(wkb),
                (None, Err(reason)) => Field::BadRow(reason.as_bytes()),
            })?;
        }
        ensure!(
            row_count.is_none_or(|rows| count == rows),
            "it has fewer shapes than its .dbf file has rows"
        );
        let crs = projection.as_deref().and_then(|projection| StatedCrs::parse(&text(projection)));
        Ok(Table { crs, ..loader.finish(name, "record") })
    }
}

fn vertices<Point: HasXY>(points: &[Point]) -> impl ExactSizeIterator<Item = Vertex> {
    points.iter().map(|point| [point.x(), point.y()])
}

fn of_paths<Point: HasXY>(kind: PathKind, paths: &[impl AsRef<[Point]>]) -> Result<Geometry> {
    let mut geometry = Geometry::default();
    paths.iter().try_for_each(|path| geometry.add(kind, vertices(path.as_ref())))?;
    Ok(geometry)
}

/// A shapefile does not say which ring a hole is in, and some have rings that run the wrong way. So the rings that may
/// lie in each other are one polygon, which the even-odd rule fills. Any other is a part by itself, which matters only
/// if parts overlap.
fn of_rings<Point: HasXY>(rings: &[PolygonRing<Point>]) -> Result<Geometry> {
    let separate = of_paths(PathKind::Outline, rings)?;
    let bounds = Vec::from_iter(
        separate.paths().take(MOST_COMPARED + 1).filter_map(|(_, ring)| Rectangle::around(ring)),
    );
    let may_nest = |index: usize| {
        let others = || bounds[..index].iter().chain(&bounds[index + 1..]);
        bounds.len() > MOST_COMPARED
            || others().any(|other| other.holds(bounds[index]) || bounds[index].holds(*other))
    };
    let (nested, alone): (Vec<_>, Vec<_>) =
        separate.paths().enumerate().partition(|&(index, _)| may_nest(index));
    let mut geometry = Geometry::default();
    for (place, (_, (_, ring))) in nested.iter().chain(&alone).enumerate() {
        let is_hole = (1..nested.len()).contains(&place);
        geometry
            .add(if is_hole { PathKind::Hole } else { PathKind::Outline }, ring.iter().copied())?;
    }
    Ok(geometry)
}

fn geometry_of(shape: &Shape) -> Result<Geometry> {
    match shape {
        Shape::NullShape => Ok(Geometry::default()),
        Shape::Point(point) => of_paths(PathKind::Points, &[[*point]]),
        Shape::PointM(point) => of_paths(PathKind::Points, &[[*point]]),
        Shape::PointZ(point) => of_paths(PathKind::Points, &[[*point]]),
        Shape::Multipoint(all) => of_paths(PathKind::Points, &[all.points()]),
        Shape::MultipointM(all) => of_paths(PathKind::Points, &[all.points()]),
        Shape::MultipointZ(all) => of_paths(PathKind::Points, &[all.points()]),
        Shape::Polyline(line) => of_paths(PathKind::Line, line.parts()),
        Shape::PolylineM(line) => of_paths(PathKind::Line, line.parts()),
        Shape::PolylineZ(line) => of_paths(PathKind::Line, line.parts()),
        Shape::Polygon(polygon) => of_rings(polygon.rings()),
        Shape::PolygonM(polygon) => of_rings(polygon.rings()),
        Shape::PolygonZ(polygon) => of_rings(polygon.rings()),
        Shape::Multipatch(_) => bail!(
            "the shape is a surface in 3D: turn it into polygons, as ogr2ogr -nlt MULTIPOLYGON does"
        ),
    }
}

pub fn read(mut input: Input, request: &Request) -> Result<Table<'static>> {
    let bytes = input::read_all(&mut input)?;
    let parts = match bytes.starts_with(b"PK") {
        true => ShapefileParts::in_archive(&bytes)?,
        false => ShapefileParts::beside(bytes, input.path.as_deref(), request)?,
    };
    parts.into_table(&input.name, request)
}
