//! A field of geometry, in WKB, WKT or GeoJSON. Z and M are passed over.

mod geojson;
mod shape;
mod well_known;

use anyhow::{Result, bail};

pub use shape::WrittenShape;
pub use well_known::wkb_of;

use crate::table::selection::is_missing;
use crate::text::geometry::{Notation, notation_of};
use crate::text::text;

/// A field that is empty, or says `null`, has a shape that covers nothing.
pub fn read(field: &[u8]) -> Result<WrittenShape> {
    match notation_of(field) {
        Some(Notation::Wkb) => well_known::read_wkb(field),
        Some(Notation::HexWkb) => well_known::read_hex(field.trim_ascii()),
        Some(Notation::Wkt) => well_known::read_wkt(&text(field)),
        Some(Notation::GeoJson) => Ok(WrittenShape { geometry: geojson::read(field)?, srid: None }),
        None if is_missing(field) => Ok(WrittenShape::default()),
        None => bail!("{:.40?} is no point, line or polygon in WKT, WKB or GeoJSON", text(field)),
    }
}
