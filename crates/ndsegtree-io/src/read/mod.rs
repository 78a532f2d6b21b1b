//! Reading files. A table of any kind becomes typed columns, and a raster becomes cells.

mod bed;
mod coco;
mod detections;
pub mod files;
pub mod geometry;
mod geometry_column;
pub mod grids;
pub(crate) mod images;
pub mod input;
mod json;
pub mod lengths;
pub(crate) mod lines;
mod loose;
pub mod open;
pub(crate) mod paths;
pub mod raster;
mod request;
mod segmentation;
pub mod shapefile;
mod signatures;
mod suggest;
mod workbook;
mod yolo;
mod yolo_poses;

pub use request::Request;
