//! The coordinate system that a file or a data frame states for its shapes.

use std::fmt;

use ndsegtree_axes::Axis;

use super::crs::{Crs, KeySummary};

const WGS_84: u32 = 4326;
/// The same system with heights.
const WGS_84_WITH_HEIGHTS: u32 = 4979;

/// The names that ESRI's files give to common systems, which they leave without a code. A name that ends with a
/// blank takes the number of a zone, which is added to its code.
const ESRI_NAMES: [(&str, u32); 11] = [
    ("GCS WGS 1984", WGS_84),
    ("GCS North American 1983", 4269),
    ("GCS ETRS 1989", 4258),
    ("WGS 1984 Web Mercator Auxiliary Sphere", 3857),
    ("ETRS 1989 LAEA", 3035),
    ("NAD 1983 Contiguous USA Albers", 5070),
    ("British National Grid", 27700),
    ("WGS 1984 UTM Zone N ", 32600),
    ("WGS 1984 UTM Zone S ", 32700),
    ("NAD 1983 UTM Zone N ", 26900),
    ("ETRS 1989 UTM Zone N ", 25800),
];

#[derive(Clone, PartialEq)]
pub struct StatedCrs {
    /// What messages call it.
    name: String,
    pub code: Option<Crs>,
    is_geographic: bool,
    /// Whether it is only GeoJSON's default, which many files that are not in degrees leave as it is.
    pub is_assumed: bool,
}

fn code_of_esri_name(name: &str) -> Option<u32> {
    let name = name.replace('_', " ");
    let in_zone = name.rsplit_once(' ').and_then(|(start, zone)| {
        let (number, half) = zone.split_at(zone.strip_suffix(['N', 'S'])?.len());
        Some((format!("{start} {half} "), number.parse::<u8>().ok()?.into()))
    });
    let (name, zone) = in_zone.unwrap_or((name, 0));
    ESRI_NAMES.iter().find(|known| known.0 == name).map(|known| known.1 + zone)
}

impl StatedCrs {
    pub fn of_code(code: u32) -> Option<Self> {
        let code = if code == WGS_84_WITH_HEIGHTS { WGS_84 } else { code };
        let crs: Crs = code.to_string().parse().ok()?;
        Some(Self {
            name: crs.to_string(),
            code: Some(crs),
            is_geographic: crs.is_geographic,
            is_assumed: false,
        })
    }

    /// The system of a GeoJSON file that names none.
    pub fn of_plain_geojson() -> Option<Self> {
        let name = "longitude and latitude, as GeoJSON is unless it names a \"crs\"".into();
        Self::of_code(WGS_84).map(|crs| Self { name, is_assumed: true, ..crs })
    }

    /// Reads well-known text, or a name such as `EPSG:4326` or `urn:ogc:def:crs:OGC:1.3:CRS84`.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        let Some((_, name)) = text.split_once("[\"") else {
            let (_, code) = text.rsplit_once([':', '/'])?;
            let is_epsg = text.to_uppercase().contains("EPSG");
            return Self::of_code(if code == "CRS84" {
                WGS_84
            } else {
                code.parse().ok().filter(|_| is_epsg)?
            });
        };
        let name = name.split('"').next()?;
        let code = Crs::at_end_of(text).map(Crs::code).or_else(|| code_of_esri_name(name));
        let code = code.or(text.ends_with("\"CRS84\"]]").then_some(WGS_84));
        code.and_then(Self::of_code).or_else(|| {
            let is_projected = ["PROJCS[", "PROJCRS["].iter().any(|word| text.contains(word));
            let is_geographic =
                !is_projected && ["GEOGCS[", "GEOGCRS["].iter().any(|word| text.contains(word));
            let name = format!("{name:.60?}");
            (is_projected || is_geographic).then_some(Self {
                name,
                code: None,
                is_geographic,
                is_assumed: false,
            })
        })
    }

    /// The system of a grid's axis, if it has one.
    pub fn of_axis(axis: &Axis) -> Option<Self> {
        // GDAL puts a system that the keys have no terms for among their text.
        let as_text =
            || axis.geo_keys.as_ref()?.text.split_once("ESRI PE String = ").map(|(_, text)| text);
        axis.crs.as_deref().or_else(as_text).and_then(Self::parse).or_else(|| {
            let is_geographic = KeySummary::of(axis.geo_keys.as_ref()?).model_is_geographic?;
            let name = if is_geographic { "longitude and latitude" } else { "a projection" }.into();
            Some(Self { name, code: None, is_geographic, is_assumed: false })
        })
    }

    /// Whether the two are known to be different systems.
    pub fn differs_from(&self, other: &Self) -> bool {
        let sure_code = |crs: &Self| crs.code.filter(|_| !crs.is_assumed);
        self.is_geographic != other.is_geographic
            || sure_code(self).zip(sure_code(other)).is_some_and(|(a, b)| a != b)
    }
}

impl fmt::Display for StatedCrs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}
