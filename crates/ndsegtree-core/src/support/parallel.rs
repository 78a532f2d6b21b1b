//! Work on all cores with the `rayon` feature, and on the calling thread without it.

use std::cell::Cell;
use std::sync::{Mutex, PoisonError};

use super::raw;

/// Passes over fewer items than this are not worth waking a thread for.
pub const GRAIN: usize = 1 << 16;

/// Work on one chunk, given its index.
type ThreadJob<'a, T, R> = &'a (dyn Fn(usize, &mut [T]) -> R + Sync);

thread_local!(static IS_ALONE: Cell<bool> = const { Cell::new(false) });

/// Runs some work with every batch in it kept to the calling thread. It is for a program that already
/// has a thread for each core.
///
/// ```
/// use ndsegtree::{on_this_thread, op::Sum, query_many};
/// let sums = on_this_thread(|| query_many(Sum::<i64>::default(), [3], &[1, 2, 3], &[[0..2]]));
/// assert_eq!(sums.unwrap(), [3]);
/// ```
pub fn on_this_thread<R>(work: impl FnOnce() -> R) -> R {
    struct Restore(bool);
    impl Drop for Restore {
        fn drop(&mut self) {
            IS_ALONE.set(self.0);
        }
    }
    let _restore = Restore(IS_ALONE.replace(true));
    work()
}

/// The number of threads that can share a job.
pub fn threads() -> usize {
    if IS_ALONE.get() {
        return 1;
    }
    #[cfg(feature = "rayon")]
    {
        use std::error::Error;
        // The process that started the pool. A forked child has the pool but not its threads, and
        // under a tight memory limit they may not start at all. Both then work alone.
        static OWNER: std::sync::OnceLock<Option<u32>> = std::sync::OnceLock::new();
        let start = || {
            let cores = std::thread::available_parallelism().map_or(1, usize::from);
            super::available::check_room_for_threads(cores).ok()?;
            match rayon_core::ThreadPoolBuilder::new().build_global() {
                Err(error) if error.source().is_some() => None,
                _ => Some(std::process::id()),
            }
        };
        if rayon_core::current_thread_index().is_some()
            || *OWNER.get_or_init(start) == Some(std::process::id())
        {
            return rayon_core::current_num_threads();
        }
    }
    1
}

/// Runs both jobs, side by side if they are `large`.
pub fn join(large: bool, a: &mut (dyn FnMut() + Send), b: &mut (dyn FnMut() + Send)) {
    if large && threads() > 1 {
        #[cfg(feature = "rayon")]
        rayon_core::join(a, b);
    } else {
        a();
        b();
    }
}

/// `job(0)` and `job(1)`, side by side if they are `large`.
pub fn both<R: Send>(large: bool, job: impl Fn(usize) -> R + Sync) -> (R, R) {
    let (mut first, mut second) = (None, None);
    join(large, &mut || first = Some(job(0)), &mut || second = Some(job(1)));
    first.zip(second).expect("both have run")
}

/// Calls `job(index, chunk)` for each chunk of `len` items. A thread takes at least `grain` items.
#[inline(never)]
pub fn chunks<T: Send>(items: &mut [T], len: usize, grain: usize, job: ThreadJob<T, ()>) {
    fn split<T: Send>(
        first: usize,
        items: &mut [T],
        (len, grain): (usize, usize),
        job: ThreadJob<T, ()>,
    ) {
        let half = items.len().div_ceil(len) / 2;
        if half == 0 || items.len() / 2 < grain {
            for (offset, chunk) in items.chunks_mut(len).enumerate() {
                job(first + offset, chunk);
            }
            return;
        }
        let (left, right) = items.split_at_mut(half * len);
        join(true, &mut || split(first, left, (len, grain), job), &mut || {
            split(first + half, right, (len, grain), job)
        });
    }
    split(0, items, (len, grain), job);
}

/// As `chunks`, for a job that can fail. Returns the error of the earliest chunk that did.
#[inline(never)]
pub fn try_chunks<T: Send, E: Send>(
    items: &mut [T],
    len: usize,
    grain: usize,
    job: ThreadJob<T, Result<(), E>>,
) -> Result<(), E> {
    let first = Mutex::new(None);
    chunks(items, len, grain, &|index, chunk| {
        if let Err(error) = job(index, chunk)
            && let Ok(mut first) = first.lock()
            && first.as_ref().is_none_or(|&(earliest, _)| index < earliest)
        {
            *first = Some((index, error));
        }
    });
    first.into_inner().ok().flatten().map_or(Ok(()), |(_, error)| Err(error))
}

/// Runs some work so many times at once. The calling thread takes a turn, and so starts without waiting for another
/// to wake.
fn at_once(count: usize, work: &(dyn Fn() + Sync)) {
    #[cfg(feature = "rayon")]
    if count > 1 && threads() > 1 {
        return rayon_core::in_place_scope(|scope| {
            (1..count).for_each(|_| scope.spawn(|_| work()));
            work();
        });
    }
    (0..count).for_each(|_| work());
}

/// Calls `work` on each of a few states at once.
#[inline(never)]
pub fn each_state<S: Send>(states: &mut [S], work: &(dyn Fn(&mut S) + Sync)) {
    let count = states.len();
    let unclaimed = Mutex::new(states.iter_mut());
    at_once(count, &|| {
        let state = unclaimed.lock().unwrap_or_else(PoisonError::into_inner).next();
        work(state.expect("each turn has a state"));
    });
}

/// Appends copies of a value. Most of the time goes in page faults, which threads can share.
#[inline(never)]
pub fn extend<T: Copy + Send + Sync>(items: &mut Vec<T>, count: usize, value: T) {
    const PART: usize = 4 * GRAIN;
    let len = items.len() + count;
    if count < 2 * PART || threads() == 1 {
        return items.resize(len, value);
    }
    items.reserve(count);
    let mut lens = vec![PART; len / PART];
    lens.push(len % PART);
    raw::in_parts(items, &lens, value, &mut |parts| chunks(parts, 1, 1, &|_, own| own[0].finish()));
}

/// Runs jobs of very different sizes, handing each free thread the largest that is left.
pub fn largest_first<T: Send>(jobs: Vec<T>, size: impl Fn(&T) -> usize, run: &(dyn Fn(T) + Sync)) {
    let (mut sizes, mut unclaimed) = (Vec::new(), Vec::new());
    for job in jobs {
        sizes.push(size(&job));
        unclaimed.push(Some(job));
    }
    let unclaimed = Mutex::new(unclaimed);
    by_falling_size(&sizes, &|index| {
        let job = unclaimed.lock().unwrap_or_else(PoisonError::into_inner)[index].take();
        run(job.expect("each job is run once"));
    });
}

/// As `largest_first`, for jobs that are named by their indices.
fn by_falling_size(sizes: &[usize], run: &(dyn Fn(usize) + Sync)) {
    let mut order = Vec::from_iter(0..sizes.len());
    order.sort_unstable_by_key(|&index| sizes[index]);
    let workers = if sizes.iter().sum::<usize>() < 4096 { 1 } else { threads() };
    let queue = Mutex::new(order);
    let next = || queue.lock().ok()?.pop();
    at_once(workers, &|| std::iter::from_fn(next).for_each(run));
}
