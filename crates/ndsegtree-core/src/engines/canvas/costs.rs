//! What work on the cells costs, roughly, in nanoseconds on a 2 GHz server.
//!
//! Only the ratios matter. No cost depends on the clock, the threads or the vector level, so neither
//! does any choice of method, nor the rounding of any float.

use crate::engines::layout::CellRuns;

/// Sorting one box into a sweep, and changing the running row at its two edges.
pub const SWEPT_BOX: f64 = 40.0;
/// Seeing whether a box meets a band.
pub const BOX_PER_BAND: f64 = 3.0;
/// Setting up a sweep.
pub const SWEEP: f64 = 1000.0;
/// The greatest cost of a box that is better prefetched than painted in bands.
pub const SMALL_BOX: f64 = 400.0;
/// Painting in bands is about this many times as fast as painting box by box.
pub const BAND_GAIN: f64 = 4.0;

/// Whether some boxes, which would cost this much one by one, are worth painting in bands and on threads.
pub fn bands_pay(boxes: usize, cost: f64) -> bool {
    const LEAST_COST: f64 = 100_000.0;
    cost >= LEAST_COST && cost > SMALL_BOX * boxes as f64
}

#[derive(Clone, Copy)]
pub struct Costs {
    /// Starting on a run of cells.
    run: f64,
    /// Reading or changing one cell of a run.
    pub cell: f64,
    /// A box that costs no more than this is painted at once. It is less than any tree's call.
    pub least_logged: f64,
    /// Passing one cell in a sweep.
    pub swept_cell: f64,
}

impl Costs {
    /// For an array of this many cells, each of this many bytes.
    pub fn new(cells: usize, cell_size: usize) -> Self {
        // The array lies in the second-level cache, in the third, or in memory.
        let (run, byte, least_logged) = match cells * cell_size {
            ..0x10_0000 => (4.0, 0.03, 130.0),
            0x10_0000..0x100_0000 => (15.0, 0.06, 100.0),
            _ => (40.0, 0.1, 50.0),
        };
        let cell = byte * cell_size as f64;
        Self { run, cell, least_logged, swept_cell: cell / 2.0 + 0.1 }
    }

    /// Sweeping some boxes over some cells.
    #[inline(always)]
    pub fn sweep(&self, boxes: usize, cells: usize) -> f64 {
        boxes as i64 as f64 * SWEPT_BOX + cells as i64 as f64 * self.swept_cell
    }

    /// Painting or scanning a box.
    #[inline(always)]
    pub fn visit(&self, runs: CellRuns) -> f64 {
        // A signed conversion is one instruction on every CPU.
        runs.count as i64 as f64 * (self.run + runs.len as i64 as f64 * self.cell)
    }
}

/// Whether difference arrays of this many bytes beat sorting the boxes, when each worker would sweep
/// this many bands.
pub fn is_best_scattered(boxes: usize, rank: usize, bytes: usize, bands: usize) -> bool {
    const PER_BYTE: f64 = 0.4;
    let corner = if bytes <= 16 << 20 { 1.0 } else { 3.0 };
    let corners = f64::from(1 << rank);
    let scatter = boxes as f64 * corners * corner + bytes as f64 * PER_BYTE;

    // With more axes, an edge is a box in its row, and has corners of its own.
    let edges = match rank {
        ..=2 => SWEPT_BOX / 2.0,
        _ => SWEPT_BOX / 2.0 * (rank - 1) as f64 + corners,
    };
    let visits = 2.0 * bands as f64 * BOX_PER_BAND;
    scatter < boxes as f64 * (edges + visits)
}
