//! Tells YOLO's poses from its polygons. Both are a class and a run of fractions, and no file says which it holds.
//! A pose's first four numbers are the centre and the size of a box, and the rest are keypoints that fill that box.

/// With fewer keypoints, a rotated box or a small polygon could pass for a pose.
const LEAST_KEYPOINTS: usize = 4;
/// How far from the centre a keypoint may lie, as a share of the box's size. A detector's may be a little outside the box.
const REACH: f64 = 0.6;
/// The share of each side of the box that the keypoints must span.
const LEAST_SPAN: f64 = 0.4;
/// A file of poses has at most this many lines for each that can be told to be one.
const MOST_LINES_PER_POSE: usize = 4;
/// The third number of a keypoint in a file of labels: it is absent, hidden or visible.
const FLAGS: [f64; 3] = [0.0, 1.0, 2.0];

/// Whether some numbers, which follow a line's class, read as a box and its keypoints.
fn is_pose(numbers: &[f64], numbers_in_keypoint: usize) -> bool {
    let Some((&[x, y, width, height], rest)) = numbers.split_first_chunk() else { return false };
    let (centre, size) = ([x, y], [width, height]);
    let is_in_box =
        |point: &[f64]| (0..2).all(|axis| (point[axis] - centre[axis]).abs() <= REACH * size[axis]);
    // A keypoint that is absent lies at the origin.
    let keypoints =
        rest.chunks_exact(numbers_in_keypoint).filter(|keypoint| keypoint[..2] != [0.0; 2]);
    let span = |axis: usize| {
        let places = keypoints.clone().map(|keypoint| keypoint[axis]);
        places.clone().fold(f64::MIN, f64::max) - places.fold(f64::MAX, f64::min)
    };
    let keypoints_fill_box = keypoints.clone().count() >= LEAST_KEYPOINTS
        && keypoints.clone().all(is_in_box)
        && (0..2).all(|axis| span(axis) >= LEAST_SPAN * size[axis]);
    let has_flags =
        keypoints.clone().all(|keypoint| keypoint.get(2).is_some_and(|flag| FLAGS.contains(flag)));
    // In a polygon, the numbers of the size are the second vertex, which lies near the others.
    let is_second_vertex_far = (0..2).any(|axis| (size[axis] - centre[axis]).abs() > size[axis]);
    keypoints_fill_box && (has_flags || is_second_vertex_far)
}

/// What a file's long lines show of whether they are poses.
#[derive(Default)]
pub struct PoseEvidence {
    lines: usize,
    poses: usize,
    field_count: usize,
    has_uneven_lines: bool,
}

impl PoseEvidence {
    pub fn include(&mut self, fields: &[&str]) {
        self.has_uneven_lines |= self.lines > 0 && fields.len() != self.field_count;
        if self.has_uneven_lines {
            return;
        }
        let numbers: Vec<f64> = fields[1..].iter().map_while(|field| field.parse().ok()).collect();
        self.poses += usize::from(is_pose(&numbers, 2) || is_pose(&numbers, 3));
        self.lines += 1;
        self.field_count = fields.len();
    }

    /// Every pose of a file has the same number of keypoints, though some may have too few in sight to tell by.
    pub fn shows_poses(&self) -> bool {
        !self.has_uneven_lines && self.poses > 0 && MOST_LINES_PER_POSE * self.poses >= self.lines
    }
}
