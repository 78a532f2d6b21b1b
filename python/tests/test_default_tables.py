"""A table is read as its writer meant it, or is refused."""

import decimal
import gzip
import json
import re
import zipfile

import openpyxl
import pandas as pd
import pytest

import ndsegtree

BY_VALUE = "build t.csv --box a:b --value v -o g.npz"


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("a,b,v / 0,1,900 / 1,2,1,200", "--ragged"),
        ('n,a,b,v / p,0,1,1 / ",1,2,1 / q,2,3,1 / ",3,4,1', "--quotes no"),
        ("0,1,5 / a,b,v / 1,2,7", "above the header"),
        ("n,a,b,v / Total,0,2,5 / p,0,1,2 / q,1,2,3", "--totals"),
        ("n,a,b,v / BP,0,1,1 / Eni,1,2,1 / Total,2,3,2 / Shell,3,4,1", "--totals"),
    ],
)
def test_a_doubtful_row_is_refused(shell, table, cause):
    shell.write("t.csv", table)
    shell.refuses(f"{BY_VALUE} --skip-bad-rows", cause)
    with pytest.raises(ValueError):
        ndsegtree.build("t.csv", "a:b", "v")


def test_a_client_is_no_total(shell):
    rows = "Acme,0,1,1 / Birch,1,2,1 / Total Fitness,2,3,2 / Cedar,3,4,1"
    for total in ["", " / Total,,,5"]:
        shell.write("t.csv", f"client,a,b,v / {rows}{total}")
        assert ndsegtree.build("t.csv", "a:b", "v").sum() == 5
    shell(BY_VALUE)
    shell.write("w.csv", "name,a,b / p,0,1 / q,1,3 / all,0,4")
    assert shell("query g.npz --boxes w.csv --box a:b") == "1 3 5"


def test_labels_that_look_the_same_are_one(shell):
    names = ["Caf\u00e9 Nord", "Cafe\u0301 Nord", "Caf\u00e9\u00a0Nord"]
    shell.write("t.csv", " / ".join(["k,a", *(f"{name},0" for name in names)]))
    shell(f"build t.csv --box k,a --labels k --where 'k={names[1]}' -o g.npz")
    grid = ndsegtree.build({"k": names, "a": [0] * 3}, "k,a", labels="k")
    assert grid.axes[0].labels == (names[0],)
    for name in names:
        assert shell(f"query g.npz '{name},:'") == "3" and grid.loc[name].sum() == 3


def test_text_that_is_not_utf8_matters_only_where_it_is_used(shell):
    shell.write("t.csv", "k,a,b\nМир,0,1\nДом,1,3\n".encode("cp1251"))
    shell.write("t.json", '[{"k": "Мир", "a": 0, "b": 3}]'.encode("cp1251"))
    for name in ["t.csv", "t.json"]:
        assert ndsegtree.build(name, "a:b").sum() == 3
        shell.refuses(f"build {name} --box k,a:b --labels k --skip-bad-rows", "--encoding")
        shell.refuses(f"build {name} --box a:b --where k=Мир", "--encoding")
        grid = ndsegtree.build(name, "k,a:b", labels="k", encoding="windows-1251")
        assert grid.axes[0].labels[0] == "Мир"
    shell.write("t.csv", "a,b,v\n0,1,£5\n1,2,3\n".encode("cp1252"))
    shell.refuses(f"{BY_VALUE} --skip-bad-rows", "--encoding")


def test_a_frames_integers_are_exact():
    wide = {"a": [0], "b": [3 * 10**9], "v": [4 * 10**9]}
    for table in [wide, pd.DataFrame(wide), pd.DataFrame(wide, dtype="uint64")]:
        assert ndsegtree.build(table, "a:b", "v").sum() == 12 * 10**18
    assert ndsegtree.build({"a": [0, 1], "v": [2**62] * 2}, "a", "v").sum() == 2**63
    for value in [decimal.Decimal(2**53 + 1), decimal.Decimal(f"{2**53 + 1}.00")]:
        assert int(ndsegtree.build({"a": [0], "v": [value]}, "a", "v").sum()) == 2**53 + 1
        with pytest.raises(ValueError, match="float64"):
            ndsegtree.build({"a": [0, 1], "v": [value, decimal.Decimal("0.5")]}, "a", "v")


