//! COCO's files of annotations, and its lists of results.

use std::borrow::Cow;
use std::collections::HashMap;

use anyhow::{Context, Result, ensure};
use serde_json::value::RawValue;

use super::detections::COLUMNS;
use super::json::{self, Flattener};
use super::source::{Dialect, Frame, Request, Source};
use crate::input::Input;

/// What is read of each record. A box with a fifth number is a rotated one.
const READ: [&str; 7] =
    ["bbox[0]", "bbox[1]", "bbox[2]", "bbox[3]", "bbox[4]", "image_id", "category_id"];

struct Image {
    name: String,
    /// Its height and its width.
    size: Option<[f64; 2]>,
}

/// What an annotation file has beside its annotations, by their ids.
#[derive(Default)]
struct Lists {
    images: HashMap<String, Image>,
    categories: HashMap<String, String>,
}

/// Some fields of each record in a list.
fn fields<const N: usize>(list: &RawValue, names: [&str; N]) -> Result<Vec<[String; N]>> {
    let mut flattener = Flattener::new(&names, &[], false);
    let pick =
        |record| flattener.row(record).map(|row| std::array::from_fn(|at| row[at].to_string()));
    json::items(list)?.into_iter().map(pick).collect()
}

/// The records of the boxes, and the lists that they refer to.
fn parts(text: &str) -> Result<(Vec<&RawValue>, Lists)> {
    let (mut records, mut lists) = (json::records(text)?, Lists::default());
    let &[only] = &records[..] else { return Ok((records, lists)) };
    let members = json::members(only)?;
    let is_box = members.iter().any(|(key, _)| key == "bbox");
    ensure!(
        is_box || members.iter().any(|(key, _)| key == "annotations"),
        "this JSON has no annotations, and is no list of results"
    );
    for (key, list) in members.iter().filter(|_| !is_box) {
        let mut read = || {
            match &**key {
                "annotations" => records = json::items(list)?,
                "categories" => {
                    lists.categories =
                        fields(list, ["id", "name"])?.into_iter().map(Into::into).collect();
                }
                "images" => {
                    for [id, name, height, width] in
                        fields(list, ["id", "file_name", "height", "width"])?
                    {
                        let length = |text: String| {
                            text.parse()
                                .ok()
                                .filter(|length: &f64| length.is_normal() && *length > 0.0)
                        };
                        let size = length(height).zip(length(width)).map(Into::into);
                        lists.images.insert(id, Image { name, size });
                    }
                }
                _ => {}
            }
            anyhow::Ok(())
        };
        read().with_context(|| key.to_string())?;
    }
    Ok((records, lists))
}

pub fn read<'a>(mut input: Input<'a>, request: &Request) -> Result<Source<'a>> {
    let json = json::text_of(&mut input)?;
    let (records, Lists { images, categories }) = parts(&json)?;
    let has_sizes = images.values().any(|image| image.size.is_some());
    let stretch = request.stretch.filter(|_| has_sizes || records.is_empty());
    let mut frame = Frame { reach: [0.0; 2], is_stretched: stretch.is_some() };
    images.values().filter_map(|image| image.size).for_each(|size| frame.include(size));

    let mut first = [&COLUMNS[..], &READ].concat();
    first.extend((!categories.is_empty()).then_some("category"));
    first.extend((!images.is_empty()).then_some("file_name"));
    let finish = |row: &mut [Cow<str>]| {
        let (place, rest) = row.split_at_mut(COLUMNS.len());
        let (read, names) = rest.split_at_mut(READ.len());
        let [bbox @ .., angle, image_id, category_id] = &*read else {
            unreachable!("there are seven")
        };
        ensure!(angle.is_empty(), "the bbox has more than four numbers, and may be rotated");
        let image = images.get(&**image_id);
        let mut names = names.iter_mut();
        if !categories.is_empty()
            && let Some(name) = names.next()
        {
            *name = categories
                .get(&**category_id)
                .map_or(category_id.clone(), |name| name.clone().into());
        }
        if let Some((image, name)) = image.zip(names.next()) {
            *name = image.name.clone().into();
        }

        // What is no number is left for the table's reader to report, or to skip.
        place.clone_from_slice(bbox);
        let Ok(numbers) = bbox.iter().map(|text| text.parse()).collect::<Result<Vec<f64>, _>>()
        else {
            return Ok(());
        };
        if let Some(stretch) = stretch {
            let size = image.and_then(|image| image.size);
            let size = size.with_context(|| {
                format!("image {image_id} has no height and width, so it cannot be stretched")
            })?;
            for ((field, number), axis) in place.iter_mut().zip(numbers).zip([1, 0, 1, 0]) {
                *field = (number / size[axis] * stretch[axis]).to_string().into();
            }
        } else if !has_sizes {
            frame.include([numbers[1] + numbers[3], numbers[0] + numbers[2]]);
        }
        Ok(())
    };
    let (text, titles) = json::flatten(&records, &first, request, finish)?;
    let source = Source::of_text(text, input, Dialect::Records { noun: "record" }, request);
    Ok(Source { titles: Some(titles), frame: Some(frame), ..source })
}
