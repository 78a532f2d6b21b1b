//! The files beside a TIFF in which GDAL and others keep its mask, its mark for no data and its place on a map.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use ndsegtree::any::Scalar;
use quick_xml::Reader;
use quick_xml::events::Event;

use super::contents::Raster;
use super::pages::Pages;
use crate::front_end::Front;
use crate::text::number;

/// What a `.aux.xml` file says. Most have only statistics.
#[derive(Default)]
pub struct Auxiliary {
    nodata: Option<Scalar>,
    is_scaled: bool,
    has_place: bool,
}

impl Auxiliary {
    pub fn parse(xml: &[u8]) -> Result<Self> {
        let (mut found, mut reader) = (Self::default(), Reader::from_reader(xml));
        let mut element = String::new();
        loop {
            match reader.read_event()? {
                Event::Start(start) => element = start.local_name().as_ref().into(),
                Event::Text(text) => found.take(&element, text.trim())?,
                Event::Eof => return Ok(found),
                _ => element.clear(),
            }
            found.has_place |= matches!(&*element, "GeoTransform" | "GCPList");
        }
    }

    fn take(&mut self, element: &str, text: &str) -> Result<()> {
        match element {
            "NoDataValue" => self.nodata = Some(number::typed(text).context("NoDataValue")?.value),
            "Scale" => self.is_scaled |= text.parse() != Ok(1.0),
            "Offset" => self.is_scaled |= text.parse() != Ok(0.0),
            _ => {}
        }
        Ok(())
    }
}

/// The first file there is whose name is a stem and one of some endings, in small letters or capitals.
fn find(stem: &Path, endings: &[&str]) -> Option<PathBuf> {
    let spellings = endings.iter().flat_map(|&ending| [ending.into(), ending.to_uppercase()]);
    spellings.map(|ending: String| stem.with_added_extension(ending)).find(|path| path.is_file())
}

/// Gives a TIFF's raster what the files beside it say, or notes that it has not.
pub fn apply(tiff: &Path, raster: &mut Raster, front: Front) -> Result<()> {
    let name = |path: &Path| path.display().to_string();
    if raster.map.is_empty() {
        let world_file = find(&tiff.with_extension(""), &["tfw", "tifw", "tiffw", "wld"]);
        raster.unread_place = world_file.as_deref().map(name);
    }
    if let Some(path) = find(tiff, &["msk"]).filter(|_| raster.mask.is_empty()) {
        let shape = [raster.shape[0], raster.shape[1]];
        let read = || Pages::read(&mut File::open(&path)?, raster.values.len())?.into_mask(shape);
        raster.mask = read().with_context(|| format!("the mask {} cannot be read", name(&path)))?;
    }
    let Some(path) = find(tiff, &["aux.xml"]) else { return Ok(()) };
    match fs::read(&path).map_err(Into::into).and_then(|xml| Auxiliary::parse(&xml)) {
        Ok(Auxiliary { nodata, is_scaled, has_place }) => {
            raster.nodata = nodata.or(raster.nodata);
            raster.unread_place = has_place.then(|| name(&path)).or(raster.unread_place.take());
            if is_scaled {
                warning!(
                    front,
                    "{} has a scale or an offset, and the cells are taken as they are stored: gdal_translate -unscale applies it",
                    name(&path)
                );
            }
        }
        Err(error) => warning!(
            front,
            "{} cannot be read, so give any mark for no data in it with --nodata: {error:#}",
            name(&path)
        ),
    }
    Ok(())
}
