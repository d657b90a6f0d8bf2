//! Parquet, one row group and only the wanted columns at a time. The decoder is called directly,
//! since polars's data frames need further features for time stamps and small integers.

use std::fs::File;
use std::io::{Cursor, Read, Seek, SeekFrom};
use std::path::Path;

use polars::polars_compute::cast::{CastOptionsImpl, cast};
use polars::polars_utils::float16::pf16;
use polars_arrow::array::{Array, BinaryViewArray, FixedSizeBinaryArray, PrimitiveArray, Utf8ViewArray, get_display};
use polars_arrow::datatypes::{ArrowDataType, Field, TimeUnit};
use polars_arrow::types::NativeType;
use polars_parquet::parquet::schema::types::{PrimitiveConvertedType, PrimitiveLogicalType};
use polars_parquet::read::{
    BasicDecompressor, FileMetadata, PageReader, RowGroupMetadata, column_iter_to_arrays, infer_schema, read_metadata,
};

use super::decoder::decoding;
use super::row::{COLUMN_LIMIT, Row, Visitor, too_wide};
use crate::error::{Error, Result};
use crate::recording::cell::{Cell, Kind, widen};
use crate::recording::file_format::damaged;
use crate::recording::heading::Heading;
use crate::trace::STEP_LIMIT;

const WHAT: &str = "Parquet";

pub struct Parquet {
    metadata: FileMetadata,
    fields: Vec<Field>,
}

/// One column of one row group. A missing number is NaN.
enum Cells {
    Unread,
    Numbers(Vec<f64>),
    Microseconds(Vec<Option<i64>>),
    Text(Vec<String>),
    /// Of a type that is not decoded. That matters only if the column is used.
    Unsupported(String),
}

impl Cells {
    fn get(&self, row: usize) -> Cell<'_> {
        match self {
            Self::Numbers(numbers) if !numbers[row].is_nan() => Cell::Number(numbers[row]),
            Self::Microseconds(times) => times[row].map_or(Cell::Text(""), Cell::Microseconds),
            Self::Text(texts) => Cell::Text(&texts[row]),
            Self::Unsupported(name) => Cell::Text(name),
            Self::Numbers(_) | Self::Unread => Cell::Text(""),
        }
    }
}

impl Parquet {
    pub fn open(path: &Path) -> Result<Self> {
        let mut file = File::open(path).map_err(|error| Error::io("read", path, &error))?;
        decoding(WHAT, || {
            let metadata = read_metadata(&mut file).map_err(|error| damaged(WHAT, error))?;
            let schema = infer_schema(&metadata).map_err(|error| damaged(WHAT, error))?;
            let fields: Vec<Field> = schema
                .iter_values()
                .filter(|field| !field.dtype.is_nested() || is_dictionary(field))
                .cloned()
                .collect();
            if fields.len() > COLUMN_LIMIT { Err(too_wide()) } else { Ok(Self { metadata, fields }) }
        })
    }

    /// A column's unit is in its metadata.
    pub fn headings(&self) -> Vec<Heading> {
        let heading = |(index, field): (usize, &Field)| {
            let mut entries = field.metadata.iter().flat_map(|entries| entries.iter());
            let unit = entries.find(|(key, _)| ["unit", "units"].contains(&key.to_lowercase().as_str()));
            let unit = unit.map_or("", |(_, unit)| unit.as_str());
            Heading::new(index + 1, &field.name, Vec::new(), unit, kind_of(&field.dtype))
        };
        self.fields.iter().enumerate().map(heading).collect()
    }

    /// The names count as line 1, so a row has the number that it would have in CSV.
    pub fn scan(&self, path: &Path, columns: Option<&[usize]>, visit: Visitor) -> Result<()> {
        let mut file = File::open(path).map_err(|error| Error::io("read", path, &error))?;
        let mut row = Row::default();
        row.start(1);
        self.fields.iter().for_each(|field| row.push(Cell::Text(&field.name)));
        if !visit(&row)? {
            return Ok(());
        }
        let width = columns.map_or(self.fields.len(), |columns| columns.iter().max().map_or(0, |last| last + 1));
        for group in &self.metadata.row_groups {
            if group.num_rows() > 2 * STEP_LIMIT {
                return Err(damaged(WHAT, "a row group is too large"));
            }
            let read = self.fields[..width].iter().enumerate().map(|(column, field)| {
                match columns.is_none_or(|columns| columns.contains(&column)) {
                    true => decoding(WHAT, || read_cells(&mut file, group, field)),
                    false => Ok(Cells::Unread),
                }
            });
            let cells = read.collect::<Result<Vec<Cells>>>()?;
            for index in 0..group.num_rows() {
                row.start(row.line + 1);
                cells.iter().for_each(|column| row.push(column.get(index)));
                if !visit(&row)? {
                    return Ok(());
                }
            }
        }
        Ok(())
    }
}

fn is_dictionary(field: &Field) -> bool {
    matches!(field.dtype, ArrowDataType::Dictionary(..))
}

fn kind_of(dtype: &ArrowDataType) -> Kind {
    match dtype {
        _ if time_unit(dtype).is_some() => Kind::Stamp,
        ArrowDataType::Dictionary(_, values, _) => kind_of(values),
        ArrowDataType::Boolean | ArrowDataType::Decimal(..) | ArrowDataType::Float16 => Kind::Number,
        ArrowDataType::Null => Kind::Empty,
        _ if dtype.is_numeric() => Kind::Number,
        _ => Kind::Text,
    }
}

