//! COCO's files of annotations, and its lists of results.

use std::borrow::Cow;
use std::collections::HashMap;

use anyhow::{Context, Result, ensure};

use ndsegtree_axes::shapes::Rectangle;

use super::detections::COLUMNS;
use super::geometry::wkb_of;
use super::images::ImageSizes;
use super::input::{self, Input};
use super::json::{self, Flattener, Records};
use super::request::Request;
use super::segmentation;
use crate::memory;
use crate::table::column::Field;
use crate::table::in_memory::Loader;
use crate::table::reader::Table;
use crate::text::number::whole;

/// The columns that are read of each record, after `COLUMNS`. A box with a fifth number is a rotated one.
const READ: [&str; 7] =
    ["bbox[0]", "bbox[1]", "bbox[2]", "bbox[3]", "bbox[4]", "image_id", "category_id"];
const BBOX: usize = COLUMNS.len();
const ANGLE: usize = BBOX + 4;
const IMAGE_ID: usize = BBOX + 5;
const CATEGORY_ID: usize = BBOX + 6;

/// The column of each object's outline.
pub const SEGMENTATION: &str = "segmentation";

/// About the bytes that an image or a category takes in its table.
const ENTRY_BYTES: usize = 400;

struct CocoImage {
    name: Vec<u8>,
    /// The height and the width.
    size: Option<[f64; 2]>,
}

/// The parts of a file.
#[derive(Default)]
struct CocoFile<'j> {
    /// The records of the boxes.
    boxes: &'j [u8],
    /// The images and the names of the categories, by their ids.
    images: HashMap<Vec<u8>, CocoImage>,
    categories: HashMap<Vec<u8>, Vec<u8>>,
}

fn number(text: &[u8]) -> Option<f64> {
    str::from_utf8(text).ok()?.parse().ok()
}

/// An id without a fraction of zero, so that `1.0` and `1` are the same.
fn plain_id(text: &[u8]) -> Cow<'_, [u8]> {
    match text.contains(&b'.').then(|| number(text).and_then(whole)).flatten() {
        Some(id) => id.to_string().into_bytes().into(),
        None => text.into(),
    }
}

/// Calls `visit` with some fields of each record in a list.
fn for_each<const N: usize>(
    list: &[u8],
    names: [&str; N],
    mut visit: impl FnMut([Vec<u8>; N]),
) -> Result<()> {
    let mut records = Records::new(list, Flattener::new(&names, &[], false));
    while records.advance()? {
        memory::check_growth(records.number, ENTRY_BYTES)?;
        visit(std::array::from_fn(|place| records.row[place].to_vec()));
    }
    Ok(())
}

impl<'j> CocoFile<'j> {
    fn of(json: &'j [u8]) -> Result<Self> {
        let members = json::members(json)?;
        let is_box = |members: &Vec<(String, _)>| {
            members.iter().any(|(key, _)| key == "bbox" || key == SEGMENTATION)
        };
        let Some(members) = members.filter(|members| !is_box(members)) else {
            return Ok(Self { boxes: json, ..Self::default() });
        };
        let mut contents = Self::default();
        for (key, list) in members {
            contents.take_list(&key, list).context(key)?;
        }
        ensure!(
            !contents.boxes.is_empty(),
            "this JSON has no annotations, and is no list of results"
        );
        Ok(contents)
    }

    fn take_list(&mut self, key: &str, list: &'j [u8]) -> Result<()> {
        let length =
            |text: Vec<u8>| number(&text).filter(|length| length.is_normal() && *length > 0.0);
        match key {
            "annotations" => self.boxes = list,
            "categories" => for_each(list, ["id", "name"], |[id, name]| {
                self.categories.insert(plain_id(&id).into(), name);
            })?,
            "images" => for_each(
                list,
                ["id", "file_name", "height", "width"],
                |[id, name, height, width]| {
                    let size = length(height).zip(length(width)).map(Into::into);
                    self.images.insert(plain_id(&id).into(), CocoImage { name, size });
                },
            )?,
            _ => {}
        }
        Ok(())
    }
}

/// A box in an image of one size, as it lies when the image is stretched to another.
fn stretched(bbox: [f64; 4], size: [f64; 2], stretch: [f64; 2]) -> [f64; 4] {
    // A size has the height first, and a box has x first.
    std::array::from_fn(|at| bbox[at] / size[1 - at % 2] * stretch[1 - at % 2])
}

/// The part of a box that lies in an image of some size. A box that misses the image is put before its start, where
/// it takes no cell.
fn trimmed(bbox @ [x, y, width, height]: [f64; 4], size: [f64; 2]) -> [f64; 4] {
    let trim = |start: f64, length: f64, limit: f64| match start + length {
        end if start >= 0.0 && end <= limit || length < 0.0 || !end.is_finite() => {
            Some([start, length])
        }
        end if end <= 0.0 || start >= limit => None,
        end => Some([start.max(0.0), end.min(limit) - start.max(0.0)]),
    };
    match (trim(x, width, size[1]), trim(y, height, size[0])) {
        (Some([x, width]), Some([y, height])) => [x, y, width, height],
        _ if bbox.iter().all(|number| number.is_finite()) => {
            [-2.0 * size[1], -2.0 * size[0], size[1], size[0]]
        }
        _ => bbox,
    }
}

