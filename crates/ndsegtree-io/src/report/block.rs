//! A block of a raster in its own type, and the sums and extremes of runs of its cells.

use std::ops::Range;

use anyhow::{Context, Result, ensure};
use ndsegtree_any::{DType, NodataMark, Scalar};
use ndsegtree_axes::shapes::{CellRanges, CellRun};
use ndsegtree_core::support::lanes::map_lanes;
use ndsegtree_core::support::raw::prefetch;
use ndsegtree_core::{Element, SimdLevel, with_element};

/// The cells that are added side by side.
const LANES: usize = 8;
/// The cells of a run are fetched while so many runs before it are read.
const RUNS_AHEAD: usize = 32;
/// Floats hold the exact sum of so many integers of 32 bits.
const EXACT_CELLS: usize = 1 << 20;

/// Which cells of a raster a block has. A layer is one index of all the axes before the rows.
#[derive(Clone)]
pub struct BlockPlace {
    pub layers: Range<usize>,
    pub cells: CellRanges,
}

/// Some cells of a raster, in row order.
pub struct Block<'a> {
    pub place: BlockPlace,
    pub dtype: DType,
    pub bytes: &'a [u8],
    /// The value that marks a cell with no data, as a NaN always does.
    pub nodata: Option<Scalar>,
    /// Whether each cell has no data, whatever it holds. It is empty if there is no mask.
    pub mask: &'a [bool],
}

/// Takes a cell that has data, its weight and its place.
pub type CellVisit<'a> = &'a mut dyn FnMut(Scalar, f64, [usize; 2]) -> Result<()>;

/// A block's cells, whatever their type. Each method reads those that have data, in some runs of one layer.
pub trait BlockCells: Sync {
    /// Their sum and their number, both by weight. Each is an integer if all its terms are.
    fn sums(&self, layer: usize, runs: &[CellRun]) -> [Scalar; 2];

    /// The least and the greatest.
    fn extremes(&self, layer: usize, runs: &[CellRun]) -> Option<[Scalar; 2]>;

    fn for_each(&self, layer: usize, runs: &[CellRun], visit: CellVisit) -> Result<()>;
}

struct TypedCells<'a, T> {
    block: &'a Block<'a>,
    cells: &'a [T],
    /// A cell has data if it is less than the first or greater than the second, which no NaN is.
    marked: [T; 2],
    level: SimdLevel,
}