fn time_unit(dtype: &ArrowDataType) -> Option<TimeUnit> {
    use ArrowDataType::{Duration, Time32, Time64, Timestamp};
    let (Timestamp(unit, _) | Duration(unit) | Time32(unit) | Time64(unit)) = dtype else { return None };
    Some(*unit)
}

fn read_cells(file: &mut File, group: &RowGroupMetadata, field: &Field) -> Result<Cells> {
    let chunk = group.columns_under_root_iter(&field.name).and_then(|mut chunks| chunks.next());
    let chunk = chunk.ok_or_else(|| damaged(WHAT, format!("the column `{}` has no data", field.name)))?;
    let (span, mut bytes) = (chunk.byte_range(), Vec::new());
    let read =
        file.seek(SeekFrom::Start(span.start)).and_then(|_| file.take(span.end - span.start).read_to_end(&mut bytes));
    read.map_err(|error| damaged(WHAT, error))?;
    let pages =
        BasicDecompressor::new(PageReader::new(Cursor::new(bytes.into()), chunk, Vec::new(), 1 << 30), Vec::new());
    let stored = &chunk.descriptor().descriptor.primitive_type;
    let plain = match &field.dtype {
        ArrowDataType::Dictionary(_, values, _) => {
            Field::new(field.name.clone(), (**values).clone(), field.is_nullable)
        }
        _ => field.clone(),
    };
    let (arrays, _) =
        column_iter_to_arrays(vec![pages], vec![stored], plain, None).map_err(|error| damaged(WHAT, error))?;
    if arrays.iter().map(|array| array.len()).sum::<usize>() != group.num_rows() {
        return Err(damaged(WHAT, format!("the column `{}` lacks rows", field.name)));
    }
    // Parquet has no time of day in seconds. pyarrow stores milliseconds, but still calls them seconds.
    let is_time_of_day = matches!(stored.logical_type, Some(PrimitiveLogicalType::Time { .. }))
        || stored.converted_type == Some(PrimitiveConvertedType::TimeMillis);
    let unit = time_unit(&field.dtype).map(|unit| match unit {
        TimeUnit::Second if is_time_of_day => TimeUnit::Millisecond,
        unit => unit,
    });
    let arrays = arrays.iter().map(|array| array.as_ref());
    let cells = match (unit, kind_of(&field.dtype)) {
        (Some(unit), _) => joined(arrays.map(|array| as_microseconds(array, unit))).map(Cells::Microseconds),
        (None, Kind::Number) => joined(arrays.map(as_numbers)).map(Cells::Numbers),
        _ => Some(Cells::Text(arrays.flat_map(as_texts).collect())),
    };
    Ok(cells.unwrap_or_else(|| Cells::Unsupported(format!("{:?}", field.dtype))))
}

fn joined<T>(parts: impl Iterator<Item = Option<Vec<T>>>) -> Option<Vec<T>> {
    Some(parts.collect::<Option<Vec<_>>>()?.into_iter().flatten().collect())
}

/// `None` unless the array holds values of the type `T`.
fn mapped<T: NativeType, U>(array: &dyn Array, map: impl Fn(Option<T>) -> U) -> Option<Vec<U>> {
    let array = array.as_any().downcast_ref::<PrimitiveArray<T>>()?;
    Some(array.iter().map(|value| map(value.copied())).collect())
}

fn as_microseconds(array: &dyn Array, unit: TimeUnit) -> Option<Vec<Option<i64>>> {
    let scaled = |ticks: i64| match unit {
        TimeUnit::Second => ticks.saturating_mul(1_000_000),
        TimeUnit::Millisecond => ticks.saturating_mul(1000),
        TimeUnit::Microsecond => ticks,
        TimeUnit::Nanosecond => ticks.saturating_add(500).div_euclid(1000),
    };
    mapped::<i64, _>(array, |ticks| ticks.map(scaled))
        .or_else(|| mapped::<i32, _>(array, |ticks| ticks.map(i64::from).map(scaled)))
}

fn as_numbers(array: &dyn Array) -> Option<Vec<f64>> {
    fn each<T: NativeType>(array: &dyn Array, convert: impl Fn(T) -> f64) -> Option<Vec<f64>> {
        mapped(array, |number| number.map_or(f64::NAN, &convert))
    }
    match array.dtype() {
        ArrowDataType::Decimal(_, scale) => each::<i128>(array, |number| number as f64 / 10f64.powi(*scale as i32)),
        ArrowDataType::Float16 => each::<pf16>(array, f64::from),
        ArrowDataType::Float32 => each(array, widen),
        ArrowDataType::Float64 => each(array, |number| number),
        ArrowDataType::Int64 => each::<i64>(array, |number| number as f64),
        _ => each(cast(array, &ArrowDataType::Float64, CastOptionsImpl::default()).ok()?.as_ref(), |number| number),
    }
}

fn as_texts(array: &dyn Array) -> Vec<String> {
    // polars displays text as a list of its bytes.
    if let Some(cells) = array.as_any().downcast_ref::<Utf8ViewArray>() {
        return cells.iter().map(|text| text.unwrap_or_default().to_owned()).collect();
    }
    if let Some(cells) = array.as_any().downcast_ref::<BinaryViewArray>() {
        return cells.iter().map(|bytes| String::from_utf8_lossy(bytes.unwrap_or_default()).into_owned()).collect();
    }
    if let Some(cells) = array.as_any().downcast_ref::<FixedSizeBinaryArray>() {
        return vec!["binary data".to_owned(); cells.len()];
    }
    let show = get_display::<String>(array, "");
    let text = |index| {
        let mut text = String::new();
        show(&mut text, index).map(|()| text).unwrap_or_default()
    };
    (0..array.len()).map(text).collect()
}
