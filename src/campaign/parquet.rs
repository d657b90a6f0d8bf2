//! Writing Parquet. Polars frames and compresses the pages; their cells are laid out here, since polars is built
//! unoptimised and would spend longer on a row than a quick controller does on a run.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use polars::prelude::*;
use polars_parquet::parquet::CowBuffer;
use polars_parquet::parquet::page::{DataPage, DataPageHeader, DataPageHeaderV1};
use polars_parquet::write::{
    CompressionOptions, Compressor, Descriptor, DynIter, DynStreamingIterator, Encoding, FallibleStreamingIterator,
    FileWriter, Page, Version, WriteOptions,
};

use crate::error::Result;
use crate::evidence::write_with;

/// What the numbers of a column stand for. NaN is an empty cell.
pub enum Cells {
    Whole,
    Real,
    /// Indices into these.
    Words(Vec<String>),
}

/// The column `name` is the number at `place` in each row.
pub struct TableColumn {
    pub name: String,
    pub place: usize,
    pub cells: Cells,
}

/// Each of `groups` holds rows of `width` little-endian `f64`.
pub fn write(
    path: &Path,
    columns: &[TableColumn],
    width: usize,
    groups: impl Iterator<Item = io::Result<Vec<u8>>>,
) -> Result<()> {
    let field = |column: &TableColumn| {
        let kind = match column.cells {
            Cells::Whole => ArrowDataType::Int64,
            Cells::Real => ArrowDataType::Float64,
            Cells::Words(_) => ArrowDataType::LargeUtf8,
        };
        ArrowField::new(column.name.as_str().into(), kind, true)
    };
    let (statistics, compression) = (StatisticsOptions::empty(), CompressionOptions::Snappy);
    let options = WriteOptions { statistics, compression, version: Version::V1, data_page_size: None };
    write_polars(path, |file| {
        let mut writer = FileWriter::try_new(file, columns.iter().map(field).collect(), options)?;
        for group in groups {
            let group = group?;
            let rows = group.len() / (8 * width);
            let pages = columns.iter().zip(writer.parquet_schema().columns()).map(|(column, schema)| {
                let cells = group.as_chunks::<8>().0.iter().skip(column.place).step_by(width);
                let page = page(cells.map(|cell| f64::from_le_bytes(*cell)), rows, &column.cells, &schema.descriptor);
                let compressed = Compressor::new(std::iter::once(Ok(page)), compression, Vec::new());
                Ok(DynStreamingIterator::new(compressed.map_err(PolarsError::from)))
            });
            let pages: Vec<_> = pages.collect();
            writer.write(rows as u64, DynIter::new(pages.into_iter()))?;
        }
        writer.end(None).map(drop)
    })
}

/// A data page: a bit a row for whether it has a value, as one bit-packed run, and then the values in plain encoding.
fn page(values: impl Iterator<Item = f64>, rows: usize, cells: &Cells, descriptor: &Descriptor) -> Page {
    let (mut bytes, mut run) = (vec![0; 4], rows.div_ceil(8) << 1 | 1);
    while run > 0 {
        bytes.push((run & 0x7f) as u8 | if run > 0x7f { 0x80 } else { 0 });
        run >>= 7;
    }
    let bits = bytes.len();
    bytes.resize(bits + rows.div_ceil(8), 0);
    let length = bytes.len() as u32 - 4;
    bytes[..4].copy_from_slice(&length.to_le_bytes());
    for (row, value) in values.enumerate().filter(|(_, value)| !value.is_nan()) {
        bytes[bits + row / 8] |= 1 << (row % 8);
        match cells {
            Cells::Whole => bytes.extend((value as i64).to_le_bytes()),
            Cells::Real => bytes.extend(value.to_le_bytes()),
            Cells::Words(words) => {
                bytes.extend((words[value as usize].len() as u32).to_le_bytes());
                bytes.extend(words[value as usize].as_bytes());
            }
        }
    }
    let header = DataPageHeader::V1(DataPageHeaderV1 {
        num_values: rows as i32,
        encoding: Encoding::Plain.into(),
        definition_level_encoding: Encoding::Rle.into(),
        repetition_level_encoding: Encoding::Rle.into(),
        statistics: None,
    });
    Page::Data(DataPage::new(header, CowBuffer::Owned(bytes), descriptor.clone(), rows))
}

/// One table from those in `parts`, which have the same columns.
pub fn join(parts: &[PathBuf], path: &Path) -> Result<()> {
    write_polars(path, |file| {
        let mut tables = parts.iter().map(|part| ParquetReader::new(File::open(part)?).finish());
        let first = tables.next().unwrap_or_else(|| Ok(DataFrame::empty()))?;
        let writer = ParquetWriter::new(file).with_compression(ParquetCompression::Snappy);
        let mut writer = writer.with_statistics(StatisticsOptions::empty()).batched(first.schema())?;
        writer.write_batch(&first)?;
        tables.try_for_each(|table| writer.write_batch(&table?))?;
        writer.finish().map(drop)
    })
}

fn write_polars(path: &Path, write: impl FnOnce(&mut dyn Write) -> PolarsResult<()>) -> Result<()> {
    write_with(path, |file| {
        write(file).map_err(|error| match error {
            PolarsError::IO { error, .. } => io::Error::new(error.kind(), error.to_string()),
            other => io::Error::other(other.to_string()),
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn polars_reads_back_what_was_written_and_joined() {
        let folder = tempfile::tempdir().unwrap();
        let [part, empty, whole] = ["part", "empty", "whole"].map(|name| folder.path().join(name));
        let kinds = [Cells::Whole, Cells::Real, Cells::Words(vec![String::new(), "größer".to_owned()])];
        let columns: Vec<_> =
            (0..).zip(kinds).map(|(place, cells)| TableColumn { name: format!("c{place}"), place, cells }).collect();
        let cell = |row: usize| (row % 7 != 3).then_some(row as f64);
        let row =
            |row: usize| [cell(row), cell(row + 1).map(|value| value / 3.0), cell(row + 2).map(|value| value % 2.0)];
        let group = |rows: std::ops::Range<usize>| {
            Ok(rows.flat_map(row).flat_map(|value| value.unwrap_or(f64::NAN).to_le_bytes()).collect())
        };
        write(&part, &columns, 3, [0..1001, 1001..1004].into_iter().map(group)).unwrap();
        write(&empty, &columns, 3, std::iter::empty()).unwrap();
        join(&[part.clone(), empty, part], &whole).unwrap();
        let table = ParquetReader::new(File::open(whole).unwrap()).finish().unwrap();
        assert_eq!(table.height(), 2008);
        for at in 0..2008 {
            let [whole, real, word] = row(at % 1004);
            assert_eq!(table["c0"].i64().unwrap().get(at), whole.map(|whole| whole as i64));
            assert_eq!(table["c1"].f64().unwrap().get(at), real);
            assert_eq!(table["c2"].str().unwrap().get(at), word.map(|word| ["", "größer"][word as usize]));
        }
    }
}