def test_a_users_text_is_quoted_as_it_is(shell):
    text = "see --clip"
    shell.write(f"{text}.csv", "a,b / 3,1")
    labelled = ndsegtree.build({"k": [text], "a": [0]}, "k,a", labels="k")
    for call in [
        lambda: ndsegtree.build({"a": [text], "b": ["3"]}, "a:b"),
        lambda: ndsegtree.build({"a": ['5" ' + text], "b": ["3"]}, "a:b"),
        lambda: ndsegtree.build({text: [0.5]}, [text]),
        lambda: ndsegtree.build(f"{text}.csv", "a:b"),
        lambda: ndsegtree.query(labelled, {"k": ["other"], "a": [0]}, "k,a"),
    ]:
        with pytest.raises((TypeError, ValueError), match=re.escape(text)):
            call()


def test_each_row_has_one_line_of_answers(shell):
    grid = ndsegtree.build({"k": ["=1+1", "two\nlines"], "v": [1, 2]}, "k", "v", labels="k")
    grid.save("g.npz")
    status, out, _ = shell.run("query g.npz --op argmin,argmax :")
    assert (status, out) == (0, '\'=1+1\t"two\\nlines"\n')
    assert shell("find g.npz --size 1 --count 2") == '"two\\nlines" 2 \'=1+1 1'
    assert shell("""query g.npz "'=1+1" '"two\\nlines"'""") == "1 2"

    ndsegtree.array([5, 6]).save("g.npz")
    shell.write("w.csv", "a,b / 0,1 / , / x,1 / 1,2 / ,")
    status, out, _ = shell.run("query g.npz --boxes w.csv --box a:b --skip-bad-rows")
    assert out.splitlines() == ["5", "nan", "nan", "6", "nan"]


def test_parquet_and_feather_are_read_through_pyarrow(shell):
    frame = pd.DataFrame({"k": ["p", "q"], "a": [0, 1], "b": [2, 4]})
    frame.to_parquet("t.parquet")
    frame.to_parquet("u.pq")
    frame.to_parquet("parts.parquet", partition_cols="k")
    frame.to_feather("t.feather")
    for path in ["t.parquet", "parts.parquet", "t.feather"]:
        grid = ndsegtree.build(path, "k,a:b", labels="k")
        assert ndsegtree.query(grid, path, "k,a:b")["sum"].tolist() == [2, 3]
    assert ndsegtree.build(["t.parquet", "u.pq"], "a:b", where="k=q").sum() == 6