impl<'a> Block<'a> {
    pub fn cells(&'a self) -> Result<Box<dyn BlockCells + 'a>> {
        with_element!(self.dtype, Cell => self.typed::<Cell>())
    }

    fn typed<T: Element>(&'a self) -> Result<Box<dyn BlockCells + 'a>> {
        let cells: &[T] =
            bytemuck::try_cast_slice(self.bytes).ok().context("the cells are not aligned")?;
        let BlockPlace { layers, cells: CellRanges { rows, columns } } = &self.place;
        let count = layers.len() * rows.len() * columns.len();
        ensure!(
            cells.len() == count && [0, count].contains(&self.mask.len()),
            "the cells do not fill their block"
        );
        let nodata = self.nodata.filter(|mark| !mark.to_f64().is_nan());
        let mark = nodata
            .and_then(|mark| NodataMark::of(mark, self.dtype, count, &|index| cells[index].into()));
        let marked = mark.map_or([T::GREATEST, T::LEAST], |mark| [mark.least.to(), mark.most.to()]);
        Ok(Box::new(TypedCells { block: self, cells, marked, level: SimdLevel::detect() }))
    }
}

/// The first of some positions that is masked, or else their end.
fn first_masked(mask: &[bool], mut positions: Range<usize>) -> usize {
    let end = positions.end;
    positions.find(|&position| mask[position]).unwrap_or(end)
}

impl<T: Element> TypedCells<'_, T> {
    #[inline(always)]
    fn has_data(&self, cell: T) -> bool {
        (cell < self.marked[0]) | (cell > self.marked[1])
    }

    /// Calls `visit` on each stretch of some runs that is not masked, with its run and its first column.
    #[inline(always)]
    fn for_each_stretch(
        &self,
        layer: usize,
        runs: &[CellRun],
        mut visit: impl FnMut(&[T], &CellRun, usize),
    ) {
        let (BlockPlace { layers, cells: CellRanges { rows, columns } }, mask) =
            (&self.block.place, self.block.mask);
        let (width, rows_before) = (columns.len(), (layer - layers.start) * rows.len());
        let first_of = |run: &CellRun| {
            (rows_before + (run.row - rows.start) as usize) * width
                + (run.start - columns.start) as usize
        };
        for (index, run) in runs.iter().enumerate() {
            if let Some(later) = runs.get(index + RUNS_AHEAD) {
                prefetch(self.cells, first_of(later));
            }
            let first = first_of(run);
            // Most runs are single cells of an outline, for which this call is compiled with no loop.
            if run.cell_count() == 1 && mask.is_empty() {
                visit(&self.cells[first..=first], run, run.start as usize);
                continue;
            }
            let (mut start, end) = (first, first + run.cell_count());
            while start < end {
                let stop = if mask.is_empty() { end } else { first_masked(mask, start..end) };
                visit(&self.cells[start..stop], run, run.start as usize + start - first);
                start = stop + 1;
            }
        }
    }

    /// The sum of the cells that have data, and their number.
    #[inline(always)]
    fn real_sums(&self, cells: &[T]) -> (f64, u64) {
        let term = |cell: T| if self.has_data(cell) { (cell, 1) } else { (T::ZERO, 0) };
        let (groups, rest) = cells.as_chunks::<LANES>();
        let (mut sum, mut count) = (0.0, 0);
        if !groups.is_empty() {
            let (mut sums, mut counts) = ([0.0; LANES], [0u32; LANES]);
            for group in groups {
                sums = map_lanes(sums, |lane, sum| sum + term(group[lane]).0.to_f64());
                counts = map_lanes(counts, |lane, count| count + term(group[lane]).1);
            }
            // Otherwise the compiler narrows the vectors above to suit this last step.
            let (sums, counts) = std::hint::black_box((sums, counts));
            (sum, count) = (sums.iter().sum(), counts.iter().sum());
        }
        for (cell, has_data) in rest.iter().map(|&cell| term(cell)) {
            (sum, count) = (sum + cell.to_f64(), count + has_data);
        }
        (sum, count.into())
    }

    /// The same for integers, exactly.
    #[inline(always)]
    fn exact_sums(&self, cells: &[T]) -> (i128, u64) {
        let (mut total, mut count) = (0, 0);
        if size_of::<T>() == size_of::<u64>() {
            for &cell in cells.iter().filter(|&&cell| self.has_data(cell)) {
                (total, count) = (total + cell.convert::<i128>(), count + 1);
            }
            return (total, count);
        }
        for part in cells.chunks(EXACT_CELLS) {
            let (sum, own) = self.real_sums(part);
            (total, count) = (total + i128::from(sum as i64), count + own);
        }
        (total, count)
    }

    #[inline(always)]
    fn sums_inline(&self, layer: usize, runs: &[CellRun]) -> [Scalar; 2] {
        let (mut exact_sum, mut whole_cells, mut real_sum, mut partial_cells) =
            (0i128, 0u64, 0.0, 0.0);
        self.for_each_stretch(
            layer,
            runs,
            #[inline(always)]
            |cells, run, _| {
                if T::EXACT && run.weight == 1.0 {
                    let (sum, count) = self.exact_sums(cells);
                    (exact_sum, whole_cells) = (exact_sum + sum, whole_cells + count);
                    return;
                }
                let (sum, count) = self.real_sums(cells);
                real_sum += sum * run.weight;
                match run.weight == 1.0 {
                    true => whole_cells += count,
                    false => partial_cells += count as i64 as f64 * run.weight,
                }
            },
        );
        let (exact_sum, whole_cells) = (Scalar::Int(exact_sum), Scalar::from(whole_cells));
        match partial_cells > 0.0 {
            false if T::EXACT => [exact_sum, whole_cells],
            false => [real_sum.into(), whole_cells],
            true => [
                (exact_sum.to_f64() + real_sum).into(),
                (whole_cells.to_f64() + partial_cells).into(),
            ],
        }
    }

    #[inline(always)]
    fn extremes_inline(&self, layer: usize, runs: &[CellRun]) -> Option<[Scalar; 2]> {
        let (mut least, mut most) = ([T::GREATEST; LANES], [T::LEAST; LANES]);
        let lesser =
            |least: T, cell: T| if self.has_data(cell) & (cell < least) { cell } else { least };
        let greater =
            |most: T, cell: T| if self.has_data(cell) & (cell > most) { cell } else { most };
        let (mut least_loose, mut most_loose) = (T::GREATEST, T::LEAST);
        self.for_each_stretch(
            layer,
            runs,
            #[inline(always)]
            |cells, _, _| {
                let (groups, rest) = cells.as_chunks::<LANES>();
                for group in groups {
                    least = map_lanes(least, |lane, least| lesser(least, group[lane]));
                    most = map_lanes(most, |lane, most| greater(most, group[lane]));
                }
                for &cell in rest {
                    (least_loose, most_loose) =
                        (lesser(least_loose, cell), greater(most_loose, cell));
                }
            },
        );
        // Otherwise the compiler narrows the vectors above to suit this last step.
        let (least, most) = std::hint::black_box((least, most));
        for lane in 0..LANES {
            least_loose = lesser(least_loose, least[lane]);
            most_loose = greater(most_loose, most[lane]);
        }
        let (least, most) = (least_loose, most_loose);
        (least <= most).then(|| [least.into(), most.into()])
    }
}

impl<T: Element> BlockCells for TypedCells<'_, T> {
    fn sums(&self, layer: usize, runs: &[CellRun]) -> [Scalar; 2] {
        self.level.run(
            #[inline(always)]
            || self.sums_inline(layer, runs),
        )
    }

    fn extremes(&self, layer: usize, runs: &[CellRun]) -> Option<[Scalar; 2]> {
        self.level.run(
            #[inline(always)]
            || self.extremes_inline(layer, runs),
        )
    }

    fn for_each(&self, layer: usize, runs: &[CellRun], visit: CellVisit) -> Result<()> {
        let mut result = Ok(());
        self.for_each_stretch(layer, runs, |cells, run, first_column| {
            let mut with_data =
                cells.iter().zip(first_column..).filter(|&(&cell, _)| self.has_data(cell));
            if result.is_ok() {
                result = with_data.try_for_each(|(&cell, column)| {
                    visit(cell.into(), run.weight, [run.row as usize, column])
                });
            }
        });
        result
    }
}
