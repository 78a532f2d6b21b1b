//! Labels, parts of cells, seams and real times.

use crate::Folder;

const READS: &str = "chr2\t10\t20\nchr1\t0\t5\nchr2\t15\t30\n";

#[test]
fn a_value_is_shared_by_area() {
    let options = "--box 1:2,1:2 --value 3 --extent 0:2,0:2 --shape 2,2 --spread --cover overlap";
    assert_eq!(Folder::new().ask("0.9,1.4,100", options, "0,0 0,1 1,0 1,1"), "4 16 16 64");
}

#[test]
fn a_box_crosses_the_seam() {
    let (folder, options) = (Folder::new(), "--box 1:2 --extent -180:180 --shape 360");
    for table in ["178,-178", "178,182"] {
        let queries = ": 178:180 -180:-178 179:-179 -178:178";
        assert_eq!(folder.ask(table, &format!("{options} --wrap 0"), queries), "4 2 2 2 0");
    }
    folder.fails(&format!("build - {options}"), "178,-178", &["--wrap"]);
    folder.fails(&format!("build - {options} --wrap 0"), "0,400", &["longer than the circle"]);
}

#[test]
fn open_ends_run_to_the_end_of_the_axis() {
    let (folder, table) =
        (Folder::new(), "a,b\n2025-01-01,2025-01-04\n2025-01-02,\n2025-01-03,NULL\n");
    assert_eq!(folder.ask(table, "--box a:b --time a=day --open-ends", "2025-01-03 :"), "3 6");
    folder.fails("build - --box a:b --time a=day", table, &["line 3", "--open-ends"]);
}

#[test]
fn days_are_those_of_the_zone() {
    let (folder, zone) = (Folder::new(), "--box 1:2 --zone America/Los_Angeles");
    let evening = "2025-07-01T18:00-07:00,2025-07-01T20:00-07:00";
    assert_eq!(folder.ask(evening, &format!("{zone} --time 0=day"), "--op argmax :"), "2025-07-01");
    for (days, hours) in [("2025-03-09,2025-03-10", "23"), ("2025-11-02,2025-11-03", "25")] {
        assert_eq!(folder.ask(days, &format!("{zone} --time 0=hour"), ":"), hours);
        assert_eq!(folder.ask(days, &format!("{zone} --time 0=day --cover overlap"), ":"), "1");
    }
    let twice = "2025-11-02T01:30,2025-11-02T04:00";
    folder.fails(&format!("build - {zone} --time 0=hour"), twice, &["--repeated-times first"]);
    for (choice, hours) in [("first", "3.5"), ("last", "2.5")] {
        assert_eq!(
            folder.ask(twice, &format!("{zone} --time 0=hour --repeated-times {choice}"), ":"),
            hours
        );
    }
    assert_eq!(folder.ask(twice, &format!("{zone} --time 0=day --cover touch"), ":"), "1");
    assert_eq!(
        folder.ask("2025-11-02T01:50,2025-11-02T01:10", &format!("{zone} --time 0=minute"), ":"),
        "20"
    );
    folder.fails("query g.npz --zone Europe/Paris :", "", &["America/Los_Angeles"]);
    folder.fails("build - --box 1:2 --time 0=day --zone Mars", evening, &["not a known time zone"]);
}

#[test]
fn times_come_in_other_formats_and_units() {
    let folder = Folder::new();
    for (table, options) in [
        ("1800,5400", "--time-format epoch --size-unit second"),
        ("1800000,90", "--time-format epoch-ms --size-unit minute"),
        ("25569.0208333333,1.5", "--time-format excel --size-unit hour"),
        ("01.01.70_00:30,1.5", "--time-format %d.%m.%y_%H:%M --size-unit hour"),
    ] {
        let options = format!("--box 1+2 --time 0=hour --cover overlap {options}");
        assert_eq!(folder.ask(table, &options, "1970-01-01T00:00 1970-01-01T01:00"), "0.5 1");
    }
}

#[test]
fn a_count_on_a_map_takes_each_cell_that_it_touches() {
    let table = "0.1,0.2\n0.3,0.4\n0.6,0.7\n0.1,0.9\n";
    assert_eq!(Folder::new().ask(table, "--box 1:2 --extent 0:1 --shape 2", "0.25 0.75"), "3 2");
}

#[test]
fn labels_are_matched_by_name() {
    let folder = Folder::new();
    folder.fails("build - --box 1,2:3", READS, &["--labels 0"]);
    for storage in ["dense", "sparse", "lazy"] {
        let options = format!("--box 1,2:3 --labels 0 --storage {storage}");
        assert_eq!(folder.ask(READS, &options, "chr2,: chr1,3: :,:"), "25 2 30");
        for (op, answers) in [
            ("max", "2 1"),
            ("min", "0 0"),
            ("argmax", "chr2,15 chr1,0"),
            ("argmin", "chr2,0 chr1,5"),
            ("count", "25 5"),
            ("mean", "0.8571428571428571 0.5"),
        ] {
            assert_eq!(folder.quiet(&format!("query g.npz --op {op} :,: chr1,:10"), ""), answers);
        }
        assert_eq!(folder.says("query g.npz chrX,:", "", &["\"chrX\" is not among"]), "0");
        let windows = "chr1,0,30\nchrX,0,30\nchr2,0,12\n";
        assert_eq!(folder.says("query g.npz --boxes - --box 1,2:3", windows, &["chrX"]), "5 0 2");

        folder.quiet("update g.npz - --box 1,2:3", "chr1,0,2\n");
        folder.fails("update g.npz - --box 1,2:3", "chr3,0,2\n", &["chr3", "--grow"]);
        folder.quiet("update g.npz - --box 1,2:3 --grow", "chr3,28,40\n");
        assert_eq!(folder.ok("query g.npz chr1,: chr2,: chr3,:", ""), "7 25 12");
    }
}

