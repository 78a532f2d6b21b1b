//! Which of its ways of working a grid has used, so that tests can show that they reach them all.

macro_rules! events {
    ($($event:ident = $name:literal,)*) => {
        #[derive(Clone, Copy)]
        pub enum Event {
            $($event,)*
        }

        const NAMES: &[&str] = &[$($name),*];
    };
}

events! {
    PaintedAtOnce = "painted at once",
    Logged = "logged",
    PaintedLog = "painted the log",
    SweptLog = "swept the log",
    Scanned = "answered from the cells",
    AskedLog = "answered from the log",
    AskedSumTree = "answered from the sum tree",
    AskedMinTree = "answered from the min tree",
    AskedMaxTree = "answered from the max tree",
    Doubted = "doubted an answer",
    DroppedUnprofitableTree = "dropped a tree that did not pay",
    DroppedStaleTree = "dropped a tree that could not follow",
    WorkedEagerly = "worked eagerly",
    PaintedInBands = "painted in bands",
    SkippedHidden = "skipped hidden updates",
    Peeked = "peeked",
    AskedTiles = "answered from the tiles",
    AskedBits = "answered from the bits",
}

/// The number of the first events, which additions and questions about them can all bring about.
pub const EVENTS_OF_ADDITIONS: usize = Event::WorkedEagerly as usize + 1;

#[derive(Clone, Copy, Default)]
pub struct History(u32);

impl History {
    #[inline(always)]
    pub fn note(&mut self, event: Event) {
        self.0 |= 1 << event as u32;
    }

    /// Every event's name, and whether it has happened.
    pub fn events(self) -> Vec<(&'static str, bool)> {
        NAMES.iter().enumerate().map(|(bit, &name)| (name, self.0 >> bit & 1 == 1)).collect()
    }
}
