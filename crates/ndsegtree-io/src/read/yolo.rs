//! YOLO's labels. A line is a class, and a centre and a size in fractions of the image. A score may follow, and then
//! a tracker's id. Either may be left out. A polygon's line is a class, the x and y of each vertex, and perhaps a score.

use anyhow::{Context, Result, bail, ensure};
use ndsegtree_axes::shapes::{Geometry, PathKind, Rectangle};

use super::detections::{COLUMNS, Detection, for_each_line, numbers, read_lines};
use super::geometry::wkb_of;
use super::images::{ImageAxes, ImageSizes};
use super::input::{self, Input};
use super::request::Request;
use super::yolo_poses::PoseEvidence;
use crate::options::{AxisColumns, BOX, KnownFormat, TableOptions};
use crate::table::in_memory::GEOMETRY;
use crate::table::reader::Table;
use crate::text::folded;

/// The fields of a line that has only a box.
const BOX_FIELDS: usize = 5;
/// Numbers with fewer decimals are taken to be exact, and those with more to have been rounded to six digits.
const ROUNDED_DECIMALS: std::ops::RangeInclusive<usize> = 3..=6;

fn is_score(field: &str) -> bool {
    field.parse().is_ok_and(|score: f64| (0.0..=1.0).contains(&score))
}

fn is_id(field: &str) -> bool {
    field.parse().is_ok_and(|id: f64| id.fract() == 0.0)
}

/// The fields of a line that has a box, a score and an id, or else a triangle.
const TRIANGLE_FIELDS: usize = BOX_FIELDS + 2;

/// Whether a line can only be a polygon. A triangle whose last y is 0 or 1 may be a box that has that id.
fn is_surely_polygon(fields: &[&str]) -> bool {
    fields.len() > TRIANGLE_FIELDS
        || fields.len() == TRIANGLE_FIELDS && is_score(fields[6]) && !is_id(fields[6])
}

/// A box or a polygon may reach a little past its image.
fn check_fraction(name: &str, number: f64) -> Result<()> {
    ensure!(
        (-0.5..=1.5).contains(&number),
        "{name}: YOLO's numbers are fractions of the image, and {number} is not one"
    );
    Ok(())
}

/// What must be known of a whole file before any of its lines is read.
#[derive(Default)]
struct YoloFacts {
    /// The most decimals in a number of a box.
    decimals: usize,
    has_scores_and_ids: bool,
    has_polygons: bool,
    poses: PoseEvidence,
    /// Whether some line has several numbers. A list of classes or of images has none.
    has_numbers: bool,
    /// The first line whose sixth field is not from 0 to 1, and that field.
    odd_score: Option<(usize, String)>,
}

impl YoloFacts {
    fn of(bytes: &[u8]) -> Result<Self> {
        let mut survey = Self::default();
        for_each_line(bytes, |line, fields| {
            for field in fields.iter().take(BOX_FIELDS).skip(1) {
                let decimals = field.split_once('.').map_or(0, |(_, decimals)| decimals.len());
                survey.decimals = survey.decimals.max(decimals);
            }
            let numbers = fields.iter().skip(1).filter(|field| field.parse::<f64>().is_ok());
            survey.has_numbers |= numbers.count() > 1;
            if survey.has_numbers && is_surely_polygon(fields) {
                survey.has_polygons = true;
                survey.poses.include(fields);
                return Ok(());
            }
            survey.has_scores_and_ids |= fields.len() == BOX_FIELDS + 2;
            if let Some(&sixth) = fields.get(BOX_FIELDS).filter(|sixth| !is_score(sixth)) {
                survey.odd_score.get_or_insert_with(|| (line, sixth.into()));
            }
            Ok(())
        })?;
        Ok(survey)
    }

    fn is_polygon(&self, fields: &[&str]) -> bool {
        is_surely_polygon(fields)
            || self.has_polygons && fields.len() == TRIANGLE_FIELDS && is_score(fields[6])
    }

    /// How far rounding may have moved an edge, as a fraction of the image: half a unit of the last decimal for the
    /// centre, and a quarter for half of the size.
    fn edge_error(&self) -> f64 {
        let decimals = Some(self.decimals).filter(|decimals| ROUNDED_DECIMALS.contains(decimals));
        0.75 / 10f64.powi(decimals.unwrap_or(*ROUNDED_DECIMALS.end()) as i32)
    }
}

/// One of an image's two axes.
#[derive(Clone, Copy)]
struct ImageSide {
    /// The length that the image is stretched to, and the cells along it.
    length: f64,
    cells: f64,
    edge_error: f64,
}

impl ImageSide {
    /// A fraction of the image. If it is within the file's rounding of a cell's edge, it is put on that.
    fn snapped(self, at: f64) -> f64 {
        let (edge, error) = ((at * self.cells).round(), self.edge_error * self.cells);
        let is_on_edge = error < 0.5 && (at * self.cells - edge).abs() <= error * (1.0 + 1e-6);
        if is_on_edge { edge / self.cells } else { at }
    }

    /// The start and the size of a range.
    fn range(self, centre: f64, size: f64) -> [f64; 2] {
        let ends = [centre - size / 2.0, centre + size / 2.0];
        let [start, end] = ends.map(|end| self.snapped(end));
        let is_moved = [start, end] != ends && start < end;
        let [start, size] = if is_moved { [start, end - start] } else { [ends[0], size] };
        [start * self.length, size * self.length]
    }
}

