//! Whether building a tree would save time. Costs are those of `engines::canvas`.
//!
//! Each query adds the time that a tree saves on it, and each update subtracts the time that keeping the tree
//! takes. A tree is built when these savings pass its build time, and dropped when they are used up. So the time
//! lost on a tree is never much more than the time that had already gone on doing without one.

/// Past savings must reach this many times the cost of building. Some machines scan three times as fast
/// as the costs say, and build no faster.
const MARGIN: f64 = 4.0;

/// The one rule for building a tree. `past` is what it would have saved so far, which only suggests that it
/// will save as much again. `certain` is what it will save on a batch that is at hand.
#[inline(always)]
pub fn pays(build_cost: f64, past: f64, certain: f64) -> bool {
    past / MARGIN + certain >= build_cost
}

/// A tree, if one has been built, and the savings that decide whether to keep one.
pub struct TreeChoice<Tree> {
    pub tree: Option<Tree>,
    savings: f64,
    /// What building the tree cost, and what it has saved since.
    build_cost: f64,
    saved_since_built: f64,
    /// Multiplies the savings that the next tree needs. It doubles when a tree is dropped that saved less time
    /// than building it took, and halves when one is dropped that saved more.
    backoff: f64,
}

impl<Tree> Default for TreeChoice<Tree> {
    fn default() -> Self {
        Self { tree: None, savings: 0.0, build_cost: 0.0, saved_since_built: 0.0, backoff: 1.0 }
    }
}

impl<Tree> TreeChoice<Tree> {
    /// Whether there is neither a tree nor any saving towards one.
    #[inline(always)]
    pub fn has_no_savings(&self) -> bool {
        self.savings == 0.0
    }

    /// Records time that a tree saves, or costs if it is negative. Returns whether the tree was dropped.
    #[inline(always)]
    pub fn record(&mut self, saving: f64) -> bool {
        self.savings = (self.savings + saving).max(0.0);
        if self.tree.is_none() {
            return false;
        }
        self.saved_since_built += saving;
        // The savings are capped, so that a tree that was useful long ago is still dropped once it is not.
        self.savings = self.savings.min(self.build_cost / 2.0);
        self.has_no_savings() && self.drop_tree()
    }

    #[inline(always)]
    pub fn would_pay(&self, build_cost: f64) -> bool {
        self.tree.is_none() && pays(build_cost * self.backoff, self.savings, 0.0)
    }

    /// Takes a tree that has been built, or `None` if that failed.
    pub fn keep_tree(&mut self, tree: Option<Tree>, build_cost: f64) {
        self.tree = tree;
        self.build_cost = build_cost;
        self.saved_since_built = 0.0;
        if self.tree.is_none() {
            self.savings = 0.0;
            self.backoff *= 2.0;
        }
    }

    /// Drops the tree, and any saving towards one. Returns whether there was a tree.
    #[inline(always)]
    pub fn drop_tree(&mut self) -> bool {
        self.savings = 0.0;
        let had_tree = self.tree.is_some();
        if had_tree {
            self.drop_built_tree();
        }
        had_tree
    }

    #[cold]
    fn drop_built_tree(&mut self) {
        self.tree = None;
        let has_paid = self.saved_since_built >= self.build_cost;
        self.backoff = if has_paid { (self.backoff / 2.0).max(1.0) } else { self.backoff * 2.0 };
    }
}
