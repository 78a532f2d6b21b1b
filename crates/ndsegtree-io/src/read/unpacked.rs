//! The limit on what a packed file may become in memory.

use std::io::Read;

use anyhow::{Context, Result, ensure};

use super::input::Input;
use crate::memory::reserve;

const ALWAYS_ALLOWED: u64 = 256 << 20;
const MOST_GROWTH: u64 = 100;
const STEP: usize = 1 << 20;

/// The most bytes that a file of so many may unpack to.
pub fn limit(packed: u64) -> u64 {
    ALWAYS_ALLOWED.max(packed.saturating_mul(MOST_GROWTH))
}

pub fn check(unpacked: u64, packed: u64) -> Result<()> {
    ensure!(
        unpacked <= limit(packed),
        "it unpacks to more than the limit, which is {} MiB or {MOST_GROWTH} times the file's size: if it is sound, unpack it or save it as CSV",
        ALWAYS_ALLOWED >> 20
    );
    Ok(())
}

pub fn read_all(input: &mut Input) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    loop {
        reserve(&mut bytes, STEP).context("the file is too large to read")?;
        let count = input.reader.by_ref().take(STEP as u64).read_to_end(&mut bytes);
        if count.context("the input is truncated or cannot be read")? < STEP {
            return Ok(bytes);
        }
        check(bytes.len() as u64, input.position.get())?;
    }
}
