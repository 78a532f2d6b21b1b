//! A map's coordinate system, and the keys that name it in a GeoTIFF.

use std::fmt;
use std::str::FromStr;

use ndsegtree_axes::GeoKeys;

use super::epsg;

const MODEL_KEY: u16 = 1024;
const RASTER_KEY: u16 = 1025;
const GEOGRAPHIC_KEY: u16 = 2048;
const PROJECTED_KEY: u16 = 3072;
const PROJECTED_MODEL: u16 = 1;
const GEOGRAPHIC_MODEL: u16 = 2;
const PIXEL_IS_AREA: u16 = 1;
const PIXEL_IS_POINT: u16 = 2;
/// The codes that a key can take from the EPSG's register.
const CODES: std::ops::Range<u16> = 1024..32767;

/// A code of the EPSG's register.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Crs {
    code: u16,
    /// Whether it is in degrees of longitude and latitude.
    pub is_geographic: bool,
}

impl FromStr for Crs {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim().to_uppercase();
        let code = text.strip_prefix("EPSG:").unwrap_or(&text).parse().ok();
        let code = code.ok_or("write an EPSG code, such as EPSG:4326")?;
        let refusal =
            "that is no code of a map's coordinate system in version 12 of the EPSG's register";
        Ok(Self { code, is_geographic: epsg::is_geographic(code).ok_or(refusal)? })
    }
}

impl fmt::Display for Crs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "EPSG:{}", self.code)
    }
}

impl Crs {
    /// The keys that name this system in a GeoTIFF.
    pub fn keys(self) -> GeoKeys {
        let (model, key) = match self.is_geographic {
            true => (GEOGRAPHIC_MODEL, GEOGRAPHIC_KEY),
            false => (PROJECTED_MODEL, PROJECTED_KEY),
        };
        let head = [1, 1, 0, 3];
        let entries = [
            head,
            [MODEL_KEY, 0, 1, model],
            [RASTER_KEY, 0, 1, PIXEL_IS_AREA],
            [key, 0, 1, self.code],
        ];
        GeoKeys { directory: entries.concat(), ..GeoKeys::default() }
    }
}

/// What a GeoTIFF's keys say.
pub struct KeySummary {
    /// The coordinate system, such as `EPSG:4326`, if the keys give a code for it.
    pub crs: Option<String>,
    pub is_geographic: bool,
    /// Whether the file's coordinates are those of the centres of pixels, and not of their corners.
    pub places_centres: bool,
}

impl KeySummary {
    /// An entry of the directory is a key, a place, a count and a value.
    pub fn of(keys: &GeoKeys) -> Self {
        let value = |wanted: u16| {
            let mut entries = keys.directory.as_chunks().0.iter().skip(1);
            entries
                .find_map(|&[key, place, _, value]| (key == wanted && place == 0).then_some(value))
        };
        let is_geographic = value(MODEL_KEY) == Some(GEOGRAPHIC_MODEL);
        let code = value(if is_geographic { GEOGRAPHIC_KEY } else { PROJECTED_KEY });
        Self {
            crs: code
                .filter(|code| CODES.contains(code))
                .map(|code| Crs { code, is_geographic }.to_string()),
            is_geographic,
            places_centres: value(RASTER_KEY) == Some(PIXEL_IS_POINT),
        }
    }
}
