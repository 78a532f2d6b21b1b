//! A grid's least or greatest integer without its cells.

use crate::algebra::lazy::{Add, Max};
use crate::algebra::{Arithmetic, Element, Word};
use crate::engines::canvas::{Canvas, ExtremeKind};
use crate::error::Result;
use crate::lazy_tree::LazyTree;
use crate::region::{DYN, Span};

/// What takes an integer to a word that sorts as it does. It is not zero only for an unsigned integer that fills
/// the word.
#[inline(always)]
fn key_offset<T: Element>() -> T::Word {
    let fills_word = T::LEAST == T::ZERO && size_of::<T>() == size_of::<T::Word>();
    if fills_word { T::Word::LEAST } else { T::Word::ZERO }
}

/// An integer as a word that sorts as it does.
#[inline(always)]
pub fn key_of<T: Element>(cell: T) -> T::Word {
    cell.convert::<T::Word>().plus(key_offset::<T>())
}

#[inline(always)]
pub fn cell_of<T: Element>(key: T::Word) -> T {
    key.minus(key_offset::<T>()).convert()
}

/// The greatest of the cells' keys. For the least cell, the keys are turned upside down, so that
/// two compiled trees serve every type of integer and both extremes.
pub struct ExtremeTree<W: Word> {
    keys: LazyTree<Max<W>, Add<W>, DYN>,
    extreme: ExtremeKind,
}

impl ExtremeKind {
    /// Turns a key upside down for the least cell. Doing so twice gives the key back.
    #[inline(always)]
    fn orient<W: Word>(self, key: W) -> W {
        if self == ExtremeKind::Least { !key } else { key }
    }
}

impl<W: Word> ExtremeTree<W> {
    /// The tree of a flushed canvas.
    pub fn new<T: Element<Word = W>>(canvas: &Canvas<T>, extreme: ExtremeKind) -> Result<Self> {
        let oriented_key = |cell: T| extreme.orient(key_of(cell));
        let mut keys =
            LazyTree::build(canvas.shape(), Some(W::ZERO), canvas.cells(), oriented_key)?;
        keys.set_simd_level(canvas.level);
        Ok(Self { keys, extreme })
    }

    /// Adds to a box. The caller has checked that no cell wraps.
    pub fn add(&mut self, spans: &[Span], amount: W) {
        let amount =
            if self.extreme == ExtremeKind::Least { W::ZERO.minus(amount) } else { amount };
        self.keys.update_spans(spans, Add(amount));
    }

    /// The key of a box's extreme.
    pub fn query(&self, spans: &[Span]) -> W {
        self.extreme.orient(self.keys.query_spans::<Max<W>>(spans).max)
    }

    pub fn heap_bytes(&self) -> usize {
        self.keys.heap_bytes()
    }
}

/// What a peak tree of one shape costs.
#[derive(Clone, Copy)]
pub struct ExtremeCosts {
    /// Going down from the root, which is most of a query.
    pub descent: f64,
    pub import: f64,
    /// The leaf blocks along a cell's length.
    blocks_per_cell: f64,
}

impl ExtremeCosts {
    pub fn new(shape: &[usize]) -> Self {
        let cells: f64 = shape.iter().map(|&len| len as f64).product();
        let rank = shape.iter().filter(|&&len| len > 1).count().max(1) as f64;
        Self {
            descent: 20.0 * rank * rank * (cells + 2.0).log2(),
            import: 2000.0 + 4.0 * cells,
            blocks_per_cell: 16f64.powf(-1.0 / rank),
        }
    }

    /// An update visits the blocks on its box's surface.
    pub fn update(&self, spans: &[Span], shape: &[usize]) -> f64 {
        const BLOCK: f64 = 25.0;
        let (mut met, mut inside) = (1.0, 1.0);
        for (span, _) in spans.iter().zip(shape).filter(|(_, len)| **len > 1) {
            let blocks = span.len() as f64 * self.blocks_per_cell;
            met *= blocks + 1.0;
            inside *= (blocks - 1.0).max(0.0);
        }
        self.descent / 2.0 + BLOCK * (met - inside)
    }
}
