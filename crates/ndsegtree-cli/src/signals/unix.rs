//! The signals that end a process on Unix.

use std::ffi::c_int;
use std::sync::mpsc;
use std::{mem, ptr, thread};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;

/// Whether a signal would end the process. It would not under `nohup`, or in a shell's background job.
#[allow(unsafe_code)]
fn would_kill(signal: &c_int) -> bool {
    // SAFETY: zeros are a valid `sigaction`. With no new action, the call only writes the present one.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        libc::sigaction(*signal, ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_DFL
    }
}

/// From now on, Ctrl-C and its kin remove the writers' hidden files, and then end the process as they would have.
/// If no thread can be started, they only end it.
pub fn clean_up_when_stopped() {
    let (tell_ready, ready) = mpsc::channel::<()>();
    let watch = move || {
        let signals = Signals::new([SIGINT, SIGTERM, SIGHUP].into_iter().filter(would_kill));
        drop(tell_ready);
        if let Some(signal) = signals.ok().and_then(|mut signals| signals.forever().next()) {
            ndsegtree_any::abandon_writes();
            let _ = emulate_default_handler(signal);
        }
    };
    let has_room = ndsegtree_core::support::available::check_room_for_threads(1).is_ok();
    if has_room && thread::Builder::new().stack_size(1 << 16).spawn(watch).is_ok() {
        let _ = ready.recv();
    }
}
