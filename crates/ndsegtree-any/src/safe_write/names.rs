//! What a file's name says.

use std::path::{self, Path, PathBuf};
use std::{fs, io};

/// As many links as Linux follows.
const MOST_LINKS: usize = 40;

/// The one spelling of the file that writing to a path would make or replace. Links are followed,
/// even to a file that does not exist yet.
pub fn final_path(path: &Path) -> io::Result<PathBuf> {
    follow_links(path, |path| fs::canonicalize(path))
}

/// `canonicalize` fails for every path on Windows RAM disks and on some virtual drives. The absolute path then stands in.
fn follow_links(
    path: &Path,
    canonicalize: fn(&Path) -> io::Result<PathBuf>,
) -> io::Result<PathBuf> {
    let spelling_of = |absolute: &Path| {
        canonicalize(absolute).or_else(|_| fs::metadata(absolute).map(|_| absolute.to_owned()))
    };
    let mut path = path::absolute(path)?;
    for _ in 0..MOST_LINKS {
        let names_folder = path.to_string_lossy().ends_with(path::is_separator);
        let (Some(folder), Some(name), false) = (path.parent(), path.file_name(), names_folder)
        else {
            return spelling_of(&path);
        };
        match fs::read_link(&path) {
            Ok(link) => path = folder.join(link),
            Err(_) => return canonicalize(&path).or_else(|_| Ok(spelling_of(folder)?.join(name))),
        }
    }
    Err(io::Error::other("its links go round in a circle"))
}

const FORMATS: [(&str, &str); 10] = [
    ("a picture", "png jpg jpeg gif bmp webp avif svg pdf tif tiff geotiff ppm pgm exr"),
    ("a text table", "csv tsv tab psv txt bed bedpe bedgraph bg bg2 pairs wig gff gtf vcf asc xyz"),
    ("a binary table", "parquet pq arrow feather orc avro xlsx xlsm xls ods sqlite dbf"),
    ("structured text", "json jsonl ndjson geojson xml kml gpx html htm yaml yml toml md"),
    ("an array", "npy h5 hdf5 hdf nc zarr mat fits pkl pickle pt safetensors rds rdata nii"),
    ("a map", "shp gpkg kmz mbtiles grib vrt"),
    ("a genome track", "cool mcool scool hic bw bigwig bb bigbed bdg bed6 bed12 gff3 tdf d4"),
    ("a list of peaks", "narrowpeak broadpeak gappedpeak interval_list"),
    ("a file of sequences", "bam sam cram bcf fa fasta fna fq fastq 2bit bai tbi csi fai"),
    ("an archive", "gz bgz bz2 xz zst lz4 tar tgz 7z"),
];

/// What other programs would take a file of this name for, if not for a saved grid.
///
/// ```
/// use std::path::Path;
/// use ndsegtree_any::other_format;
/// assert_eq!(other_format(Path::new("map.TIF")), Some("a picture"));
/// assert_eq!(other_format(Path::new("map.npz")), None);
/// ```
pub fn other_format(path: &Path) -> Option<&'static str> {
    let extension = path.extension()?;
    let has_it = |known: &str| known.split(' ').any(|name| extension.eq_ignore_ascii_case(name));
    FORMATS.into_iter().find(|(_, known)| has_it(known)).map(|(format, _)| format)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_drive_that_cannot_canonicalize_has_absolute_paths() -> io::Result<()> {
        let on_such_drive =
            |path: &Path| follow_links(path, |_| Err(io::Error::other("incorrect function")));
        let folder = tempfile::tempdir()?;
        let [old, new, lost] =
            ["old.npz", "new.npz", "lost/new.npz"].map(|name| folder.path().join(name));
        fs::write(&old, "")?;
        assert_eq!(on_such_drive(&old)?, old);
        assert_eq!(on_such_drive(&new)?, new);
        assert_eq!(on_such_drive(&lost).unwrap_err().kind(), io::ErrorKind::NotFound);
        #[cfg(unix)]
        {
            std::os::unix::fs::symlink("old.npz", &new)?;
            assert_eq!(on_such_drive(&new)?, old);
        }
        Ok(())
    }
}
