//! `serde` support. Trees are written as their cells or boxes, never as their layout.

use std::ops::Range;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use crate::algebra::Modulus;
use crate::op::Operation;
use crate::trees::{SegTree, SparseTree};

#[derive(Serialize, Deserialize)]
struct SerialCells<O, T> {
    op: O,
    shape: Vec<usize>,
    cells: Vec<T>,
}

#[derive(Serialize, Deserialize)]
struct SerialBoxes<O, T> {
    op: O,
    shape: Vec<usize>,
    boxes: Vec<(Vec<Range<usize>>, T)>,
}

impl<O: Operation<Value: Serialize> + Serialize, const D: usize> Serialize for SegTree<O, D> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let cells = self.try_to_vec().map_err(ser::Error::custom)?;
        SerialCells { op: self.op(), shape: self.shape().to_vec(), cells }.serialize(serializer)
    }
}

impl<'de, O, const D: usize> Deserialize<'de> for SegTree<O, D>
where
    O: Operation<Value: Deserialize<'de>> + Deserialize<'de>,
{
    fn deserialize<S: Deserializer<'de>>(deserializer: S) -> Result<Self, S::Error> {
        let SerialCells { op, shape, cells } = SerialCells::deserialize(deserializer)?;
        Self::from_vec_with_op(op, shape, cells).map_err(de::Error::custom)
    }
}

impl<O: Operation<Value: Serialize> + Serialize, const D: usize> Serialize for SparseTree<O, D> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        SerialBoxes { op: self.op(), shape: self.shape().to_vec(), boxes: self.boxes().collect() }
            .serialize(serializer)
    }
}

impl<'de, O, const D: usize> Deserialize<'de> for SparseTree<O, D>
where
    O: Operation<Value: Deserialize<'de>> + Deserialize<'de>,
{
    fn deserialize<S: Deserializer<'de>>(deserializer: S) -> Result<Self, S::Error> {
        let SerialBoxes { op, shape, boxes } = SerialBoxes::deserialize(deserializer)?;
        let mut grid = Self::with_op(op, shape).map_err(de::Error::custom)?;
        grid.try_update_many(&boxes).map_err(de::Error::custom)?;
        Ok(grid)
    }
}

impl Serialize for Modulus {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u64(self.get())
    }
}

impl<'de> Deserialize<'de> for Modulus {
    fn deserialize<S: Deserializer<'de>>(deserializer: S) -> Result<Self, S::Error> {
        Self::new(u64::deserialize(deserializer)?).map_err(de::Error::custom)
    }
}
