//! Ctrl-C, Ctrl-Break and the closing of the console.

use windows_sys::Win32::Foundation::{STATUS_CONTROL_C_EXIT, TRUE};
use windows_sys::Win32::System::Console::SetConsoleCtrlHandler;
use windows_sys::core::BOOL;

/// Windows calls this on a thread of its own. The process must end, since its writers now wait for ever.
extern "system" fn clean_up(_event: u32) -> BOOL {
    ndsegtree_any::abandon_writes();
    std::process::exit(STATUS_CONTROL_C_EXIT)
}

/// From now on, the console's events remove the writers' hidden files before they end the process.
#[allow(unsafe_code)]
pub fn clean_up_when_stopped() {
    // SAFETY: the handler has the signature that Windows expects, and its code is never unloaded.
    unsafe { SetConsoleCtrlHandler(Some(clean_up), TRUE) };
}