#[test]
fn a_grid_grows_both_ways_and_keeps_its_cells() {
    let folder = Folder::new();
    for storage in ["dense", "sparse"] {
        for (axis, table, more, queries) in [
            (
                "--time 0=day",
                "2025-01-05,2025-01-07",
                "2025-01-01,2025-01-10",
                "2025-01-06 2025-01-01 :",
            ),
            ("--extent 5:7 --shape 2", "5,7", "0.5,8.5", "6.5 0.5 :"),
            ("--extent 7:5 --shape 2", "5,7", "0.5,8.5", "6.5 0.5 :"),
        ] {
            folder.ok(&format!("build - --box 1:2 {axis} --storage {storage} -o g.npz"), table);
            folder.fails("update g.npz - --box 1:2", more, &["--grow"]);
            folder.quiet("update g.npz - --box 1:2 --grow", more);
            assert_eq!(folder.ok(&format!("query g.npz {queries}"), ""), "2 1 11", "{axis}");
        }
    }
}

#[test]
fn a_north_up_raster_comes_in_the_right_way_up() {
    let folder = Folder::new();
    folder.ok("build - --box 1,2 --value 3 -o r.npy", "0,0,1\n0,1,2\n1,0,-9999\n1,1,4\n");
    let line = "build --from r.npy --extent 90:-90,-180:180 --nodata -9999 --op min -o g.npz";
    folder.says(line, "", &["1 of 4 cells have no data"]);
    assert_eq!(folder.ok("query g.npz 35:70,10:40 :0,: :,:", ""), "2 4 1");
    assert_eq!(folder.ok("query g.npz --op mean :0,: 0:,:", ""), "4 1.5");
}

#[test]
fn a_range_may_be_a_centre_and_a_size() {
    let folder = Folder::new();
    let real = "--box c~w --extent 0:1 --shape 10";
    assert_eq!(folder.ask("c,w\n0.5,0.4\n", real, ": 0.3:0.7"), "4 4");
    assert_eq!(folder.ask("c,w\n5,4\n2.5,3\n", "--box c~w", "1:3 3 4:7"), "2 2 3");
    // A column may have the mark in its own name.
    assert_eq!(folder.ask("c~w\n5\n", "--box c~w", "5"), "1");
}

#[test]
fn a_sparse_plane_has_extremes_and_a_count() {
    let (folder, table) = (Folder::new(), "0,9e11,0,7\n5e11,6e11,6,1e12\n");
    assert_eq!(folder.ask(table, "--box 1:2,3:4", "--op argmax :,:"), "500000000000,6");
    assert_eq!(folder.ok("query g.npz --op max :,: :5,:", ""), "2 1");
    let covered = 9 * 10u128.pow(11) * 7 + 10u128.pow(11) * (10u128.pow(12) - 7);
    assert_eq!(folder.ok("query g.npz --op count :,:", ""), covered.to_string());
}

#[test]
fn a_sum_over_time_weighs_each_box_by_its_share_of_a_cell() {
    let (folder, options) = (Folder::new(), "--box 1:2 --time 0=hour");
    let stays = "2025-07-01 08:30,2025-07-01 10:15\n2025-07-01 10:30,2025-07-01 11:45\n";
    assert_eq!(folder.ask(stays, options, "--op sum,max :"), "3\t1");
    assert_eq!(folder.ask(stays, &format!("{options} --cover touch"), "--op sum,max :"), "5\t2");
    assert_eq!(folder.ask(stays, "--box 1 --time 0=hour", ":"), "2");
}

#[test]
fn a_zone_that_the_system_lacks_is_built_in() {
    let folder = Folder::new();
    folder.ok("build - --box 1 --time 0=day --zone Europe/Kyiv -o g.npz", "2025-07-01T22:30Z");
    std::fs::create_dir(folder.path("zones")).unwrap();
    // The least file that counts as a zone: one with a single offset.
    let counts = [0, 0, 0, 0, 1, 4].map(u32::to_be_bytes).concat();
    folder.write("zones/UTC", [&b"TZif"[..], &[0; 16], &counts, &[0; 6], b"UTC\0"].concat());
    let mut query = std::process::Command::new(crate::binary());
    query.args(["query", "g.npz", "2025-07-02"]).env("TZDIR", folder.path("zones"));
    assert_eq!(crate::finish(folder.start(&mut query), b"").out, "1\n");
}

#[test]
fn a_value_is_spread_over_days_that_the_grid_does_not_have() {
    let folder = Folder::new();
    let options = "--box 1:2 --value 3 --spread --cover overlap --zone Europe/Paris";
    let table = "2024-01-01,2027-01-01,26304\n";
    let days = "2025-03-29 2025-03-30 2025-10-26 2025-12-31";
    let clipped = format!("{options} --time 0=day@2025-01-01 --shape 365 --clip");
    assert_eq!(folder.ask(table, &clipped, days), "24 23 25 24");
    let floating = format!("{options} --time 0=day --shape 731 --clip");
    assert_eq!(folder.ask(table, &floating, days), "24 23 25 24");
}

#[test]
fn a_grid_that_grows_too_large_for_its_cells_turns_sparse() {
    let folder = Folder::new();
    for (op, answers) in [("sum", "11 2 7"), ("max", "7 2 7"), ("product", "28 2 7")] {
        folder.ok(&format!("build - --box 1,2:3 --value 4 --op {op} -o g.npz"), "1,1,3,2\n");
        let update = "update g.npz - --box 1,2 --value 3 --grow";
        folder.says(update, "1000000,1000000,7\n", &["now sparse"]);
        assert_eq!(folder.ok("query g.npz :,: 1,2 1000000,1000000", ""), answers);
    }
}
