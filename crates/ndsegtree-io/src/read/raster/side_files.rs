//! The files beside a TIFF in which GDAL and others keep its mask, its mark for no data and its place on a map.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use quick_xml::Reader;
use quick_xml::events::Event;

use super::contents::{ROTATED, Raster, nodata_mark};
use crate::axes::crs::Crs;
use crate::read::paths::name_of;
use crate::text::text;

/// The endings of world files, which take the place of the TIFF's own. The last may belong to a picture of any format.
const WORLD_ENDINGS: [&str; 4] = ["tfw", "tifw", "tiffw", "wld"];

/// The text of the elements of a `.aux.xml` file that bear on its raster. Most files have only statistics.
pub struct Auxiliary(HashMap<&'static str, String>);

/// Six numbers with commas or blanks between them.
fn six_numbers(text: &str) -> Result<[f64; 6]> {
    let words = text.split(|c: char| c == ',' || c.is_whitespace()).filter(|word| !word.is_empty());
    let numbers: Option<Vec<f64>> = words.map(|word| word.parse().ok()).collect();
    numbers
        .and_then(|numbers| numbers.try_into().ok())
        .context("its place on the map is not six numbers")
}

impl Auxiliary {
    pub fn parse(xml: &[u8]) -> Result<Self> {
        const ELEMENTS: [&str; 6] =
            ["NoDataValue", "Scale", "Offset", "GeoTransform", "GCPList", "SRS"];
        let (mut found, mut reader) = (HashMap::<_, String>::new(), Reader::from_reader(xml));
        let mut element = None;
        loop {
            let text = match reader.read_event()? {
                Event::Start(start) => {
                    element =
                        ELEMENTS.into_iter().find(|&name| name == start.local_name().as_ref());
                    String::new()
                }
                Event::Text(text) => text.to_string(),
                Event::GeneralRef(name) if &*name == "quot" => "\"".into(),
                Event::End(_) => {
                    element = None;
                    continue;
                }
                Event::Eof => return Ok(Self(found)),
                _ => continue,
            };
            if let Some(name) = element {
                found.entry(name).or_default().push_str(&text);
            }
        }
    }

    fn get(&self, element: &str) -> Option<&str> {
        self.0.get(element).map(|text| text.trim())
    }

    /// As for GDAL, what this file says overrides the TIFF's own tags. `name` is this file's.
    fn apply(&self, name: &str, raster: &mut Raster) -> Result<()> {
        raster.nodata = self.get("NoDataValue").map(nodata_mark).transpose()?.or(raster.nodata);
        raster.set_scaling(["Scale", "Offset"].map(|element| self.get(element)))?;
        match self.get("GeoTransform").map(six_numbers).transpose()? {
            Some([left, across, 0.0, top, 0.0, down]) => {
                raster.set_place([[top, down], [left, across]])?
            }
            Some(_) => bail!(ROTATED),
            None => ensure!(raster.is_on_map() || self.get("GCPList").is_none(), ROTATED),
        }
        if let Some(text) = self.get("SRS").filter(|text| !text.is_empty()) {
            let crs = Crs::at_end_of(text);
            raster.set_crs(crs.map(Crs::keys));
            raster.unread_crs = crs
                .is_none()
                .then(|| format!("{name} gives it a coordinate system that has no EPSG code"));
        }
        Ok(())
    }
}

/// A world file has the size of a pixel, its rotation, and then the centre of the first.
fn apply_world_file(path: &Path, raster: &mut Raster) -> Result<()> {
    let [across, 0.0, 0.0, down, x, y] = six_numbers(&text(&fs::read(path)?).replace(',', "."))?
    else {
        bail!(ROTATED)
    };
    raster.set_place([[y - down / 2.0, down], [x - across / 2.0, across]])
}

/// The files there are whose names are a stem and one of some endings, in small letters or capitals.
fn find(stem: &Path, endings: &[&str]) -> Vec<PathBuf> {
    let spellings = endings.iter().flat_map(|&ending| [ending.into(), ending.to_uppercase()]);
    spellings
        .map(|ending: String| stem.with_added_extension(ending))
        .filter(|path| path.is_file())
        .collect()
}

/// The files that describe a TIFF, and would misdescribe another that took its name.
pub fn all_of(tiff: &Path) -> Vec<PathBuf> {
    let mut files = find(tiff, &["aux.xml", "ovr", "msk", "msk.ovr", "ovr.aux.xml", "msk.aux.xml"]);
    if tiff.exists() {
        files.extend(find(&tiff.with_extension(""), &WORLD_ENDINGS[..3]));
    }
    files
}

/// The file that has a TIFF's mask, if there is one.
pub fn mask_of(tiff: &Path) -> Option<PathBuf> {
    find(tiff, &["msk"]).into_iter().next()
}

/// Gives a TIFF's raster what the other files beside it say.
pub fn apply(tiff: &Path, raster: &mut Raster) -> Result<()> {
    if let Some(path) =
        find(&tiff.with_extension(""), &WORLD_ENDINGS).first().filter(|_| !raster.is_on_map())
    {
        apply_world_file(path, raster).with_context(|| name_of(path))?;
    }
    if let Some(path) = find(tiff, &["aux.xml"]).first() {
        let name = name_of(path);
        let read = || Auxiliary::parse(&fs::read(path)?);
        let auxiliary =
            read().with_context(|| format!("{name} cannot be read: mend it, or delete it"))?;
        auxiliary.apply(&name, raster).with_context(|| name.clone())?;
    }
    Ok(())
}
