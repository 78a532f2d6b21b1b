//! JSON, and the well-known kinds of file.

use std::io::Write;

use crate::Folder;

const COCO: &str = r#"{
    "annotations": [
        {"image_id": 1, "category_id": 7, "bbox": [0, 0, 2, 1], "segmentation": [[0, 0, 2, 1]]},
        {"image_id": 2, "category_id": 9, "bbox": [3.5, 2, 4.5, 2.25], "iscrowd": 1}
    ],
    "images": [{"id": 1, "height": 2, "width": 4, "file_name": "a.jpg"}, {"id": 2, "height": 6, "width": 8}],
    "categories": [{"id": 7, "name": "person"}, {"id": 9, "name": "traffic, light"}]
}"#;
const RESULTS: &str = r#"[{"image_id": 1, "category_id": 7, "bbox": [-1, 0, 3, 1.5], "score": 0.9},
    {"image_id": 1, "category_id": 9, "bbox": [2, 2, 1, 1], "score": 0.1}]"#;
const YOLO: &str = "0 0.25 0.125 0.5 0.25\n\n3 0.875 0.75 0.25 0.5 0.4\n";
const MOT: &str = "1,1,1,1,2,1,1,-1,-1,-1\n2,1,0,3,3.5,2,0.3,-1,-1,-1\n";
const BED: &str = "browser position chr1:1-9\ntrack name=\"a b\"\n#chrom\nchr1\t0\t5\tTotal\t7\t+\ntrack name=c\nchr2\t3\t4\t\"\t1\t-\n";

