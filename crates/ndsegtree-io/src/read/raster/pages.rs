//! The images in a TIFF: its pages, their overviews and their masks.

use anyhow::{Context, Result, ensure};
use tiff_reader::{Ifd, OpenOptions, TiffFile};

use super::contents::ReadSeek;
use crate::memory;

/// The tags that say what an image is for: the present one, whose values are bits, and the one that it replaced.
const KIND_TAG: u16 = 254;
const OVERVIEW: u64 = 1;
const MASK: u64 = 4;
const OLD_KIND_TAG: u16 = 255;
const OLD_OVERVIEW: u64 = 2;

/// The most bytes that a tile may take beyond the cells, since it is padded.
const PADDING: usize = 64 << 20;

pub struct Pages(TiffFile);

/// Whether an image is an `OVERVIEW`, a `MASK`, both or neither.
fn kind_of(image: &Ifd) -> u64 {
    let number = |tag| image.tag(tag).and_then(|tag| tag.value.as_u64());
    let old_kind = if number(OLD_KIND_TAG) == Some(OLD_OVERVIEW) { OVERVIEW } else { 0 };
    number(KIND_TAG).unwrap_or(old_kind) & (OVERVIEW | MASK)
}

impl Pages {
    /// Reads a whole file, of which no image that is wanted has more than so many cells.
    pub fn read(file: &mut dyn ReadSeek, cells: usize) -> Result<Self> {
        let mut bytes = Vec::new();
        file.rewind()?;
        file.read_to_end(&mut bytes)?;
        let options = OpenOptions {
            block_cache_bytes: 0,
            decode_output_bytes: size_of::<f64>() * cells + PADDING,
            ..OpenOptions::default()
        };
        Ok(Self(TiffFile::from_bytes_with_options(bytes, options)?))
    }

    /// The cells of the first page, in the machine's byte order.
    pub fn first_page_bytes(&self) -> Result<Vec<u8>> {
        Ok(self.0.read_image_bytes(0)?)
    }

    pub fn check_for_one_page(&self) -> Result<()> {
        let pages = 1 + self.0.ifds().iter().skip(1).filter(|image| kind_of(image) == 0).count();
        ensure!(
            pages == 1,
            "the TIFF has {pages} pages, and a grid starts from one: pick it, as gdal_translate GTIFF_DIR:1:FILE does"
        );
        Ok(())
    }

    /// The first page's mask, as `Raster` has it.
    pub fn own_mask(&self, shape: [usize; 2]) -> Result<Vec<bool>> {
        let mut own_images = self.0.ifds().iter().skip(1).take_while(|image| kind_of(image) != 0);
        own_images
            .find(|image| kind_of(image) == MASK)
            .map_or(Ok(vec![]), |mask| self.mask(mask, shape))
    }

    /// The first page, taken as the mask of another file.
    pub fn into_mask(self, shape: [usize; 2]) -> Result<Vec<bool>> {
        self.mask(self.0.ifds().first().context("it has no image")?, shape)
    }

    /// A mask has a zero for each cell with no data.
    fn mask(&self, image: &Ifd, shape: [usize; 2]) -> Result<Vec<bool>> {
        let own_shape = [image.height(), image.width()].map(|len| len as usize);
        ensure!(own_shape == shape, "it has the shape {own_shape:?}, and the cells have {shape:?}");
        let bytes = self.0.read_image_bytes_from_ifd(image)?;
        ensure!(bytes.len() == shape[0] * shape[1], "it has more than a byte for each cell");
        memory::collect(bytes.iter().map(|&byte| byte == 0))
    }
}