def rewritten_workbook(change):
    """A workbook of one box, each of whose parts has gone through a function."""
    book = openpyxl.Workbook()
    for row in [["k", "a", "b"], ["ward", 0, 3]]:
        book.active.append(row)
    book.save("plain.xlsx")
    with zipfile.ZipFile("plain.xlsx") as old, zipfile.ZipFile("t.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(*change(name, old.read(name).decode()))
    return "t.xlsx"


def test_workbooks_that_other_programs_write(shell):
    def with_cdata(name, xml):
        return name, xml.replace(">ward<", "><![CDATA[ward]]><")

    def renamed(name, xml):
        return name.replace("workbook.xml", "book2.xml"), xml.replace("workbook.xml", "book2.xml")

    for change in [with_cdata, renamed]:
        grid = ndsegtree.build(rewritten_workbook(change), "k,a:b", labels="k")
        assert grid.loc["ward"].sum() == 3

    # Each part's own header gets another time than the directory has for it.
    with open(rewritten_workbook(lambda *part: part), "r+b") as file:
        for member in zipfile.ZipFile(file).infolist():
            file.seek(member.header_offset + 10)
            file.write(b"\x21\x08\x21\x28")
    assert ndsegtree.build("t.xlsx", "a:b").sum() == 3


def test_the_sheet_that_has_the_columns_is_read(shell):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    for title, rows in [("Empty", []), ("July", [["a", "b"], [0, 3]])]:
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save("t.xlsx")
    assert ndsegtree.build("t.xlsx", "a:b").sum() == 3
    book.copy_worksheet(book["July"])["B2"] = 5
    book.save("t.xlsx")
    shell.refuses("build t.xlsx --box a:b", "July Copy", "--sheet")
    assert ndsegtree.build("t.xlsx", "a:b", sheet="July Copy").sum() == 5


def test_a_fourth_column_is_a_value_only_if_the_file_says_so(shell):
    graph = b"chr1\t0\t10\t1\nchr1\t5\t15\t2\n"
    for name in ["k.bed", "k.bed.bgz", "per-base.bed.gz", "k.txt", "-"]:
        shell.write(name, gzip.compress(graph) if name.endswith("gz") else graph)
        shell.refuses(f"build {name} --format bed", "--value 4", "--box 1,2:3", stdin=graph)
    for name in ["k.bedgraph", "k.bedGraph.bgz", "k.bg.gz"]:
        shell.write(name, gzip.compress(graph) if name.endswith("gz") else graph)
        assert ndsegtree.build(name, format="bed").sum() == 30
    shell.write("depth.bed", "chr1\t0\t10\t30 / chr1\t10\t20\t12 / chr1\t20\t30\t0")
    assert ndsegtree.build("depth.bed", value=4, format="bed").mean() == 14


def test_a_genomes_files_must_suit_each_other(shell):
    shell.write("pairs.txt", "chr1\t0\t10\tchr2\t5\t9")
    shell.refuses("build pairs.txt", "BEDPE")
    shell.refuses("build pairs.txt --format bed", "BEDPE")

    shell.write("r.bed", "chr1\t0\t10")
    shell.write("sizes.bed", "chr1\t0\t40 / chr2\t0\t60")
    shell("build r.bed --format bed --lengths sizes.bed -o g.npz")
    assert shell("query g.npz --op mean chr1,: :,:") == "0.25 0.1"
    shell.write("targets.bed", "chr1\t5\t40")
    shell.refuses("build r.bed --format bed --lengths targets.bed", "no whole chromosome")

    shell("build r.bed --format bed -o g.npz")
    for name, cause in [("1", '"chr1"'), ("NC_000001.11", "no name in the table matches")]:
        shell.write("targets.bed", f"{name}\t0\t10")
        status, out, err = shell.run("query g.npz --boxes targets.bed --format bed --op mean")
        assert (status, out) == (1, "") and cause in err
    shell.refuses("query g.npz 1,0:10", '"chr1"')
    with pytest.raises(KeyError, match="chr1"):
        ndsegtree.load("g.npz").loc["1", 0:10]


@pytest.mark.parametrize("options", ["--storage dense", "--storage sparse", "--op mean"])
def test_a_run_of_nan_is_one_line(shell, options):
    shell.write("k.bedgraph", "chr1\t0\t50000\tnan / chr1\t50000\t100000\tnan")
    status, _, _ = shell.run(f"build k.bedgraph --format bed {options} -o out.bedgraph")
    assert status == 0 and shell.lines("out.bedgraph") == ["chr1\t0\t100000\tNaN"]


def test_a_coco_box_ends_with_its_own_image(shell):
    images = [{"id": 1, "width": 10, "height": 10}, {"id": 2, "width": 50, "height": 50}]
    boxes = [[5, 5, 20, 20], [12, 12, 5, 5]]
    annotations = [{"image_id": 1, "bbox": bbox} for bbox in boxes]
    shell.write("t.json", json.dumps({"images": images, "annotations": annotations}))
    assert ndsegtree.build("t.json", format="coco").sum() == 25
    assert ndsegtree.build("t.json", format="coco", where="width>=20").sum() == 25
    assert ndsegtree.build("t.json", format="coco", shape=(4, 4)).sum() == 4


def test_mot_ground_truth_leaves_out_the_rows_that_are_flagged(shell):
    for rest in ["1,1.0", "-1,-1,-1"]:
        shell.write("gt.txt", f"1,1,1,1,2,2,1,{rest} / 1,2,1,1,9,9,0,{rest}")
        assert ndsegtree.build("gt.txt", format="mot").tolist() == [[1, 1], [1, 1]]
        assert ndsegtree.build("gt.txt", format="mot", where="score=0").sum() == 81
    shell.write("det.txt", "1,-1,1,1,2,2,0,-1,-1,-1 / 1,-1,1,1,2,2,1,-1,-1,-1")
    assert ndsegtree.build("det.txt", format="mot").sum() == 8


def test_a_folder_of_yolo_labels(shell):
    for name in ["train/a.txt", "val/a.txt", "val/deeper/b.TXT"]:
        shell.write(f"labels/{name}", "0 0.5 0.5 0.2 0.2")
    shell.write("labels/labels.txt", "person / traffic light / 3")
    shell.write("labels/train.txt", "images/train/a.jpg")
    assert ndsegtree.build("labels", format="yolo", shape=(10, 10)).sum() == 12
    shell.refuses("build labels/labels.txt --format yolo", "no row could be used")
    for line, cause in [("0 0.5 0.5 wide 0.2", 'width: "wide"'), ("0 0.5 0.5 0.2 48", "height")]:
        shell.write("bad.txt", line)
        shell.refuses("build bad.txt --format yolo", f"line 1: {cause}")
