//! From coordinates to cells.

use ndsegtree::axis::{Axis, AxisError, End, Point, Scale, time};

#[test]
fn a_range_takes_each_cell_that_its_interior_touches() {
    let tenths = Axis::new(Scale::Extent { lo: 0.0, hi: 1.0 }, Some(10));
    let point = |hundredths: i128| Point::Real(hundredths as f64 / 100.0);
    for (lo, hi) in (0..100).flat_map(|lo| (lo + 1..=100).map(move |hi| (lo, hi))) {
        let cells = tenths.cells(Some(point(lo)), Some(End::Before(point(hi))));
        assert_eq!(cells, Ok(lo / 10..(hi + 9) / 10));
    }
}

#[test]
fn a_date_takes_its_whole_day() {
    let moment = |text| time::parse(text, None).unwrap();
    let hours =
        Axis::new(Scale::Time { start: moment("2025-01-01").seconds, step: 3600 }, Some(30));
    let cells = hours.cells(Some(Point::Time(moment("2025-01-02"))), Some(End::Same)).unwrap();
    assert_eq!(cells, 24..48);
    assert_eq!((hours.fit(&cells).ends, hours.fit(&cells).cut), ([24, 30], true));
    assert_eq!(hours.label_of_cell(25), "2025-01-02T01:00");
}

#[test]
fn bad_coordinates_are_named() {
    let indices = Axis::new(Scale::Index, Some(9));
    assert_eq!(indices.point(1.5.into(), 0), Err(AxisError::NotWhole(1.5.into())));
    assert_eq!(indices.cells(Some(Point::Real(1.0)), None), Err(AxisError::WrongKind));
    let backwards = indices.cells(Some(Point::Index(3)), Some(End::Before(Point::Index(2))));
    assert_eq!(backwards, Err(AxisError::Reversed));
}
