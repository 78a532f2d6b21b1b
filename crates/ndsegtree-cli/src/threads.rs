//! Reading on while the last batch is worked on.

/// Runs `work` on another thread while `read` runs on this one, or after it if no thread is to be had.
pub fn overlap<W: Send, R>(mut work: impl FnMut() -> W + Send, read: impl FnOnce() -> R) -> (W, R) {
    let (worked, read) = std::thread::scope(|scope| {
        let worker = std::thread::Builder::new().spawn_scoped(scope, &mut work);
        let read = read();
        let joined = worker.ok().map(|worker| worker.join());
        (joined.map(|result| result.unwrap_or_else(|panic| std::panic::resume_unwind(panic))), read)
    });
    (worked.unwrap_or_else(work), read)
}
