//! Telling which of the user's columns holds shapes. That decides how many axes a grid has, so it is found from the
//! first file before any is read as a table.

use std::io::{Cursor, Read};

use anyhow::Result;
use ndsegtree_axes::{Axis, Form, Scale};

use super::input::{Input, peek, read_all};
use super::open::{self, Container, identify};
use super::request::Request;
use crate::axes::advice::Job;
use crate::front_end::{Front, Silent};
use crate::options::{AxisColumns, TableOptions};
use crate::table::in_memory::GEOMETRY;
use crate::table::reader::Chunk;
use crate::table::selection::is_missing;
use crate::text::folded;
use crate::text::geometry::{is_column_of_shapes, may_hold_shapes, notation_of};

/// The bytes at the start of a file in which a shape is looked for.
const START: u64 = 1 << 18;

/// The usual names of a column of shapes. They decide only if the column has no field to go by.
const USUAL_NAMES: [&str; 5] = [GEOMETRY, "geom", "the_geom", "wkt", "wkb"];

/// What the start of a file shows.
#[derive(Clone, Copy, PartialEq)]
enum Sign {
    NoShapes,
    /// Some column may hold shapes.
    Shapes,
    /// It is GeoJSON or a shapefile.
    Features,
}

/// The same input, in some bytes that are in memory.
fn copy_of<'b>(input: &Input, bytes: &'b [u8]) -> Input<'b> {
    Input {
        path: input.path.clone(),
        ..Input::new(input.name.clone(), Box::new(bytes), None, &Silent)
    }
}

fn sign_in(start: Input, options: &TableOptions) -> Sign {
    let Ok((container, input)) = identify(start, options, &Silent) else { return Sign::NoShapes };
    let mut text = Vec::new();
    // A start that is packed ends with an error.
    let _ = input.reader.take(START).read_to_end(&mut text);
    let has = |word: &str| memchr::memmem::find(&text, format!("{word:?}").as_bytes()).is_some();
    match container {
        Container::Shapefile => Sign::Features,
        Container::Json if has("coordinates") || has("Feature") && has(GEOMETRY) => Sign::Features,
        Container::Json if has("FeatureCollection") && !has("Feature") => Sign::Features,
        Container::Workbook => Sign::Shapes,
        _ if may_hold_shapes(&text) => Sign::Shapes,
        _ => Sign::NoShapes,
    }
}

/// Whether a column is one of shapes, unless all its fields are empty.
fn holds_shapes(input: Input, column: &str, options: &TableOptions) -> Result<Option<bool>> {
    let mut options = TableOptions {
        axes: AxisColumns::of_geometry(column).into(),
        value: None,
        filters: vec![],
        ..options.clone()
    };
    (options.dialect.header, options.dialect.ragged) =
        (options.dialect.header.or(Some(true)), true);
    let axes = [(); 2].map(|()| Axis::new(Scale::Index, None));
    let request = Request {
        options: &options,
        axes: &axes,
        job: Job::Query,
        keeps_all: false,
        stretch: None,
        front: &Silent,
    };
    let (mut table, _) = open::open(input, &request)?;
    let mut next_is_shape = || {
        while table.reader.advance(1, None)? {
            let Chunk { columns, rows } = table.reader.chunk();
            let field = columns[0].get(rows.start).bytes();
            if !is_missing(&field) {
                return Ok(Some(notation_of(&field).is_some()));
            }
        }
        Ok(None)
    };
    is_column_of_shapes(std::iter::from_fn(|| next_is_shape().transpose()))
}

/// Makes any column of shapes among the options' axes stand for y and x. With no axes, the `geometry` of GeoJSON or
/// of a shapefile is taken. Returns the input, which is still all to be read.
pub fn find<'a>(
    mut input: Input<'a>,
    options: &mut TableOptions,
    front: Front<'a>,
) -> Result<Input<'a>> {
    let (start, reader) = peek(input.reader, START)?;
    input.reader = reader;
    let sign = sign_in(copy_of(&input, &start), options);
    if sign == Sign::Features && options.axes.is_empty() {
        options.axes = vec![AxisColumns::parse(GEOMETRY)];
    }
    let mut single = Vec::from_iter(
        (0..options.axes.len()).filter(|&axis| options.axes[axis].form == Form::Cell),
    );
    let named = single.iter().find(|&&axis| folded(&options.axes[axis].columns[0]) == GEOMETRY);
    if let (Sign::Features, Some(&axis)) = (sign, named) {
        options.set_geometry(axis);
        return Ok(input);
    }
    let has_usual_name = |column: &str| USUAL_NAMES.contains(&folded(column).as_str());
    single.retain(|&axis| sign != Sign::NoShapes || has_usual_name(&options.axes[axis].columns[0]));
    if single.is_empty() {
        return Ok(input);
    }
    // A pipe can be read only once.
    let path = input.path.clone().filter(|_| input.size.is_some());
    let piped = if path.is_none() { read_all(&mut input)? } else { vec![] };
    for axis in single.into_iter().rev() {
        let again = path
            .as_ref()
            .map_or_else(|| Ok(copy_of(&input, &piped)), |path| Input::open(path, front))?;
        // Any error is left for the table's own reading.
        let column = &options.axes[axis].columns[0];
        if holds_shapes(again, column, options).ok().flatten().unwrap_or(has_usual_name(column)) {
            options.set_geometry(axis);
        }
    }
    Ok(if path.is_some() { input } else { Input { reader: Box::new(Cursor::new(piped)), ..input } })
}
