//! CSV and bedGraph.

use crate::Folder;

fn exported(table: &str, options: &str, name: &str) -> String {
    let folder = Folder::new();
    folder.ok(&format!("build - {options} -o {name}"), table);
    let direct = String::from_utf8(folder.read(name)).unwrap();
    for storage in ["dense", "sparse"] {
        folder.ok(&format!("build - {options} --storage {storage} -o g.npz"), table);
        folder.ok(&format!("export g.npz -o {name}"), "");
        assert_eq!(String::from_utf8(folder.read(name)).unwrap(), direct, "{storage}");
    }
    direct
}

#[test]
fn a_csv_has_each_cell_that_is_not_the_identity() {
    let map = "south,north,west,east,v\n0,1,0,1,0\n1,2,0,2,-0.5\n";
    let options = "--box south:north,west:east --value v --extent 2:-2,0:2 --shape 4,2";
    let cells = "latitude,longitude,value\n1.5,0.5,-0.5\n1.5,1.5,-0.5\n";
    assert_eq!(exported(map, options, "o.csv"), cells);
    assert_eq!(
        exported(map, &format!("{options} --op max"), "o.csv"),
        format!("{cells}0.5,0.5,0\n")
    );
    let stays = "in,out\n2025-01-01,2025-01-03\n";
    assert_eq!(
        exported(stays, "--box in:out --time 0=day", "o.CSV"),
        "time,value\n2025-01-01,1\n2025-01-02,1\n"
    );
}

#[test]
fn labels_stay_text_and_never_become_formulas() {
    let table = "=k,at\n007,0\n=1+1,0\n\"a,\"\"b\",1\n@x,0\n";
    let cells = "'=k,at,value\n\"007\",0,1\n\"'=1+1\",0,1\n\"a,\"\"b\",1,1\n\"'@x\",0,1\n";
    assert_eq!(exported(table, "--box =k,at --labels 0", "o.csv"), cells);
}

#[test]
fn a_bedgraph_has_the_runs_of_the_depth() {
    let mut rng = fastrand::Rng::with_seed(1);
    let (mut reads, mut expected) = (String::new(), String::new());
    for (name, count) in [("chr2", 20_000), ("chr10", 30)] {
        let mut depth = vec![0; 60_000];
        for _ in 0..count {
            let start = rng.usize(..59_000);
            let end = start + [1, 2, 3, 500][rng.usize(..4)];
            reads += &format!("{name}\t{start}\t{end}\n");
            depth[start..end].iter_mut().for_each(|cell| *cell += 1);
        }
        let mut start = 0;
        for run in depth.chunk_by(i32::eq) {
            if run[0] > 0 {
                expected += &format!("{name}\t{start}\t{}\t{}\n", start + run.len(), run[0]);
            }
            start += run.len();
        }
    }
    assert!(exported(&reads, "--format bed", "o.bedgraph") == expected);
    assert!(exported(&expected, "--format bed --value 4", "o.bg") == expected);
    let binned = "--format bed --extent ,0:100 --shape auto,10 --cover overlap";
    assert_eq!(exported("c\t15\t40\n", binned, "o.bedgraph"), "c\t10\t20\t0.5\nc\t20\t40\t1\n");
}

#[test]
fn what_a_format_cannot_hold_is_refused_and_the_old_file_stays() {
    let folder = Folder::new();
    for (table, options, name, cause) in [
        ("0,5", "--box 1:2", "o.bedgraph", "chromosomes"),
        ("0,5", "--box 1:2", "o.tif", "two axes"),
        ("0,1e12", "--box 1:2", "o.csv", "2^31"),
        ("0,1e30", "--box 1,1 --value 2", "o.tif", "64 bits"),
        (
            "0,1e30\n0,1e30",
            "--box 1 --value 2 --op product --storage sparse",
            "o.csv",
            "--dtype f64",
        ),
        ("0,5", "--box 1,2 --crs EPSG:4326", "o.tif", "--extent"),
    ] {
        folder.write(name, "old");
        folder.fails(&format!("build - {options} -o {name}"), table, &[cause]);
        assert_eq!(folder.read(name), b"old");
    }
    folder.ok("build - --box 1 -o g.npz", "0");
    folder.fails("export g.npz -o o.xyz", "", &[".csv"]);
}
