//! GeoJSON's features as a table. Its columns are their properties, their `id` and their `geometry`.

use anyhow::{Context, Result};

use super::flatten::{Flattener, JsonRow};
use super::records::Records;
use super::syntax::{member, members, parser_of};
use crate::axes::stated_crs::StatedCrs;
use crate::memory;
use crate::table::column::Field;
use crate::table::in_memory::{GEOMETRY, Loader};
use crate::table::reader::Table;
use crate::table::selection::ColumnSelection;
use crate::text::{folded, text};

const ID: &str = "id";

/// The text of a feature's members.
struct Feature<'j> {
    geometry: &'j [u8],
    properties: &'j [u8],
    id: Vec<u8>,
}

pub struct Features<'j> {
    features: Vec<Feature<'j>>,
    crs: Option<StatedCrs>,
}

/// The coordinate system that a collection names in its member `crs`.
fn named_crs(crs: &[u8]) -> Result<Option<StatedCrs>> {
    let mut records =
        Records::new(crs, Flattener::new(&["properties.name", "properties.code"], &[], false));
    records.advance().context("crs")?;
    let [name, code] = [0, 1].map(|place| text(&records.row[place]));
    Ok(StatedCrs::parse(&name).or_else(|| StatedCrs::of_code(code.parse().ok()?)))
}

impl<'j> Features<'j> {
    /// `None` unless a text is a collection of features, some features by themselves, or one shape.
    pub fn of(json: &'j [u8]) -> Result<Option<Self>> {
        let top = members(json)?.unwrap_or_default();
        let crs = match member(&top, "crs") {
            Some(b"null") => None,
            Some(crs) => named_crs(crs)?,
            None => StatedCrs::of_plain_geojson(),
        };
        if member(&top, "coordinates").or(member(&top, "geometries")).is_some() {
            return Ok(Some(Self {
                features: vec![Feature { geometry: json, properties: b"", id: vec![] }],
                crs,
            }));
        }
        let (collected, mut features) = (member(&top, "features"), Vec::new());
        let wanted = Flattener::new(&["type", GEOMETRY, "properties", ID], &[], false);
        let mut records = Records::new(collected.unwrap_or(json), wanted);
        while records.advance()? {
            if collected.is_none() && *records.row[0] != *b"Feature" {
                return Ok(None);
            }
            // Only a string that had escapes is no part of the text.
            let object = |place: usize| {
                if let std::borrow::Cow::Borrowed(text) = records.row[place] { text } else { b"?" }
            };
            memory::push(
                &mut features,
                Feature { geometry: object(1), properties: object(2), id: records.row[3].to_vec() },
            )?;
        }
        Ok(Some(Self { features, crs }))
    }

    fn read_properties(
        feature: &Feature<'j>,
        flattener: &mut Flattener,
        row: &mut JsonRow<'j>,
    ) -> Result<()> {
        row.clear();
        if feature.properties.starts_with(b"{") {
            flattener.read(&mut parser_of(feature.properties), row)
        } else {
            Ok(())
        }
    }

    /// A property is a column by its own name, or by its path from the feature.
    pub fn into_table(
        self,
        name: &str,
        mut selection: ColumnSelection,
        keeps_all: bool,
    ) -> Result<Table<'static>> {
        for column in &mut selection.names {
            *column = column.strip_prefix("properties.").unwrap_or(column).into();
        }
        let (mut flattener, mut row) =
            (Flattener::new(&[], &selection.names, true), JsonRow::new());
        for (feature, number) in self.features.iter().zip(1..) {
            Self::read_properties(feature, &mut flattener, &mut row)
                .with_context(|| format!("feature {number}"))?;
        }
        let mut titles = flattener.titles.clone();
        if self.features.is_empty() {
            titles.extend(selection.names.iter().filter(|name| folded(name) != GEOMETRY).cloned());
        }
        titles
            .iter_mut()
            .filter(|title| *title == GEOMETRY)
            .for_each(|title| title.insert_str(0, "properties."));
        let has_ids = self.features.iter().any(|feature| !feature.id.is_empty());
        let id_place =
            (has_ids && !titles.iter().any(|title| folded(title) == ID)).then_some(titles.len());
        titles.extend(id_place.map(|_| ID.into()));

        let (geometry_place, mut loader) =
            (titles.len(), Loader::with_geometry(selection, titles, keeps_all)?);
        for (feature, number) in self.features.iter().zip(1..) {
            Self::read_properties(feature, &mut flattener, &mut row)?;
            loader.push(number, |place| match place {
                _ if place == geometry_place => Field::of_text(feature.geometry),
                _ if Some(place) == id_place => Field::of_text(&feature.id),
                _ => row.get(place).map_or(Field::Missing, |text| Field::of_text(text)),
            })?;
        }
        Ok(Table { crs: self.crs, ..loader.finish(name, "feature") })
    }
}