#[test]
fn json_records_have_paths_for_columns() {
    let folder = Folder::new();
    let records = [
        r#"{"bbox": [0, 2], "m": {"v": 170141183460469231731687303715884105}}"#,
        r#"{"x": "\n,", "m": {"v": "3"}, "bbox": [1, 3.0]}"#,
    ];
    for json in [records.join("\n"), format!("\u{feff} [{}]", records.join(","))] {
        let answers = folder.ask(json, "--box bbox[0]:bbox[1] --value m.v", "1 2");
        assert_eq!(answers, "170141183460469231731687303715884108 3");
    }
    assert_eq!(folder.ask("[[0, 2], [1, 3]]", "--box 1:2", "1 :"), "2 4");
    assert_eq!(folder.ask("[0, 2]\n[1, 3]\n", "--box [0]:[1]", "1 :"), "2 4");
    assert_eq!(folder.ask("[]", "--box a:b --shape 3", ":"), "0");

    let from_python =
        r#"[{"n": "\" NaN\\", "a": 0, "v": -Infinity, "w": NaN}, {"n": "p", "a": 1, "v": 2}]"#;
    assert_eq!(folder.ask(from_python, "--box a --value v", "0 1"), "-inf 2");
    assert_eq!(folder.ask(from_python, "--box a --where n=p", "0 1"), "0 1");

    let gappy = r#"[{"a": 0, "b": 1}, {}, {"a": 0, "b": null}]"#;
    folder.fails("build - --box a:b", gappy, &["record 2", "a is empty"]);
    folder.says("build - --box a:b --skip-bad-rows", gappy, &["skipped 2"]);
    folder.fails("build - --box a:c", gappy, &["no column \"c\"", "a, b"]);
    folder.fails(
        "build - --box a:b",
        "{\"a\": 0, \"b\": 1}\n{\"a\": None}",
        &["JSON is damaged", "line 2"],
    );
    folder.fails("build -", r#"{"x0": 1, "x1": 2}"#, &["--box x0:x1"]);
}

#[test]
fn nesting_and_unpacked_size_have_limits() {
    let folder = Folder::new();
    folder.fails("build - --box 1", "[".repeat(1 << 20), &["limit of 64 levels"]);
    assert_eq!(
        folder.ask(format!(r#"{{"a": 1, "s": "\"{}"}}"#, "[".repeat(99)), "--box a", ":"),
        "1"
    );

    let packed = |bytes: &[u8]| {
        let mut gzip = flate2::write::GzEncoder::new(vec![], flate2::Compression::default());
        gzip.write_all(bytes).unwrap();
        gzip.finish().unwrap()
    };
    let bomb = [packed(b"[{"), packed(&[b' '; 1 << 20]).repeat(3000)].concat();
    folder.fails("build - --box a", bomb, &["unpacks to more than the limit"]);
}

#[test]
fn coco_has_a_cell_for_each_pixel_or_is_stretched() {
    let folder = Folder::new();
    assert_eq!(folder.ask(COCO, "--format coco", ":,: :1,: 2:5,3:8"), "17 2 15");
    assert!(folder.ok("info g.npz", "").contains("shape: 6,8"));
    folder.quiet("update g.npz - --format coco --where category=person", COCO);
    assert_eq!(folder.quiet("query g.npz --boxes - --format coco --cover touch", COCO), "4 15");
    assert_eq!(
        folder.ask(COCO, "--format coco --where iscrowd!=1 --where file_name=a.jpg", ":,:"),
        "2"
    );
    assert_eq!(folder.ask(COCO, "--format coco --cover overlap", ":,:"), "12.125");
    let by_class = "--format coco --box category,y+height,x+width --labels category";
    assert_eq!(folder.ask(COCO, by_class, "person,:,:"), "2");

    assert_eq!(
        folder.ask(COCO, "--format coco --shape 4,4 --where category=person", ":,: :0.5,:0.5"),
        "4 4"
    );
    folder.quiet("update g.npz - --format coco --where category_id=7", COCO);
    assert_eq!(folder.ok("query g.npz :,:", ""), "8");
    folder.fails("update g.npz - --format coco", RESULTS, &["no sizes of images"]);
}

#[test]
fn coco_results_have_scores_and_no_names() {
    let folder = Folder::new();
    folder.says(
        "build - --format coco --where score>=0.5 -o g.npz",
        RESULTS,
        &["clipped 1 of 1", "grid of 3,3"],
    );
    assert_eq!(folder.ok("query g.npz :,: :2,:2", ""), "4 4");
    folder.fails(
        "build - --format coco --where category=person",
        RESULTS,
        &["no column", "category_id"],
    );
    folder.quiet("build - --format coco --shape 9,9", RESULTS);
    folder.fails("build - --format coco", r#"[{"bbox": [1, 2, 3]}]"#, &["record 1", "height"]);
    folder.fails("build - --format coco", r#"[{"bbox": [1, 2, 3, 4, 5]}]"#, &["rotated"]);
}

#[test]
fn yolo_is_stretched_onto_the_grid() {
    let folder = Folder::new();
    assert_eq!(folder.ask(YOLO, "--format yolo --shape 4,4", ":,: :0.25,:0.5 0.5:,0.75:"), "4 2 2");
    std::fs::create_dir(folder.path("labels")).unwrap();
    for (name, text) in
        [("a.txt", YOLO), ("b.txt", ""), ("c.txt", YOLO), ("classes.txt", "person\n")]
    {
        folder.write(&format!("labels/{name}"), text);
    }
    folder.quiet("build labels --format yolo --shape 4,4 --where class=3 -o g.npz", "");
    assert_eq!(folder.ok("query g.npz :,:", ""), "4");
    folder.fails("build - --format yolo", "\n0 320 240 10 10\n", &["line 2", "fractions"]);
    folder.fails("build - --format yolo", "0 .1 .1 .2\n", &["4 fields"]);
}

#[test]
fn mot_counts_pixels_from_one() {
    let folder = Folder::new();
    assert_eq!(folder.ask(MOT, "--format mot", ":,: 0,:2 2:4,:3"), "8 2 6");
    assert_eq!(folder.ask(MOT, "--format mot --shape 9,9 --where score>0.5", ":,: 0,:2"), "2 2");
    assert_eq!(folder.ask(MOT, "--format mot --box frame,y+height,x+width", "2,:,:"), "6");
}

#[test]
fn bed_has_chromosomes_and_perhaps_values() {
    let folder = Folder::new();
    folder.quiet("build - --format bed -o g.npz", BED);
    assert_eq!(folder.ok("query g.npz chr1,: chr2,:", ""), "5 1");
    assert_eq!(folder.quiet("query g.npz --boxes - --format bed", BED), "5 1");
    assert_eq!(folder.ask(BED, "--format bed --value score --where strand=+", ":,:"), "35");

    let graph = "1\t0\t5\t0.5\n2\t3\t4\t-2\n";
    assert_eq!(
        folder.ask(format!("track type=bedGraph\n{graph}"), "--format bed", "1,: 2,:"),
        "2.5 -2"
    );
    assert_eq!(folder.ask(graph, "--format bed --value 4", ":,:"), "0.5");
    assert_eq!(folder.ask(graph, "--format bed --box 1,2:3", ":,:"), "6");
    folder.write("named.bed", graph);
    folder.fails("build named.bed --format bed", "", &["--value 4", "--box 1,2:3"]);
}

#[test]
fn a_file_that_is_plainly_of_a_format_gets_the_suggestion() {
    for (file, format) in
        [(COCO, "coco"), (RESULTS, "coco"), (YOLO, "yolo"), (MOT, "mot"), (BED, "bed")]
    {
        Folder::new().fails("build -", file, &[&format!("--format {format}")]);
    }
}

#[test]
fn the_features_of_geojson_are_its_records() {
    let folder = Folder::new();
    let features = r#"[{"type":"Feature","bbox":[0,0,1,1]},{"type":"Feature","bbox":[3,3,4,4]}]"#;
    let json = format!(r#"{{"bbox":[0,0,4,4],"features":{features},"type":"FeatureCollection"}}"#);
    assert_eq!(folder.ask(&json, "--box bbox[1]:bbox[3],bbox[0]:bbox[2]", ":,:"), "2");
    assert_eq!(folder.ask(&json, "--box features[1].bbox[0]", "3"), "1");
    folder.fails("build -", &json, &["bbox[3]"]);
}

#[test]
fn cocos_ids_match_by_value() {
    let folder = Folder::new();
    let json = r#"{"images":[{"id":5.0,"file_name":"a","height":4,"width":4}],
        "categories":[{"id":1,"name":"cat"}],"annotations":[
        {"image_id":5,"category_id":1,"bbox":[0,0,1,1]},{"image_id":5.0,"category_id":1.0,"bbox":[0,0,1,1]}]}"#;
    let options = "--format coco --where category=cat --where file_name=a";
    assert_eq!(folder.ask(json, options, ":,:"), "2");
    let by_id = "--format coco --box category_id,x+width --labels category_id";
    assert_eq!(folder.ask(json, by_id, "1,:"), "2");
}

#[test]
fn a_yolo_trackers_id_is_no_score() {
    let (folder, build) = (Folder::new(), "build - --format yolo --shape 10,10");
    let (id_only, both) = ("0 0.5 0.5 0.2 0.2 7\n", "0 0.5 0.5 0.2 0.2 0.25 7\n");
    folder.fails(&format!("{build} --value score"), id_only, &["line 1", "track's id"]);
    folder.quiet(build, id_only);
    assert_eq!(folder.ask(id_only, "--format yolo --shape 10,10 --where id=7", ":,:"), "4");
    assert_eq!(
        folder.ask(both, "--format yolo --shape 10,10 --value score --where id=7", ":,:"),
        "1"
    );
    // A polygon of three points has as many fields.
    assert_eq!(folder.ask("0 0 0 0.2 0 0 0.2\n", "--format yolo --shape 10,10", ":,:"), "3");
    folder.fails(build, "0 0.5 0.5 0.2 0.2 0.9 7.5\n", &["id: \"7.5\""]);

    std::fs::create_dir(folder.path("labels")).unwrap();
    folder.write("labels/a.txt", both);
    folder.write("labels/._a.txt", b"\0\x05\x16\x07\0\x02\0\0Mac OS X");
    folder.says("build labels --format yolo --shape 10,10", "", &["cells: 4"]);
}

#[test]
fn yolos_rounded_edges_are_on_the_edges_of_pixels() {
    let (folder, mut rng) = (Folder::new(), fastrand::Rng::with_seed(70));
    for decimals in [4, 5, 6, 9] {
        let (mut labels, mut pixels) = (String::new(), 0);
        for _ in 0..300 {
            let [(x, width), (y, height)] = [1920, 1080].map(|len| {
                let size = rng.u32(1..200);
                (f64::from(rng.u32(..=len - size)) + f64::from(size) / 2.0, f64::from(size))
            });
            pixels += (width * height) as u64;
            let numbers = [x / 1920.0, y / 1080.0, width / 1920.0, height / 1080.0];
            labels +=
                &format!("0 {}\n", numbers.map(|number| format!("{number:.decimals$}")).join(" "));
        }
        assert_eq!(
            folder.ask(labels, "--format yolo --shape 1080,1920", ":,:"),
            pixels.to_string()
        );
    }
    // Short numbers are exact, so this box does take parts of cells.
    assert_eq!(folder.ask("0 0.5 0.5 0.21 0.21", "--format yolo --shape 10,10", ":,:"), "16");
}
