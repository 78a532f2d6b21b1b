//! Heatmaps.

use crate::Folder;

/// The mean row and column, as fractions, of the pixels in the colour of the top of the bar.
fn place_of(folder: &Folder) -> (f64, f64) {
    let mut reader =
        png::Decoder::new(std::io::Cursor::new(folder.read("p.png"))).read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    let frame = reader.next_frame(&mut bytes).unwrap();
    let (colour, width) =
        (colorous::VIRIDIS.eval_continuous(1.0).into_array(), frame.width as usize);
    let found: Vec<_> = bytes
        .as_chunks()
        .0
        .iter()
        .zip(0..)
        .filter(|(pixel, _)| **pixel == colour)
        .map(|(_, at)| at)
        .collect();
    assert!(found.len() > 500);
    let mean = |part: &dyn Fn(usize) -> usize| {
        found.iter().map(|&at| part(at) as f64).sum::<f64>() / found.len() as f64
    };
    (mean(&|at| at / width) / f64::from(frame.height), mean(&|at| at % width) / width as f64)
}

#[test]
fn row_zero_is_at_the_top_but_north_is_up() {
    let folder = Folder::new();
    folder.ok("build - --box 1:2,3:4 --shape 10,10 --png p.png", "0,2,0,2");
    let (row, column) = place_of(&folder);
    assert!(row < 0.3 && column < 0.3);
    folder.ok("build - --box 1:2,3:4 --shape 10,10 --extent 0:10,0:10 --png p.png", "0,2,0,2");
    let (row, column) = place_of(&folder);
    assert!(row > 0.7 && column < 0.3);
}

#[test]
fn a_sparse_grid_draws_as_the_dense_one_does() {
    let folder = Folder::new();
    let draw = |storage: &str, view: &str| {
        folder.ok(
            &format!("build - --box 1:2,3:4 --value 5 --storage {storage} -o g.npz"),
            "3,700,10,333,4\n250,999,100,901,1000\n",
        );
        folder.ok(&format!("render g.npz -o p.png {view}"), "");
        folder.read("p.png")
    };
    for view in ["", "--log --size 70,90", "--window 200:300,5:500 --size 33,200 --range 0:10"] {
        assert!(draw("dense", view) == draw("sparse", view), "{view}");
    }
    folder.ok(
        "build - --box 1:2,3:4 --shape 4e18,4e18 --png p.png --window 0:1e12,0:1e12",
        "8e11,2e12,0,2e11",
    );
    let (row, column) = place_of(&folder);
    assert!(row > 0.7 && column < 0.3);
}

#[test]
fn more_axes_need_a_slice_or_an_aggregate() {
    let folder = Folder::new();
    folder.ok("build - --box t,y,x --value v -o g.npz", "t,y,x,v\n0,0,0,5\n1,3,3,4\n2,3,3,4\n");
    folder.fails("render g.npz -o p.png", "", &["--slice", "--along"]);
    for (view, top) in [
        ("--slice t=0", true),
        ("--window 1,:,:", false),
        ("--along 0", false),
        ("--along t --op max", true),
    ] {
        folder.ok(&format!("render g.npz -o p.png {view}"), "");
        assert_eq!(place_of(&folder).0 < 0.5, top, "{view}");
    }
    folder.fails("render g.npz -o p.png --slice z=0", "", &["no axis \"z\"", "0 t, 1 y, 2 x"]);
    folder.fails("render g.npz -o p.png --slice t=3", "", &["outside"]);
}

#[test]
fn odd_grids_still_draw() {
    let folder = Folder::new();
    for (table, options) in [
        ("a,b\n", "--box a,b --shape 5,5"),
        ("a,b\n", "--box a,b --shape 0,5"),
        ("a,b\n", "--box a,b --shape 5,5 --op min --log"),
        ("0,nan\n1,inf\n2,-1e308\n3,1e308", "--box 1 --value 2"),
        ("0,5e-324", "--box 1,1 --value 2 --log --size 1,1"),
        ("0,5000,3", "--box 1:2 --value 3 --op product"),
        ("0,4e18,1e9", "--box 1:2,1:2 --value 3"),
        ("2024-01-01,2031-01-01", "--box 1:2 --time 0=90m"),
    ] {
        folder.ok(&format!("build - {options} --png p.png"), table);
        assert!(png::Decoder::new(std::io::Cursor::new(folder.read("p.png"))).read_info().is_ok());
        std::fs::remove_file(folder.path("p.png")).unwrap();
    }
}

