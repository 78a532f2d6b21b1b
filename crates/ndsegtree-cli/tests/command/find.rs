//! `find`.

use crate::Folder;

const BOOKINGS: &str = "room,arrive,leave
red,2025-07-01,2025-07-06
red,2025-07-08,2025-07-09
blue,2025-07-01,2025-07-03
blue,2025-07-06,2025-07-13
green,2025-07-02,2025-07-13
";

#[test]
fn a_free_room_is_found_in_dense_and_sparse_grids() {
    for storage in ["dense", "sparse"] {
        let folder = Folder::new();
        let options =
            format!("--box room,arrive:leave --labels room --time arrive=day --storage {storage}");
        folder.ok(&format!("build - {options} -o g.npz"), BOOKINGS);
        let find = |options: &str| folder.quiet(&format!("find g.npz {options}"), "");
        let soonest = find("--size 1,3d --free --earliest arrive");
        assert_eq!(soonest, "blue,2025-07-03:2025-07-06");
        assert_eq!(folder.ok(&format!("query g.npz {soonest}"), ""), "0");
        assert_eq!(find("--size 1,2 --free --within red,:"), "red,2025-07-06:2025-07-08");
        assert_eq!(find("--size 1,3d --free --near red,2025-07-12"), "red,2025-07-12:2025-07-15");
        assert_eq!(find("--size 3,1w --free 1"), ":,2025-07-01:2025-07-08");
        let too_early = "find g.npz --size 1,5d --free --within :,:2025-07-13";
        assert_eq!(folder.says(too_early, "", &["nothing was found"]), "");
        assert_eq!(folder.says("find g.npz --size 4,1d", "", &["too long on axis 0"]), "");
        folder.says("find g.npz --size 1,36h --free", "", &["rounded up to whole cells: 2"]);
    }
}

/// Random boxes on some labelled lines.
fn reads(seed: u64) -> String {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut row = |index: usize| {
        let start = random.usize(..200);
        format!("c{},{start},{},{}\n", index % 4, start + random.usize(1..25), random.i32(-1..4))
    };
    (0..30).fold("name,lo,hi,value\n".to_owned(), |table, index| table + &row(index))
}

#[test]
fn a_sparse_grid_gives_the_windows_that_a_dense_one_gives_and_query_agrees() {
    let searches = [
        "--free",
        "--free 2 --earliest lo",
        "--free 1.5 --near NEAR",
        "--op sum --count 7",
        "--op sum --least --count 4",
        "--op max --count 5",
        "--op min --count 5",
        "--op max --least --count 30",
    ];
    for (seed, (axes, sizes, near, op)) in [
        ("name,lo:hi", ["1,9", "2,30"], "c2,100", "sum"),
        ("lo:hi,name", ["1,1", "17,3"], "100,c2", "sum"),
        ("name,lo:hi", ["1,40", "4,2"], "c0,7", "max"),
    ]
    .into_iter()
    .enumerate()
    {
        let folder = Folder::new();
        for storage in ["dense", "sparse"] {
            let options =
                format!("--box {axes} --labels name --value value --op {op} --storage {storage}");
            folder.ok(&format!("build - {options} -o {storage}.npz"), reads(seed as u64));
        }
        for (size, search) in sizes.iter().flat_map(|size| searches.map(|search| (size, search))) {
            let options = format!("--size {size} {}", search.replace("NEAR", near));
            let found = folder.ok(&format!("find dense.npz {options}"), "");
            assert_eq!(
                folder.ok(&format!("find sparse.npz {options}"), ""),
                found,
                "{axes} {options}"
            );
            if let (Some(asked), Some((window, rest))) =
                (search.strip_prefix("--op "), found.split_once('\t'))
            {
                let answer =
                    folder.ok(&format!("query dense.npz --op {} {window}", &asked[..3]), "");
                assert_eq!(rest.split(' ').next(), Some(&*answer), "{axes} {options}");
            }
        }
    }
}

#[test]
fn a_window_on_an_extent_is_in_its_units_and_names_just_its_cells() {
    for extent in ["-90:90,0.1:0.8", "90:-90,0.1:0.8"] {
        let folder = Folder::new();
        let build = format!("build - --box s:n,w:e --extent {extent} --shape 54,21 -o g.npz");
        folder.ok(&build, "s,n,w,e\n-90,90,0.1,0.8\n10,20,0.3,0.4\n");
        let found = folder.quiet("find g.npz --size 10,0.1 --count 40", "");
        assert!(found.starts_with("10:20,0.3:0.4\t18 "), "{found}");
        let windows: Vec<_> =
            found.split(' ').map(|line| line.split('\t').next().unwrap()).collect();
        let counts = folder.ok(&format!("query g.npz --op count {}", windows.join(" ")), "");
        assert_eq!(counts, ["9"; 40].join(" "));
    }
}

#[test]
fn a_huge_sparse_grid_is_searched_by_runs_or_within_a_box() {
    let folder = Folder::new();
    folder.ok("build - --format bed -o genome.npz", "chr1\t0\t4000000000000\nchr1\t77\t1500\n");
    assert_eq!(folder.ok("find genome.npz --size 1,1000", ""), "chr1,77:1077\t2000");
    folder.ok("build - --box a:b,c:d --shape 1e9,1e9 -o plane.npz", "a,b,c,d\n0,500,0,7\n");
    folder.fails("find plane.npz --size 2,2", "", &["--within"]);
    assert_eq!(folder.ok("find plane.npz --size 2,2 --free", ""), "0:2,7:9");
    assert_eq!(folder.ok("find plane.npz --size 2,2 --free --within 3:900,5:90", ""), "3:5,7:9");
}

#[test]
fn a_search_far_past_a_dense_grid_is_refused_only_if_it_needs_all_those_cells() {
    let folder = Folder::new();
    folder.ok("build - --box a:b -o line.npz", "a,b\n0,5\n");
    let find = "find line.npz --size 3 --within 0:100000000000000";
    assert_eq!(folder.ok(&format!("{find} --free"), ""), "5:8");
    folder.fails(find, "", &["a smaller --within", "memory"]);
}

#[test]
fn bad_sizes_and_options_are_named() {
    let folder = Folder::new();
    folder.ok("build - --box a:b,c:d --shape 5,7 -o g.npz", "a,b,c,d\n0,5,0,7\n");
    for (options, cause) in [
        ("--size 2", "each of the grid's 2 axes"),
        ("--size 0,2", "more than 0"),
        ("--size 2,3d", "whole number of cells"),
        ("--size 2,2 --free nan", "NaN"),
        ("--size 2,2 --free --earliest z", "there is no axis"),
        ("--size 2,2 --free --count 2", "cannot be used with"),
        ("--size 2,2 --near 1,1", "--free"),
        ("--size 2,2 --within 0:9,:", "--within"),
    ] {
        folder.fails(&format!("find g.npz {options}"), "", &[cause]);
    }
}