fn polygon<'f>(fields: &[&'f str], sides: [ImageSide; 2]) -> Result<Detection<'f>> {
    let (pairs, score) = fields[1..].as_chunks::<2>();
    let coordinate = |field: &str, name: &str, side: ImageSide| {
        let number =
            field.parse().ok().with_context(|| format!("{name}: {field:.40?} is not a number"))?;
        check_fraction(name, number).map(|()| side.snapped(number) * side.length)
    };
    let vertex = |[x, y]: &[&str; 2]| {
        Ok([coordinate(x, "a polygon's x", sides[1])?, coordinate(y, "a polygon's y", sides[0])?])
    };
    let geometry = Geometry::polygon(pairs.iter().map(vertex).collect::<Result<Vec<_>>>()?)?;
    let score = score.first().copied().unwrap_or_default();
    ensure!(score.is_empty() || is_score(score), "score: {score:.40?} is not from 0 to 1");
    let Rectangle { least: [left, top], most: [right, bottom] } =
        geometry.bounds().expect("a polygon has vertices");
    Ok(Detection {
        corner: [left, top, right - left, bottom - top],
        others: vec![fields[0], score],
        outline: wkb_of(&geometry)?,
    })
}

/// A box as a shape, for a file that has polygons too. One of no area takes the cells that it lies in.
fn outline_of([left, top, width, height]: [f64; 4]) -> Result<Vec<u8>> {
    ensure!(width >= 0.0 && height >= 0.0, "the box has a negative size");
    let (right, bottom, mut geometry) = (left + width, top + height, Geometry::default());
    let kind = if width * height > 0.0 { PathKind::Outline } else { PathKind::Line };
    geometry.add(kind, [[left, top], [right, top], [right, bottom], [left, bottom]])?;
    wkb_of(&geometry)
}

/// The options with the rows' shapes in place of their boxes, if those are asked for.
fn with_shapes(options: &TableOptions) -> TableOptions {
    let is_box = |both: &[AxisColumns; 2]| {
        folded(&format!("{},{}", both[0].written(), both[1].written()))
            == KnownFormat::Yolo.columns()
    };
    let mut options = options.clone();
    if let Some(y) = options.axes.array_windows().position(is_box) {
        options.axes.splice(y..y + 2, AxisColumns::of_geometry(GEOMETRY));
    }
    options
}

pub fn read(mut input: Input, request: &Request) -> Result<(Table<'static>, ImageSizes)> {
    let lengths =
        request.stretch.context("YOLO's boxes need a grid whose y and x are extents from 0")?;
    let bytes = input::read_all(&mut input)?;
    let (survey, wanted) = (YoloFacts::of(&bytes)?, request.selection()?.names);
    ensure!(
        !survey.poses.shows_poses() || request.options.geometry_axis().is_some(),
        "these lines look like poses, each a box and its keypoints: keep only the first five fields of each, or add {} to read them as polygons",
        BOX.with(GEOMETRY)
    );
    let is_wanted = |title: &str| wanted.iter().any(|name| folded(name) == title);
    let options = if survey.has_polygons { &with_shapes(request.options) } else { request.options };
    let (request, wants_shapes) =
        (&Request { options, ..*request }, options.geometry_axis().is_some());
    let cells =
        ImageAxes::new(KnownFormat::Yolo, &request.options.axis_names()).cells(request.axes);
    let [rows, columns] = [0, 1].map(|side| ImageSide {
        length: lengths[side],
        cells: cells[side] as f64,
        edge_error: survey.edge_error(),
    });
    let wants_scores = is_wanted("score") || is_wanted(&(BOX_FIELDS + 1).to_string());
    if let Some((line, field)) = survey.odd_score.as_ref().filter(|_| wants_scores) {
        bail!(
            "line {line}: {field:.40?} is no score, since it is not from 0 to 1: if it is a track's id, its column is id"
        );
    }
    if !survey.has_numbers && !bytes.trim_ascii().is_empty() {
        inform!(request.front, "{}: left out, since it has names and no boxes", input.name);
    }

    // Rows that are written back have an id only if the file has one for certain.
    let has_ids = !request.keeps_all || survey.has_scores_and_ids || is_wanted("id");
    let titles = &["class", "score", "id"][..2 + usize::from(has_ids)];
    let table = read_lines((&input.name, &bytes), request, titles, |fields| {
        if !survey.has_numbers {
            return Ok(None);
        }
        if survey.is_polygon(fields) {
            return polygon(fields, [rows, columns]).map(Some);
        }
        let (score, id) = match fields.get(BOX_FIELDS..) {
            Some([]) => ("", ""),
            Some(&[sixth]) => (sixth, if is_id(sixth) { sixth } else { "" }),
            Some(&[score, id]) if is_score(score) && is_id(id) => (score, id),
            Some(&[score, _]) if !is_score(score) => {
                bail!("score: {score:.40?} is not from 0 to 1")
            }
            Some(&[_, id]) => bail!("id: {id:.40?} is not a whole number"),
            _ => bail!(
                "a YOLO box is a class, four numbers, and perhaps a score and a track's id, but this line has {} fields",
                fields.len()
            ),
        };
        let fractions @ [x, y, width, height] = numbers(&fields[1..])?;
        COLUMNS
            .iter()
            .zip(fractions)
            .try_for_each(|(name, number)| check_fraction(name, number))?;
        let ([left, width], [top, height]) = (columns.range(x, width), rows.range(y, height));
        let corner = [left, top, width, height];
        let outline = if wants_shapes { outline_of(corner)? } else { vec![] };
        Ok(Some(Detection { corner, others: vec![fields[0], score, id], outline }))
    })?;
    Ok((table, ImageSizes { largest: [0.0; 2], are_stretched: true }))
}
