//! The axes of a grid that holds boxes on images.

use anyhow::{Result, ensure};
use ndsegtree_axes::{Axis, MAX_LEN, Scale, columns_of};

use crate::options::{KnownFormat, SHAPE};
use crate::text::folded;

/// The cells on a side of a grid for YOLO's boxes, if no shape is given: its usual input.
const YOLO_SIDE: usize = 640;
/// The height and the width of a grid that is in fractions of an image.
const FRACTIONS: [f64; 2] = [1.0; 2];

/// What a file tells of its images.
#[derive(Clone, Copy)]
pub struct ImageSizes {
    /// The greatest height and width in pixels: of the images if those are known, or else of the boxes' ends.
    pub largest: [f64; 2],
    pub are_stretched: bool,
}

impl ImageSizes {
    pub fn include(&mut self, size: [f64; 2]) {
        let sides = self.largest.iter_mut().zip(size).filter(|(_, length)| length.is_finite());
        sides.for_each(|(largest, length)| *largest = largest.max(length));
    }
}

pub struct ImageAxes {
    format: KnownFormat,
    /// Which of the grid's axes are an image's rows and its columns.
    places: [Option<usize>; 2],
}

impl ImageAxes {
    pub fn new(format: KnownFormat, names: &[String]) -> Self {
        let place = |column| names.iter().position(|name| folded(columns_of(name).1[0]) == column);
        Self { format, places: ["y", "x"].map(place) }
    }

    /// How many rows and columns of cells an image has on a grid.
    pub fn cells(&self, axes: &[Axis]) -> [usize; 2] {
        self.places.map(|place| place.and_then(|index| axes.get(index)).map_or(1, Axis::cell_count))
    }

    /// The size that each image is stretched to on a grid, unless that has a cell for each pixel.
    pub fn stretch(&self, axes: &[Axis]) -> Option<[f64; 2]> {
        let size = |place: Option<usize>| match place.map(|index| axes[index].scale) {
            Some(Scale::Extent { lo, hi }) if lo.min(hi) == 0.0 => Some(lo.max(hi)),
            Some(_) => None,
            None => Some(1.0),
        };
        let size = [size(self.places[0])?, size(self.places[1])?];
        let has_cells = self.places.iter().flatten().any(|&index| axes[index].cell_count() > 1);
        (self.format == KnownFormat::Yolo || size == FRACTIONS && has_cells).then_some(size)
    }

    /// Makes the axes that are plain indices so far into extents. `read` reads every file, and stretches its
    /// images to a size if it can.
    pub fn fit(
        &self,
        axes: &mut [Axis],
        has_shape: bool,
        read: impl FnOnce(Option<[f64; 2]>) -> Result<Vec<ImageSizes>>,
    ) -> Result<()> {
        let own = || self.places.iter().flatten().map(|&index| &axes[index]);
        let is_chosen = |axis: &Axis| has_shape && axis.len.is_some() && axis.scale == Scale::Index;
        let wants_stretch =
            self.format == KnownFormat::Coco && own().count() > 0 && own().all(is_chosen);
        let files = match self.format {
            KnownFormat::Yolo => vec![],
            _ => read(wants_stretch.then_some(FRACTIONS).or(self.stretch(axes)))?,
        };
        let is_stretched = files.iter().all(|sizes| sizes.are_stretched);
        ensure!(
            is_stretched || !files.iter().any(|sizes| sizes.are_stretched),
            "only some of the files have the sizes of their images, so they cannot all be stretched: leave out {SHAPE}"
        );

        for (side, index) in
            self.places.iter().enumerate().filter_map(|(side, place)| Some((side, (*place)?)))
        {
            let axis = &mut axes[index];
            axis.downward = side == 0 && !axis.scale.falls();
            axis.auto_ends = Some([false, axis.len.is_none() && !is_stretched]);
            if axis.scale != Scale::Index {
                continue;
            }
            let largest = files.iter().map(|sizes| sizes.largest[side]).fold(1.0, f64::max);
            let pixels = largest.min(MAX_LEN as f64).ceil() as usize;
            let len = *axis.len.get_or_insert(if is_stretched { YOLO_SIDE } else { pixels });
            axis.set_extent(0.0, if is_stretched { FRACTIONS[side] } else { len as f64 })?;
        }
        Ok(())
    }
}
