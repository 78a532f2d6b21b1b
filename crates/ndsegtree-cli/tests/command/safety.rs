//! Nothing is lost, whatever goes wrong.

#[cfg(unix)]
use std::process::Command;
use std::time::Instant;

use crate::{Folder, finish};

const UPDATE: &str = "update g.npz one.csv --box 1,2";

fn with_grid(shape: &str) -> Folder {
    let folder = Folder::new();
    folder.write("one.csv", "1,1\n");
    folder.ok(&format!("build one.csv --box 1,2 --shape {shape} -o g.npz"), "");
    folder
}

fn total(folder: &Folder) -> u32 {
    folder.ok("query g.npz :,:", "").parse().unwrap()
}

#[test]
fn a_bad_last_row_or_picture_changes_nothing() {
    let folder = with_grid("9,9");
    let before = folder.read("g.npz");
    folder.fails(
        "update g.npz - --box 1,2",
        "1,1\n".repeat(200_000) + "1,9\n",
        &["line 200001", "axis 1"],
    );
    folder.fails(&format!("{UPDATE} --png p.png --along 5"), "", &["no axis"]);
    folder.fails("build one.csv --box 1,2 -o g.npz --png missing/p.png", "", &["folder"]);
    folder.fails("build one.csv --box 1,2 -o ./one.csv", "", &["also an input"]);
    folder.fails("render g.npz -o g.npz", "", &["also an input"]);
    assert!(folder.read("g.npz") == before && folder.read("one.csv") == b"1,1\n");
    folder.ok("update g.npz - --box a,b", "a,b\n");
    assert!(folder.read("g.npz") == before);
}

#[test]
fn a_read_only_grid_is_named_as_such() {
    let folder = with_grid("9,9");
    let path = folder.path("g.npz");
    let mut permissions = std::fs::metadata(&path).unwrap().permissions();
    permissions.set_readonly(true);
    std::fs::set_permissions(&path, permissions).unwrap();
    let is_superuser = std::fs::File::options().append(true).open(&path).is_ok();
    if is_superuser {
        folder.ok(UPDATE, "");
    } else {
        folder.fails(UPDATE, "", &["g.npz", "it is read-only"]);
    }
    assert_eq!(total(&folder), if is_superuser { 2 } else { 1 });
}

#[test]
fn a_kill_at_any_moment_leaves_a_whole_grid() {
    let folder = with_grid("900,900");
    let start = Instant::now();
    folder.ok(UPDATE, "");
    let (duration, mut before) = (start.elapsed(), 2);
    for step in 0..24 {
        let mut child = folder.spawn(UPDATE);
        std::thread::sleep(duration * step / 20);
        child.kill().unwrap();
        child.wait().unwrap();
        let after = total(&folder);
        assert!(after == before || after == before + 1);
        before = after;
    }
}

#[test]
fn updates_at_once_all_count() {
    let folder = with_grid("400,400");
    let children: Vec<_> = (0..8).map(|_| folder.spawn(UPDATE)).collect();
    assert!(children.into_iter().all(|child| finish(child, b"").success));
    assert_eq!(total(&folder), 9);
}

#[test]
fn damaged_files_are_reported_as_such() {
    let folder = with_grid("9,9");
    let mut bytes = folder.read("g.npz");
    folder.write("short.npz", &bytes[..bytes.len() / 2]);
    let middle = bytes.len() - 400;
    bytes[middle] ^= 1;
    folder.write("g.npz", &bytes);
    for line in ["info short.npz", "query g.npz :,:", "render g.npz -o p.png", UPDATE] {
        folder.fails(line, "", &[".npz", "truncated or corrupted"]);
    }
    folder.fails("info one.csv", "", &["not a saved grid"]);
    assert!(folder.read("g.npz") == bytes);
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let folder = with_grid("9,9");
    for (line, input) in
        [("run --shape 9", "query :\n"), ("query g.npz --boxes - --box 1,2", "1,1\n")]
    {
        let mut child = folder.spawn(line);
        drop(child.stdout.take());
        let outcome = finish(child, input.repeat(100_000).as_bytes());
        assert!(outcome.success && outcome.err.is_empty(), "{}", outcome.err);
    }
}

