//! A map's coordinate system, and the keys that name it in a GeoTIFF.

use std::fmt;
use std::str::FromStr;

use anyhow::{Result, ensure};
use ndsegtree::axis::{Axis, Scale};

use super::epsg;
use crate::front_end::Front;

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
pub struct Crs(u16);

impl FromStr for Crs {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim().to_uppercase();
        let code = text.strip_prefix("EPSG:").unwrap_or(&text).parse().ok();
        code.filter(|code| CODES.contains(code))
            .map(Self)
            .ok_or("write an EPSG code, such as EPSG:4326")
    }
}

impl fmt::Display for Crs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "EPSG:{}", self.0)
    }
}

impl Crs {
    /// Marks a grid's extents as being in this system.
    pub fn set_on(self, axes: &mut [Axis]) -> Result<()> {
        let is_on_map =
            |axis: &&mut Axis| matches!(axis.scale, Scale::Extent { .. }) && !axis.downward;
        let mut on_map: Vec<_> = axes.iter_mut().filter(is_on_map).collect();
        ensure!(on_map.len() >= 2, "--crs needs a map: a grid with an --extent on two axes");
        on_map.iter_mut().for_each(|axis| axis.crs = Some(self.to_string()));
        Ok(())
    }
}

/// What a GeoTIFF's directory of keys says.
pub struct GeoKeys {
    pub crs: Option<Crs>,
    pub is_geographic: bool,
    /// Whether its coordinates are those of the centres of pixels, and not of their corners.
    pub places_centres: bool,
}

impl GeoKeys {
    /// A directory is a head and entries, of four numbers each. An entry is a key, a place, a count and a value.
    pub fn read(directory: &[u16]) -> Self {
        let value = |wanted: u16| {
            let mut entries = directory.as_chunks().0.iter().skip(1);
            entries
                .find_map(|&[key, place, _, value]| (key == wanted && place == 0).then_some(value))
        };
        let is_geographic = value(MODEL_KEY) == Some(GEOGRAPHIC_MODEL);
        let code = value(if is_geographic { GEOGRAPHIC_KEY } else { PROJECTED_KEY });
        Self {
            crs: code.filter(|code| CODES.contains(code)).map(Crs),
            is_geographic,
            places_centres: value(RASTER_KEY) == Some(PIXEL_IS_POINT),
        }
    }

    /// The directory for a map in a system, given the ends of its y and its x.
    ///
    /// A file must say whether its code is of a projection, which the register tells. For a newer code,
    /// the map's size has to: few projected maps are so small, and so near their origin, as to pass for degrees.
    pub fn directory(crs: Crs, [y, x]: [[f64; 2]; 2], front: Front) -> Vec<u16> {
        // A map's outer cells may be centred on the poles.
        let is_in_degrees =
            y.iter().all(|y| y.abs() <= 100.0) && x.iter().all(|x| x.abs() <= 400.0);
        let is_geographic = epsg::is_geographic(crs.0).unwrap_or(is_in_degrees);
        if is_geographic && !is_in_degrees {
            warning!(
                front,
                "{crs} is in degrees, and the map runs from {} to {} northwards: its first axis is taken as latitude",
                y[0],
                y[1]
            );
        }
        let (model, key) = match is_geographic {
            true => (GEOGRAPHIC_MODEL, GEOGRAPHIC_KEY),
            false => (PROJECTED_MODEL, PROJECTED_KEY),
        };
        let head = [1, 1, 0, 3];
        [head, [MODEL_KEY, 0, 1, model], [RASTER_KEY, 0, 1, PIXEL_IS_AREA], [key, 0, 1, crs.0]]
            .concat()
    }
}
