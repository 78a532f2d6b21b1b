//! A map's coordinate system, and the keys that name it in a GeoTIFF.

use std::fmt;
use std::str::FromStr;

use anyhow::{Result, ensure};
use ndsegtree_axes::{Axis, GeoKeys, Scale};

use super::epsg;
use super::names::is_transposed;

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

/// The most degrees by which cells that are centred on a pole may pass it.
const MOST_OVERHANG: f64 = 5.0;

/// A code of the EPSG's register.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Crs {
    code: u16,
    is_geographic: bool,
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

fn is_on_map(axis: &Axis) -> bool {
    matches!(axis.scale, Scale::Extent { .. }) && !axis.downward
}

/// Fails if a map's coordinate system is in degrees, and its extents cannot be.
pub fn check_degrees(axes: &[Axis]) -> Result<()> {
    let [first, second] = Vec::from_iter(axes.iter().filter(|axis| is_on_map(axis)))[..] else {
        return Ok(());
    };
    let crs = first.crs.as_ref().and_then(|crs| crs.parse::<Crs>().ok());
    let Some(crs) = crs.filter(|crs| crs.is_geographic) else { return Ok(()) };
    let [y, x] = if is_transposed(first, second) { [second, first] } else { [first, second] };
    for (axis, name, limit) in [(y, "latitude", 90.0), (x, "longitude", 360.0)] {
        // A map's outer cells may be centred on the poles, and the last of a reduced one may be short.
        let inner_edges = [1, axis.cell_count() - 1].map(|edge| axis.coordinate(edge as f64).abs());
        let outer_edges = [0, axis.cell_count()].map(|edge| axis.coordinate(edge as f64).abs());
        let fits = |end: usize| {
            let middle = outer_edges[end].midpoint(inner_edges[end]);
            outer_edges[end] <= limit
                || middle <= limit * (1.0 + 1e-9) && outer_edges[end] <= limit + MOST_OVERHANG
                || axis.reduced && inner_edges[end] < limit
        };
        ensure!(
            fits(0) && fits(1),
            "{crs} is in degrees, but the {name}s run from {} to {}: give y before x in --box and --extent, or name another --crs",
            axis.label(0.0),
            axis.label(axis.cell_count() as f64)
        );
    }
    Ok(())
}

impl Crs {
    /// Marks a grid's extents as being in this system.
    pub fn set_on(self, axes: &mut [Axis]) -> Result<()> {
        let on_map = Vec::from_iter(axes.iter_mut().filter(|axis| is_on_map(axis)));
        ensure!(on_map.len() >= 2, "--crs needs a map: a grid with an --extent on two axes");
        for axis in on_map {
            (axis.crs, axis.geo_keys) = (Some(self.to_string()), None);
        }
        check_degrees(axes)
    }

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
