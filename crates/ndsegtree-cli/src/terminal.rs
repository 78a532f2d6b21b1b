//! Standard output for answers, and standard error for notices and a bar that shows how much of the input has been read.

use std::io::{self, BufWriter, IsTerminal, StdoutLock, Write};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use ndsegtree_io::front_end::{FrontEnd, Level, Notice};

/// The bar appears only once the work has lasted this long.
const QUIET_START: Duration = Duration::from_millis(300);

static FILE_STYLE: LazyLock<ProgressStyle> =
    LazyLock::new(|| style("{wide_bar} {bytes}/{total_bytes}, {eta} left"));
static PIPE_STYLE: LazyLock<ProgressStyle> = LazyLock::new(|| style("{spinner} {bytes} read"));

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).expect("a sound template")
}

/// Writes a line to standard error, which may have been closed.
pub fn print_message(line: &str) {
    let _ = writeln!(io::stderr(), "{line}");
}

/// The console of Windows takes only Unicode, and `query --append` repeats rows in any encoding.
struct UnicodeOnly(StdoutLock<'static>);

impl Write for UnicodeOnly {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write_all(String::from_utf8_lossy(bytes).as_bytes()).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

pub fn standard_output() -> impl Write {
    let out = io::stdout().lock();
    let is_console = cfg!(windows) && out.is_terminal();
    let out: Box<dyn Write> = if is_console { Box::new(UnicodeOnly(out)) } else { Box::new(out) };
    BufWriter::with_capacity(1 << 16, out)
}

pub struct Terminal {
    /// `None` if a bar would not be seen, or would garble the answers.
    bar: Option<ProgressBar>,
    /// Whether a person types standard input.
    is_typed: bool,
    start: Instant,
}

impl Terminal {
    /// `prints_answers` says that the command prints while it reads.
    pub fn new(prints_answers: bool) -> Self {
        let has_bar = io::stderr().is_terminal() && !(prints_answers && io::stdout().is_terminal());
        let is_typed = io::stdin().is_terminal();
        Self { bar: has_bar.then(ProgressBar::hidden), is_typed, start: Instant::now() }
    }

    /// Takes the bar off the screen, until more of the input is read.
    pub fn clear_progress(&self) {
        if let Some(bar) = self.bar.as_ref().filter(|bar| !bar.is_hidden()) {
            bar.finish_and_clear();
            bar.set_draw_target(ProgressDrawTarget::hidden());
            bar.reset();
        }
    }

    pub fn say(&self, level: Level, text: String) {
        self.notify(Notice { level, text });
    }
}

impl FrontEnd for Terminal {
    fn notify(&self, Notice { level, text }: Notice) {
        let prefix = match level {
            Level::Info | Level::Skipped => "",
            Level::Note => "note: ",
            Level::Warning => "warning: ",
        };
        self.clear_progress();
        print_message(&format!("{prefix}{text}"));
    }

    fn progress(&self, read: u64, size: Option<u64>) {
        let is_due = self.start.elapsed() > QUIET_START && (size.is_some() || !self.is_typed);
        let Some(bar) = self.bar.as_ref().filter(|_| is_due) else { return };
        bar.set_style(if size.is_some() { FILE_STYLE.clone() } else { PIPE_STYLE.clone() });
        bar.set_length(size.unwrap_or(read));
        bar.set_position(read);
        if bar.is_hidden() {
            bar.set_draw_target(ProgressDrawTarget::stderr());
        }
    }
}