/// An object's outline as a field, cut to its image of some size and stretched with that. If the size is not known,
/// `sizes` takes in the outline.
fn outline(
    segmentation: &[u8],
    size: Option<[f64; 2]>,
    stretch: Option<[f64; 2]>,
    sizes: &mut ImageSizes,
) -> Result<Vec<u8>> {
    let mut geometry = segmentation::read(segmentation)?;
    match (geometry.bounds(), size) {
        (Some(bounds), Some([height, width])) => {
            let image = Rectangle { least: [0.0; 2], most: [width, height] };
            if !image.holds(bounds) {
                geometry = geometry.clipped(image)?;
            }
            if let Some([rows, columns]) = stretch {
                geometry = geometry.moved(|[x, y]| [x / width * columns, y / height * rows])?;
            }
        }
        (Some(Rectangle { most: [right, bottom], .. }), None) => {
            ensure!(
                stretch.is_none(),
                "its image has no height and width, so it cannot be stretched"
            );
            sizes.include([bottom, right]);
        }
        (None, _) => {}
    }
    wkb_of(&geometry)
}

pub fn read(mut input: Input, request: &Request) -> Result<(Table<'static>, ImageSizes)> {
    let (json, selection) = (input::read_all(&mut input)?, request.selection()?);
    let CocoFile { boxes, images, categories } = CocoFile::of(&json)?;
    let has_sizes = images.values().any(|image| image.size.is_some());
    let is_empty = !json::has_records(boxes)?;
    let stretch = request.stretch.filter(|_| has_sizes || is_empty);
    let mut sizes = ImageSizes { largest: [0.0; 2], are_stretched: stretch.is_some() };
    images.values().filter_map(|image| image.size).for_each(|size| sizes.include(size));

    let mut first = [&COLUMNS[..], &READ].concat();
    let mut add_column = |title, is_there: bool| {
        first.extend(is_there.then_some(title));
        is_there.then(|| first.len() - 1)
    };
    let category_column = add_column("category", !categories.is_empty());
    let file_column = add_column("file_name", !images.is_empty());
    let outline_column = add_column(SEGMENTATION, selection.geometry.is_some());
    let flattener = json::find_columns(boxes, &first, &selection.names, request.keeps_all)?;
    let mut loader = Loader::new(selection, flattener.titles.clone(), request.keeps_all)?;
    let (mut records, mut trimmed_count) = (Records::new(boxes, flattener), 0);
    while records.advance()? {
        let Records { row, number: record, .. } = &records;
        ensure!(
            row[ANGLE].is_empty(),
            "record {record}: the bbox has more than four numbers, and may be rotated"
        );
        let [image_id, category_id] = [IMAGE_ID, CATEGORY_ID].map(|place| plain_id(&row[place]));
        let image = images.get(&*image_id);
        let numbers = [0, 1, 2, 3].map(|at| number(&row[BBOX + at]));
        // A box that is not four numbers stays as text, for `rows` to refuse or to skip.
        let (mut moved, mut placed) = (None, None);
        if let [Some(x), Some(y), Some(width), Some(height)] = numbers {
            let (bbox, size) = ([x, y, width, height], image.and_then(|image| image.size));
            placed = size.map(|size| trimmed(bbox, size)).filter(|&inside| inside != bbox);
            trimmed_count += usize::from(placed.is_some());
            if let Some(stretch) = stretch {
                let size = size.with_context(|| {
                    let id = String::from_utf8_lossy(&row[IMAGE_ID]);
                    format!("record {record}: image {id:.40?} has no height and width, so it cannot be stretched")
                })?;
                moved = Some(stretched(bbox, size, stretch));
                placed = placed.map(|inside| stretched(inside, size, stretch));
            } else if size.is_none() {
                sizes.include([y + height, x + width]);
            }
        }
        let field = |place: usize| match (image, moved) {
            (_, Some(bbox)) if place < BBOX => Field::Real(bbox[place]),
            _ if place < BBOX => records.field(BBOX + place),
            _ if place == IMAGE_ID => Field::of_text(&image_id),
            _ if place == CATEGORY_ID => Field::of_text(&category_id),
            _ if Some(place) == category_column => {
                Field::of_text(categories.get(&*category_id).map_or(&category_id, |name| name))
            }
            (Some(image), _) if Some(place) == file_column => Field::Text(&image.name),
            _ => records.field(place),
        };
        let size = image.and_then(|image| image.size);
        let outline = outline_column.map(|place| {
            outline(&row[place], size, stretch, &mut sizes)
                .map_err(|error| format!("{SEGMENTATION}: {error:#}"))
        });
        let field_of_box = |place: usize| match placed {
            _ if let Some(outline) = outline.as_ref().filter(|_| Some(place) == outline_column) => {
                outline
                    .as_ref()
                    .map_or_else(|reason| Field::BadRow(reason.as_bytes()), |wkb| Field::Text(wkb))
            }
            Some(bbox) if place < BBOX => Field::Real(bbox[place]),
            _ => field(place),
        };
        loader.push_with_box(records.number, &field, &field_of_box)?;
    }
    if trimmed_count > 0 {
        inform!(
            request.front,
            "{}: clipped {trimmed_count} of {} boxes to their images",
            input.name,
            records.number
        );
    }
    Ok((loader.finish(&input.name, "record"), sizes))
}
