//! No output destroys an input, another writer's work, or another person's access.
#![cfg(unix)]

use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::fs::{MetadataExt, chown, symlink};
use std::process::Command;

use ndsegtree_any::WriteLock;

use crate::{Folder, Outcome, binary, finish};

const BUILD: &str = "build table --box 1 --shape 9";

fn with_grid() -> Folder {
    let folder = Folder::new();
    folder.write("table", "1\n");
    folder.ok(&format!("{BUILD} -o g.npz"), "");
    folder
}

fn in_shell(folder: &Folder, before: &str, line: &str) -> Outcome {
    let script = format!("{before}\nexec \"$0\" {line}");
    finish(folder.start(Command::new("sh").args(["-c", &script, &binary()])), b"")
}

#[test]
fn no_output_replaces_an_input_or_another_output() {
    let folder = with_grid();
    fs::copy(folder.path("g.npz"), folder.path("grid")).unwrap();
    fs::hard_link(folder.path("table"), folder.path("hard.npz")).unwrap();
    symlink("table", folder.path("soft.npz")).unwrap();
    symlink("new", folder.path("new.png")).unwrap();
    for (line, cause) in [
        ("build - --box 1 -o table < table", "also an input"),
        ("build /dev/stdin --box 1 --png table < table", "also an input"),
        ("build table --box 1 -o hard.npz", "also an input"),
        ("build table --box 1 -o soft.npz", "also an input"),
        ("update grid table --box 1 -o other.npz --png ./grid", "also an input"),
        ("render - -o grid < grid", "also an input"),
        ("query grid --boxes table --box 1 >> table", "also an input"),
        ("build table --box 1 -o new --png ./new", "share a file"),
        ("build table --box 1 -o new --png new.png", "share a file"),
    ] {
        let outcome = in_shell(&folder, "", line);
        assert!(!outcome.success && outcome.err.contains(cause), "{line}: {}", outcome.err);
    }
    assert!(folder.read("table") == b"1\n" && folder.read("grid") == folder.read("g.npz"));
}

#[test]
fn no_zip_gets_the_name_of_another_format() {
    let folder = with_grid();
    symlink("map.tif", folder.path("link.npz")).unwrap();
    for name in ["map.jpg", "out.TSV", "cells.parquet", "g.npz.gz", "link.npz"] {
        folder.fails(&format!("{BUILD} -o {name}"), "", &["is the name of", ".npz"]);
    }
    folder.quiet(&format!("{BUILD} -o my.grid"), "");
    // A grid that has such a name already stays a grid.
    fs::rename(folder.path("g.npz"), folder.path("g.npy")).unwrap();
    folder.ok("update g.npy table --box 1", "");
    assert_eq!(folder.ok("query g.npy :", ""), "2");
}

#[test]
fn a_link_to_nothing_is_followed() {
    let folder = with_grid();
    fs::create_dir(folder.path("store")).unwrap();
    symlink("store/real.npz", folder.path("link.npz")).unwrap();
    folder.ok(&format!("{BUILD} -o link.npz"), "");
    assert!(folder.path("link.npz").is_symlink());
    assert_eq!(folder.ok("query store/real.npz :", ""), "1");
    symlink("loop.npz", folder.path("loop.npz")).unwrap();
    folder.fails(&format!("{BUILD} -o loop.npz"), "", &["circle"]);
}

/// Each part is checked as far as this user and this file system can set it up.
#[test]
fn an_update_keeps_the_owner_the_group_and_the_attributes() {
    let (folder, names) = (with_grid(), ["user.origin", "system.posix_acl_access"]);
    let path = folder.path("g.npz");
    // The owner, user 4321, the group, the mask and the rest, each with its rights.
    let entries = [(1u16, 6u16, u32::MAX), (2, 6, 4321), (4, 4, !0), (16, 6, !0), (32, 0, !0)];
    let entries = entries.map(|(tag, rights, id)| {
        [&tag.to_le_bytes()[..], &rights.to_le_bytes(), &id.to_le_bytes()].concat()
    });
    let _ = xattr::set(&path, names[0], b"survey");
    let _ = xattr::set(&path, names[1], &[vec![2, 0, 0, 0], entries.concat()].concat());
    let _ = chown(&path, Some(1234), Some(5678));
    let access = || {
        let file = path.metadata().unwrap();
        (file.uid(), file.gid(), file.mode(), names.map(|name| xattr::get(&path, name).ok()))
    };
    let before = access();
    folder.ok("update g.npz table --box 1", "");
    assert_eq!(access(), before);
}

#[test]
fn every_writer_waits_its_turn() {
    let folder = with_grid();
    folder.ok(&format!("{BUILD} -o other.npz"), "");
    symlink("g.npz", folder.path("link.npz")).unwrap();
    for line in [
        "build table --box 1 -o g.npz",
        "update link.npz table --box 1",
        "update other.npz table --box 1 -o g.npz",
    ] {
        let lock = WriteLock::acquire(&folder.path("g.npz")).unwrap();
        // The grid itself is not locked, which NFS and Windows would not allow.
        fs::File::open(folder.path("g.npz")).unwrap().try_lock().unwrap();
        let mut child = folder.spawn(line);
        let mut errors = BufReader::new(child.stderr.take().unwrap()).lines();
        assert!(errors.next().unwrap().unwrap().starts_with("waiting"), "{line}");
        assert!(child.try_wait().unwrap().is_none());
        drop(lock);
        assert!(child.wait().unwrap().success());
    }
    assert_eq!(folder.0.path().read_dir().unwrap().count(), 4);
}

#[test]
fn a_disk_that_fills_at_any_point_gives_one_error() {
    let folder = with_grid();
    for (blocks, shape) in [(0, 9), (1, 9), (1, 300), (100, 100_000), (1500, 100_000)] {
        let line = format!("build table --box 1 --shape {shape} -o g.npz");
        let outcome = in_shell(&folder, &format!("trap '' XFSZ; ulimit -f {blocks}"), &line);
        assert!(outcome.success || outcome.err.starts_with("error: cannot write g.npz"));
        assert_eq!(outcome.err.lines().count(), 1, "{}", outcome.err);
        assert_eq!(folder.ok("query g.npz :", ""), "1");
    }
}
