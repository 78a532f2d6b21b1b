//! Placing a row's shape. Its bounds are checked as a box is, and it is cut into runs later, with its batch.

use std::sync::Arc;

use anyhow::{Context, Result, anyhow};
use ndsegtree_axes::shapes::Rectangle;
use ndsegtree_axes::{Axis, Placer};

use super::fields::{Row, RowError};
use crate::axes::advice::{self, Job};
use crate::axes::shape_map::ShapeMap;
use crate::error::ErrorKind;
use crate::front_end::{Front, Level};
use crate::grid::shapes::RowShape;
use crate::read::geometry::{self, WrittenShape};
use crate::table::reader::Table;

pub struct ShapePlacer {
    pub map: ShapeMap,
    /// The first of the two axes.
    axis: usize,
    /// Whether those axes are to be fitted to the shapes, so that none can lie outside.
    spans_shapes: bool,
    /// The current table, and its word for a row.
    table_and_noun: Arc<str>,
    /// How many rows have had a null or an empty shape.
    empty_count: usize,
}

impl ShapePlacer {
    pub fn new(axes: &[Axis], axis: usize, spans_shapes: bool, job: Job) -> Result<Self> {
        let both = [&axes[axis], &axes[axis + 1]];
        let grows = job == Job::Update && !both.iter().all(|axis| axis.is_settled());
        let map = ShapeMap::new(both, spans_shapes || grows);
        let map = map.with_context(|| format!("axes {axis} and {}", axis + 1))?;
        Ok(Self { map, axis, spans_shapes, table_and_noun: "".into(), empty_count: 0 })
    }

    pub fn start_table(&mut self, table: &Table) {
        self.table_and_noun = format!("{}: {}", table.name, table.noun).into();
    }

    /// Gives a placer the bounds of the shape in one of a row's columns.
    pub fn place(
        &mut self,
        (row, column): (Row, usize),
        placer: &mut Placer,
        job: Job,
    ) -> Result<RowShape, RowError> {
        let title = || row.title(column).to_owned();
        let written = geometry::read(&row.field(column)?.bytes()).map_err(|error| {
            match ErrorKind::of(&error) {
                Some(ErrorKind::OutOfMemory) => RowError::Fatal(error),
                _ => RowError::Skippable(error.context(title())),
            }
        });
        let WrittenShape { geometry, srid } = written?;
        let geometry =
            self.map.admit(geometry, srid, row.table.crs.as_ref()).map_err(RowError::Fatal)?;
        let bounds = geometry.bounds().filter(|_| !self.spans_shapes);
        // A vertex has its coordinate on the second axis first.
        for (index, coordinate) in [(self.axis, 1), (self.axis + 1, 0)] {
            let ends =
                bounds.map(|Rectangle { least, most }| [least[coordinate], most[coordinate]]);
            placer.set_bounds(index, ends).map_err(|fault| {
                let [from, to] =
                    ends.unwrap_or_default().map(|end| ndsegtree_any::Scalar::Float(end).compact());
                let error = advice::misfit(&placer.axes()[index], fault, job);
                RowError::Skippable(error.context(anyhow!(
                    "axis {index}, {} has a bounding box from {from} to {to}",
                    title()
                )))
            })?;
        }
        self.empty_count += usize::from(geometry.bounds().is_none());
        Ok(RowShape { geometry, axis: self.axis, place: (self.table_and_noun.clone(), row.line()) })
    }

    /// Tells of the rows that have no shape. `name` is that of all the tables.
    pub fn report(&self, name: &str, placer: &Placer, front: Front) -> Result<()> {
        let (empty, all) = (self.empty_count, placer.tally.boxes);
        if empty > 0 {
            let level =
                if placer.rules().spread || empty == all { Level::Warning } else { Level::Info };
            notify!(
                front,
                level,
                "{name}: {empty} of {all} shapes are null or empty, and cover nothing"
            );
        }
        self.map.check_any_meets().with_context(|| name.to_owned())
    }
}