#[cfg(target_os = "linux")]
mod limits {
    use std::os::unix::fs::{PermissionsExt, symlink};

    use super::*;
    use crate::binary;

    fn limited(folder: &Folder, limit: &str, line: &str, input: &str) -> crate::Outcome {
        finish(
            folder.start(Command::new("sh").args([
                "-c",
                &format!("{limit}; exec \"$0\" {line}"),
                &binary(),
            ])),
            input.as_bytes(),
        )
    }

    #[test]
    fn a_full_disk_leaves_the_old_grid_and_no_litter() {
        let folder = with_grid("300,300");
        let outcome = limited(&folder, "trap '' XFSZ; ulimit -f 100", UPDATE, "");
        assert!(
            !outcome.success
                && outcome.err.contains("cannot write g.npz")
                && outcome.err.lines().count() == 1,
            "{}",
            outcome.err
        );
        assert_eq!((total(&folder), folder.0.path().read_dir().unwrap().count()), (1, 2));
    }

    #[test]
    fn a_memory_limit_is_respected() {
        let (folder, limit) = (with_grid("9,9"), "ulimit -v 400000");
        let build = "build one.csv --box 1,2 --shape 9000,9000 -o g.npz";
        let outcome = limited(&folder, limit, &format!("{build} --storage dense"), "");
        assert!(!outcome.success && outcome.err.contains("not enough memory"), "{}", outcome.err);
        assert!(limited(&folder, limit, build, "").err.contains("sparse grid"));
    }

    #[test]
    fn rows_stream_through_less_memory_than_they_would_fill() {
        let outcome = limited(
            &Folder::new(),
            "ulimit -d 100000",
            "build - --box 1,2 --shape 9,9",
            &"1,1\n".repeat(3_000_000),
        );
        assert!(outcome.err.contains("all cells: 3000000"), "{}", outcome.err);
    }

    #[test]
    fn an_update_follows_a_link_and_keeps_permissions() {
        let folder = with_grid("9,9");
        std::fs::set_permissions(folder.path("g.npz"), PermissionsExt::from_mode(0o640)).unwrap();
        symlink("g.npz", folder.path("link.npz")).unwrap();
        folder.ok("update link.npz one.csv --box 1,2", "");
        assert_eq!(
            (total(&folder), folder.path("g.npz").metadata().unwrap().permissions().mode() & 0o777),
            (2, 0o640)
        );
    }
}

#[cfg(unix)]
#[test]
fn a_signal_while_saving_leaves_nothing_behind() {
    use std::os::unix::process::ExitStatusExt;
    use std::sync::Arc;
    use std::sync::atomic::AtomicBool;
    let folder = with_grid("9,9");
    let names = || {
        Vec::from_iter(folder.0.path().read_dir().unwrap().map(|entry| entry.unwrap().file_name()))
    };
    let (before, old) = (names().len(), folder.read("g.npz"));
    for (signal, number) in [("-TERM", 15), ("-HUP", 1)] {
        // A child inherits a signal that is ignored, as under `nohup`, but gets the default for one that is handled.
        signal_hook::flag::register(number, Arc::new(AtomicBool::new(false))).unwrap();
        // So many rows are still being written when the signal comes.
        folder.write("wide.csv", "0,40000,0,40000\n");
        let mut child = folder.spawn("build wide.csv --box 1:2,3:4 --storage sparse -o out.csv");
        while !names().iter().any(|name| name.to_string_lossy().ends_with(".tmp")) {
            assert!(child.try_wait().unwrap().is_none());
        }
        let kill = format!("kill {signal} {}", child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        assert_eq!(child.wait().unwrap().signal(), Some(number));
        assert_eq!((names().len(), folder.read("g.npz")), (before + 1, old.clone()));
    }
}
