//! The command as a user runs it.

mod answers;
mod axes;
mod dialects;
mod exports;
mod find;
mod formats;
mod genomes;
mod meaning;
mod odd_rows;
mod outputs;
mod pictures;
mod reports;
mod safety;
mod scripts;
mod several;
mod tables;

use std::io::Write;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

/// The command under test. `NDSEGTREE_COMMAND` may name another, such as the Python package's.
fn binary() -> String {
    std::env::var("NDSEGTREE_COMMAND").unwrap_or(env!("CARGO_BIN_EXE_ndsegtree").into())
}

/// A scratch folder to run the command in.
struct Folder(tempfile::TempDir);

struct Outcome {
    success: bool,
    out: String,
    err: String,
}

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), bytes).unwrap();
    }

    fn start(&self, command: &mut Command) -> Child {
        command
            .current_dir(&self.0)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap()
    }

    fn spawn(&self, line: &str) -> Child {
        self.start(Command::new(binary()).args(line.split_whitespace()))
    }

    fn run(&self, line: &str, input: impl AsRef<[u8]>) -> Outcome {
        finish(self.spawn(line), input.as_ref())
    }

    /// What a command that must succeed prints, on one line.
    #[track_caller]
    fn ok(&self, line: &str, input: impl AsRef<[u8]>) -> String {
        let outcome = self.run(line, input);
        assert!(outcome.success, "{line}: {}", outcome.err);
        outcome.out.lines().collect::<Vec<_>>().join(" ")
    }

    #[track_caller]
    fn fails(&self, line: &str, input: impl AsRef<[u8]>, causes: &[&str]) {
        let outcome = self.run(line, input);
        assert!(
            !outcome.success && causes.iter().all(|cause| outcome.err.contains(cause)),
            "{line}: expected {causes:?} in: {}",
            outcome.err
        );
    }

    /// What a command prints that must succeed, and say each of these things on standard error.
    #[track_caller]
    fn says(&self, line: &str, input: impl AsRef<[u8]>, things: &[&str]) -> String {
        let Outcome { success, out, err } = self.run(line, input);
        let says_all = things.iter().all(|thing| err.contains(thing));
        assert!(success && says_all, "{line}: expected {things:?} in: {err}");
        out.lines().collect::<Vec<_>>().join(" ")
    }

    /// What a command prints that must succeed with no warning.
    #[track_caller]
    fn quiet(&self, line: &str, input: impl AsRef<[u8]>) -> String {
        let Outcome { success, out, err } = self.run(line, input);
        assert!(success && !err.contains("warning"), "{line}: {err}");
        out.lines().collect::<Vec<_>>().join(" ")
    }

    /// Builds `g.npz` from a table, and queries it.
    #[track_caller]
    fn ask(&self, table: impl AsRef<[u8]>, options: &str, queries: &str) -> String {
        self.ok(&format!("build - {options} -o g.npz"), table);
        self.ok(&format!("query g.npz {queries}"), "")
    }
}

fn finish(mut child: Child, input: &[u8]) -> Outcome {
    let mut stdin = child.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        // The command may stop before it has read everything.
        scope.spawn(move || stdin.write_all(input).ok());
        child.wait_with_output().unwrap()
    });
    let [out, err] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    assert!(!err.contains("a bug in") && !err.contains("panicked"), "{err}");
    Outcome { success: output.status.success(), out, err }
}
