//! Sliding a window along one axis of a flat buffer: each slot becomes the combination of itself and the slots
//! that follow it on that axis. Nothing is ever subtracted, so a value affects only the windows that hold it.
//!
//! A window that runs past the end of its axis gets a value that means nothing, and is never used.

use crate::support::raw::SimdLevel;

/// Rows of at least this many bytes are combined whole, as vectors.
const ROW_BYTES: usize = 128;
/// Going slot by slot takes as long as vectors take for this many bytes of each slot.
const SCALAR_BYTES: usize = 80;

/// An associative way of combining slots.
pub trait Combine<S>: Sync {
    /// Whether combining a slot with itself changes nothing.
    fn is_idempotent(&self) -> bool;
    /// Whether many slots are combined in the time of one.
    fn is_vector(&self) -> bool;
    /// `out[i] = first[i] ⊕ second[i]`, for as long as all three last.
    fn rows(&self, out: &mut [S], first: &[S], second: &[S]);
    /// For a block of rows of `stride` slots, writes the running combinations from its first row and from its last.
    fn scan(&self, block: &[S], ends: [&mut [S]; 2], stride: usize);
}

pub struct By<F> {
    pub combine: F,
    pub is_idempotent: bool,
    pub is_vector: bool,
}

impl<S: Copy, F: Fn(S, S) -> S + Sync> Combine<S> for By<F> {
    fn is_idempotent(&self) -> bool {
        self.is_idempotent
    }

    fn is_vector(&self) -> bool {
        self.is_vector
    }

    #[inline(never)]
    fn rows(&self, out: &mut [S], first: &[S], second: &[S]) {
        SimdLevel::detect().run(
            #[inline(always)]
            move || {
                for index in 0..out.len().min(first.len()).min(second.len()) {
                    out[index] = (self.combine)(first[index], second[index]);
                }
            },
        );
    }

    fn scan(&self, block: &[S], [prefixes, suffixes]: [&mut [S]; 2], stride: usize) {
        let last = block.len() - stride;
        for lane in 0..stride {
            let (mut prefix, mut suffix) = (block[lane], block[last + lane]);
            (prefixes[lane], suffixes[last + lane]) = (prefix, suffix);
            let mut at = stride;
            while at <= last {
                prefix = (self.combine)(prefix, block[at + lane]);
                suffix = (self.combine)(block[last - at + lane], suffix);
                (prefixes[at + lane], suffixes[last - at + lane]) = (prefix, suffix);
                at += stride;
            }
        }
    }
}

/// As `Combine::scan`, a whole row at a time.
fn scan_by_rows<S: Copy>(
    combine: &dyn Combine<S>,
    block: &[S],
    [prefixes, suffixes]: [&mut [S]; 2],
    stride: usize,
) {
    let last = block.len() - stride;
    prefixes[..stride].copy_from_slice(&block[..stride]);
    suffixes[last..].copy_from_slice(&block[last..]);
    for at in (0..last).step_by(stride) {
        let (done, rest) = prefixes[at..].split_at_mut(stride);
        combine.rows(rest, done, &block[at + stride..]);
        let (rest, done) = suffixes[last - at - stride..].split_at_mut(stride);
        combine.rows(rest, &block[last - at - stride..], done);
    }
}

/// Some slots, and two spare buffers of the same length.
pub struct Slider<'a, S> {
    pub combine: &'a dyn Combine<S>,
    pub slots: &'a mut [S],
    pub spares: [&'a mut [S]; 2],
    /// Whether every window must combine its slots in the same grouping, so that equal windows of floats tie.
    pub groups_alike: bool,
}

impl<S: Copy> Slider<'_, S> {
    /// Slides a window of `len` along the axis on which neighbours are `stride` slots apart.
    pub fn slide(&mut self, stride: usize, len: usize) {
        if len == 1 {
            return;
        }
        let doublings = match self.combine.is_idempotent() {
            true => len.next_power_of_two().ilog2(),
            false => len.ilog2() + len.count_ones() - 1,
        } as usize;
        let are_blocks_scalar = self.combine.is_vector() && stride * size_of::<S>() < ROW_BYTES;
        let passes_for_blocks = if are_blocks_scalar { SCALAR_BYTES / size_of::<S>() } else { 3 };
        if self.groups_alike || doublings <= passes_for_blocks {
            self.by_doubling(stride, len);
        } else {
            self.by_blocks(stride, len);
        }
    }

    /// Joins windows of 1 into windows of 2, those into windows of 4, and so on.
    fn by_doubling(&mut self, stride: usize, len: usize) {
        let Self { combine, slots, spares: [joined, out], .. } = self;
        combine.rows(joined, slots, &slots[stride..]);
        let mut reach = 2;
        while reach < len {
            // The leading bits of `len` that `reach` is to match.
            let target = len >> (len.ilog2() - reach.ilog2());
            if !combine.is_idempotent() && reach < target {
                combine.rows(out, joined, &slots[reach * stride..]);
                reach += 1;
            } else {
                let step = reach.min(len - reach);
                combine.rows(out, joined, &joined[step * stride..]);
                reach += step;
            }
            std::mem::swap(joined, out);
        }
        std::mem::swap(slots, joined);
    }

    /// The method of van Herk, and of Gil and Werman. In blocks as long as a window, a window is the end of one
    /// block and the start of the next.
    fn by_blocks(&mut self, stride: usize, len: usize) {
        let Self { combine, slots, spares: [prefixes, suffixes], .. } = self;
        let blocks = (0..slots.len()).step_by(len * stride);
        let blocks = blocks.map(|start| start..slots.len().min(start + len * stride));
        for block in blocks {
            let ends = [&mut prefixes[block.clone()], &mut suffixes[block.clone()]];
            match stride * size_of::<S>() {
                ROW_BYTES.. => scan_by_rows(*combine, &slots[block], ends, stride),
                _ => combine.scan(&slots[block], ends, stride),
            }
        }
        combine.rows(slots, suffixes, &prefixes[(len - 1) * stride..]);
        // A window that is a whole block has been combined with itself.
        if !combine.is_idempotent() {
            for (block, suffixes) in
                slots.chunks_mut(len * stride).zip(suffixes.chunks(len * stride))
            {
                block[..stride].copy_from_slice(&suffixes[..stride]);
            }
        }
    }
}