fn pixels(folder: &Folder) -> Vec<[u8; 3]> {
    let mut reader =
        png::Decoder::new(std::io::Cursor::new(folder.read("p.png"))).read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut bytes).unwrap();
    bytes.as_chunks().0.to_vec()
}

/// The share of the picture that has a colour.
fn share_of(folder: &Folder, colour: [u8; 3]) -> f64 {
    let pixels = pixels(folder);
    pixels.iter().filter(|&&pixel| pixel == colour).count() as f64 / pixels.len() as f64
}

#[test]
fn an_image_has_its_top_row_on_top_unless_told_otherwise() {
    let folder = Folder::new();
    folder.ok("build - --format yolo -o g.npz", "0 0.1 0.1 0.2 0.2");
    for (view, is_on_top) in [("", true), ("--origin lower", false), ("--origin upper", true)] {
        folder.ok(&format!("render g.npz -o p.png {view}"), "");
        assert_eq!(place_of(&folder).0 < 0.5, is_on_top, "{view}");
    }
    folder.ok("build - --box 1:2,3:4 --shape 10,10 --extent 10:0,0:10 --png p.png", "8,10,0,2");
    assert!(place_of(&folder).0 < 0.3);
}

#[test]
fn numbers_far_from_zero_fill_the_frame() {
    let folder = Folder::new();
    folder.ok("build - --box 1:2,3:4 --png p.png", "101,131,0,30");
    assert!(share_of(&folder, colorous::VIRIDIS.eval_continuous(1.0).into_array()) > 0.6);
}

#[test]
fn a_signed_grid_has_zero_in_the_middle_of_its_scale() {
    let (folder, line) = (Folder::new(), "build - --box 1,2 --value 3 --shape 2,2 --png p.png");
    folder.ok(line, "0,0,-1\n1,1,40");
    assert!(share_of(&folder, colorous::RED_BLUE.eval_continuous(0.5).into_array()) > 0.3);
    folder.ok(&format!("{line} --colormap magma_r"), "0,0,1\n1,1,40");
    assert!(share_of(&folder, colorous::MAGMA.eval_continuous(0.0).into_array()) > 0.15);
    folder.fails(&format!("{line} --colormap jet"), "", &["viridis"]);
}

#[test]
fn one_axis_is_a_chart_and_titles_are_drawn() {
    let (folder, mut seen) = (Folder::new(), vec![]);
    for text in ["", "--title 病床", "--title 病院", "--xlabel Час", "--ylabel أسرة"] {
        folder.ok(&format!("build - --box 1:2 --shape 90 --png p.png {text}"), "10,11");
        assert!(share_of(&folder, [255; 3]) > 0.9 && !seen.contains(&pixels(&folder)), "{text}");
        seen.push(pixels(&folder));
    }
}

#[test]
fn a_charts_band_reaches_a_spike_however_long_the_axis() {
    let folder = Folder::new();
    // The first and the last row of the band's colour, on a scale that does not change.
    let rows_of_band = |options: &str| {
        let build = format!("build - --box 1 --value 2 --range -150:150 --png p.png {options}");
        folder.ok(&build, "3000,100\n3001,-100\n");
        let mut reader =
            png::Decoder::new(std::io::Cursor::new(folder.read("p.png"))).read_info().unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        let width = reader.next_frame(&mut bytes).unwrap().width as usize;
        let is_band = |pixel: &[u8; 3]| *pixel == [188, 209, 230];
        let pixels = bytes.as_chunks().0;
        [pixels.iter().position(is_band), pixels.iter().rposition(is_band)]
            .map(|at| at.unwrap() / width)
    };
    let expected = rows_of_band("--shape 100000");
    for options in ["1500000", "100000000 --storage sparse", "1500000 --op max"] {
        assert_eq!(rows_of_band(&format!("--shape {options}")), expected, "{options}");
    }
}
