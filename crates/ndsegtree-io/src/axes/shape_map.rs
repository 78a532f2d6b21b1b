//! The two axes that shapes lie on, and the checks that the shapes belong there.

use anyhow::{Result, bail, ensure};
use ndsegtree_axes::Axis;
use ndsegtree_axes::shapes::{Geometry, Rectangle, ShapeGrid};

use super::names::is_transposed;
use super::stated_crs::StatedCrs;
use crate::error::ErrorKind;

/// Where longitudes and latitudes can lie, with room for those that run on past 180.
const DEGREES: Rectangle = Rectangle { least: [-361.0, -91.0], most: [361.0, 91.0] };

pub struct ShapeMap {
    pub grid: ShapeGrid,
    /// Whether the grid has x before y.
    is_transposed: bool,
    /// The grid's coordinate system, and the first that any shapes stated.
    grid_crs: Option<StatedCrs>,
    shapes_crs: Option<StatedCrs>,
    /// Where the shapes so far lie, with x first whatever the grid has.
    pub bounds: Option<Rectangle>,
    /// Whether any of them meets the grid, or the grid is still to be fitted to them.
    is_met: bool,
    /// The grid's extents, for messages.
    extents: String,
}

impl ShapeMap {
    /// With `will_fit`, the axes' extents are still to be set or lengthened, so as to hold the shapes.
    pub fn new([first, second]: [&Axis; 2], will_fit: bool) -> Result<Self> {
        let is_transposed = is_transposed(first, second);
        let ends = |axis: &Axis| {
            format!("{} to {}", axis.label(0.0), axis.label(axis.cell_count() as f64))
        };
        let [y, x] = if is_transposed { [second, first] } else { [first, second] };
        Ok(Self {
            grid: ShapeGrid::on_axes(first, second)?,
            is_transposed,
            grid_crs: StatedCrs::of_axis(first),
            shapes_crs: None,
            bounds: None,
            is_met: will_fit,
            extents: format!("x from {} and y from {}", ends(x), ends(y)),
        })
    }

    fn check_crs(&mut self, crs: &StatedCrs) -> Result<()> {
        if self.shapes_crs.as_ref() == Some(crs) {
            return Ok(());
        }
        for (whose, other) in
            [("the grid is", &self.grid_crs), ("earlier shapes are", &self.shapes_crs)]
        {
            if let Some(other) = other.as_ref().filter(|other| other.differs_from(crs)) {
                bail!(
                    "the shape is in {crs}, but {whose} in {other}: reproject the shapes, as ogr2ogr -t_srs or GeoPandas' to_crs does"
                );
            }
        }
        self.shapes_crs.get_or_insert_with(|| crs.clone());
        Ok(())
    }

    /// Checks a shape, and gives it with its coordinates in the order that `grid` takes them. A code of its own
    /// takes the place of its table's system.
    pub fn admit(
        &mut self,
        geometry: Geometry,
        srid: Option<u32>,
        table_crs: Option<&StatedCrs>,
    ) -> Result<Geometry> {
        let Some(bounds) = geometry.bounds() else { return Ok(geometry) };
        let own_crs = srid.and_then(StatedCrs::of_code);
        if let Some(crs) =
            own_crs.as_ref().or(table_crs).filter(|crs| !crs.is_assumed || DEGREES.holds(bounds))
        {
            self.check_crs(crs)?;
        }
        let geometry = if self.is_transposed { geometry.moved(|[x, y]| [y, x])? } else { geometry };
        self.grid.unwrapped(&geometry)?;
        self.bounds = Some(self.bounds.map_or(bounds, |earlier| earlier.joined(bounds)));
        self.is_met = self.is_met || self.grid.meets(&geometry);
        Ok(geometry)
    }

    /// The coordinate system that all the shapes so far are in, if that is known.
    pub fn shapes_crs(&self) -> Option<&StatedCrs> {
        let are_degrees = self.bounds.is_some_and(|bounds| DEGREES.holds(bounds));
        self.shapes_crs.as_ref().filter(|crs| !crs.is_assumed || are_degrees)
    }

    /// Fails if there are shapes, and none meets the grid.
    pub fn check_any_meets(&self) -> Result<()> {
        let Some(Rectangle { least: [west, south], most: [east, north] }) = self.bounds else {
            return Ok(());
        };
        ensure!(self.is_met, ErrorKind::BadBox.error(format!(
            "none of the shapes meets the grid, which has {}, while they have x from {west} to {east} and y from {south} to \
             {north}: check that both are in one coordinate system, and that an extent has y before x",
            self.extents
        )));
        Ok(())
    }
}
