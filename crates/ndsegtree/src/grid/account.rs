//! Rent or buy: whether a tree would pay. Costs are those of `engines::canvas`.
//!
//! Each query credits what a tree saves on it, and each update debits the tree's upkeep. A tree is
//! built when the balance passes its price, and dropped when the balance is used up. So the time
//! lost on a tree is never much more than the time that had already gone on doing without one.

/// The balance must reach this many times the cost of building. Some machines scan three times as fast
/// as the costs say, and build no faster.
const MARGIN: f64 = 4.0;

/// A tree that may or may not exist.
pub struct Account<Tree> {
    pub tree: Option<Tree>,
    balance: f64,
    /// What building the tree cost, and what it has saved since.
    outlay: f64,
    earned: f64,
    /// Doubles with each tree that did not earn its outlay, and halves with each that did.
    caution: f64,
}

impl<Tree> Default for Account<Tree> {
    fn default() -> Self {
        Self { tree: None, balance: 0.0, outlay: 0.0, earned: 0.0, caution: 1.0 }
    }
}

impl<Tree> Account<Tree> {
    /// Whether there is neither a tree nor any saving towards one.
    #[inline(always)]
    pub fn is_idle(&self) -> bool {
        self.balance == 0.0
    }

    /// Enters a saving, or a cost if it is negative. Returns whether that has cost it its tree.
    #[inline(always)]
    pub fn enter(&mut self, saving: f64) -> bool {
        self.balance = (self.balance + saving).max(0.0);
        if self.tree.is_none() {
            return false;
        }
        self.earned += saving;
        // A tree that has paid well is not kept for ever on the strength of it.
        self.balance = self.balance.min(self.outlay / 2.0);
        self.is_idle() && self.close()
    }

    #[inline(always)]
    pub fn can_afford(&self, outlay: f64) -> bool {
        self.tree.is_none() && self.balance >= outlay * MARGIN * self.caution
    }

    /// Takes a tree that has been built, or `None` if that failed.
    pub fn open(&mut self, tree: Option<Tree>, outlay: f64) {
        self.tree = tree;
        self.outlay = outlay;
        self.earned = 0.0;
        if self.tree.is_none() {
            self.balance = 0.0;
            self.caution *= 2.0;
        }
    }

    /// Drops the tree, and any saving towards one. Returns whether there was a tree.
    #[inline(always)]
    pub fn close(&mut self) -> bool {
        self.balance = 0.0;
        let had_tree = self.tree.is_some();
        if had_tree {
            self.tree = None;
            let has_paid = self.earned >= self.outlay;
            self.caution =
                if has_paid { (self.caution / 2.0).max(1.0) } else { self.caution * 2.0 };
        }
        had_tree
    }
}
