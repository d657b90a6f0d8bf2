//! Parquet, one row group and only the wanted columns at a time. The decoder is called directly,
//! since polars's data frames need further features for time stamps and small integers.

use std::fs::File;
use std::io::{Cursor, Read, Seek, SeekFrom};
use std::path::Path;

use polars::polars_compute::cast::{CastOptionsImpl, cast};
use polars_arrow::array::{Array, BinaryViewArray, PrimitiveArray, Utf8ViewArray, get_display};
use polars_arrow::datatypes::{ArrowDataType, Field, TimeUnit};
use polars_parquet::read::{
    BasicDecompressor, FileMetadata, PageReader, RowGroupMetadata, column_iter_to_arrays, infer_schema, read_metadata,
};

use super::{COLUMN_LIMIT, Row, Visitor, damaged, decoding, too_wide};
use crate::error::{Error, Result};
use crate::recording::cell::Kind;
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
    Microseconds(Vec<f64>),
    Text(Vec<String>),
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

    /// Each column's name, the unit in its metadata, and what it holds.
    pub fn columns(&self) -> impl Iterator<Item = (&str, &str, Kind)> {
        self.fields.iter().map(|field| {
            let mut entries = field.metadata.iter().flat_map(|entries| entries.iter());
            let unit = entries.find(|(key, _)| ["unit", "units"].contains(&key.to_lowercase().as_str()));
            (field.name.as_str(), unit.map_or("", |(_, unit)| unit.as_str()), kind_of(&field.dtype))
        })
    }

    /// The names count as line 1, so a row has the number that it would have in CSV.
    pub fn scan(&self, path: &Path, columns: Option<&[usize]>, visit: Visitor) -> Result<()> {
        let mut file = File::open(path).map_err(|error| Error::io("read", path, &error))?;
        let mut row = Row::default();
        row.start(1);
        self.fields.iter().for_each(|field| row.push(&field.name));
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
                for column in &cells {
                    match column {
                        Cells::Numbers(numbers) if !numbers[index].is_nan() => row.push_number(numbers[index]),
                        Cells::Microseconds(times) if !times[index].is_nan() => {
                            row.push_stamp(times[index].round() as i64)
                        }
                        Cells::Text(texts) => row.push(&texts[index]),
                        _ => row.cells.push(0..0),
                    }
                }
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
        _ if microseconds_a_tick(dtype).is_some() => Kind::Stamp,
        ArrowDataType::Dictionary(_, values, _) => kind_of(values),
        ArrowDataType::Boolean | ArrowDataType::Decimal(..) => Kind::Number,
        ArrowDataType::Null => Kind::Empty,
        _ if dtype.is_numeric() => Kind::Number,
        _ => Kind::Text,
    }
}

fn microseconds_a_tick(dtype: &ArrowDataType) -> Option<f64> {
    use ArrowDataType::{Duration, Time32, Time64, Timestamp};
    let (Timestamp(unit, _) | Duration(unit) | Time32(unit) | Time64(unit)) = dtype else { return None };
    Some(match unit {
        TimeUnit::Second => 1e6,
        TimeUnit::Millisecond => 1e3,
        TimeUnit::Microsecond => 1.0,
        TimeUnit::Nanosecond => 1e-3,
    })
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
    let types = vec![&chunk.descriptor().descriptor.primitive_type];
    let plain = match &field.dtype {
        ArrowDataType::Dictionary(_, values, _) => {
            Field::new(field.name.clone(), (**values).clone(), field.is_nullable)
        }
        _ => field.clone(),
    };
    let (arrays, _) = column_iter_to_arrays(vec![pages], types, plain, None).map_err(|error| damaged(WHAT, error))?;
    if arrays.iter().map(|array| array.len()).sum::<usize>() != group.num_rows() {
        return Err(damaged(WHAT, format!("the column `{}` lacks rows", field.name)));
    }
    let numbers = |scale: f64| -> Result<Vec<f64>> {
        let mut all = Vec::with_capacity(group.num_rows());
        for array in &arrays {
            all.extend(as_numbers(array.as_ref())?.into_iter().map(|number| number * scale));
        }
        Ok(all)
    };
    Ok(match (microseconds_a_tick(&field.dtype), kind_of(&field.dtype)) {
        (Some(tick), _) => Cells::Microseconds(numbers(tick)?),
        (None, Kind::Number) => Cells::Numbers(numbers(1.0)?),
        _ => Cells::Text(arrays.iter().flat_map(|array| as_texts(array.as_ref())).collect()),
    })
}

fn as_numbers(array: &dyn Array) -> Result<Vec<f64>> {
    fn each<T: polars_arrow::types::NativeType>(array: &dyn Array, widen: fn(T) -> f64) -> Option<Vec<f64>> {
        let array = array.as_any().downcast_ref::<PrimitiveArray<T>>()?;
        Some(array.iter().map(|number| number.map_or(f64::NAN, |number| widen(*number))).collect())
    }
    // By way of its shortest decimal, so that 4.2 in single precision is still 4.2.
    let single = |number: f32| fast_float2::parse(ryu::Buffer::new().format(number)).unwrap_or(f64::NAN);
    let decimal =
        |scale: usize| Some(each::<i128>(array, |n| n as f64)?.iter().map(|n| n / 10f64.powi(scale as i32)).collect());
    let direct = match array.dtype() {
        ArrowDataType::Decimal(_, scale) => decimal(*scale),
        _ => each::<f64>(array, |n| n).or_else(|| each(array, single)).or_else(|| each::<i64>(array, |n| n as f64)),
    };
    direct
        .or_else(|| each::<i32>(array, f64::from))
        .or_else(|| each::<f64>(cast(array, &ArrowDataType::Float64, CastOptionsImpl::default()).ok()?.as_ref(), |n| n))
        .ok_or_else(|| damaged(WHAT, format!("columns of the type {:?} are not supported", array.dtype())))
}

fn as_texts(array: &dyn Array) -> Vec<String> {
    // polars displays text as a list of its bytes.
    if let Some(cells) = array.as_any().downcast_ref::<Utf8ViewArray>() {
        return cells.iter().map(|text| text.unwrap_or_default().to_owned()).collect();
    }
    if let Some(cells) = array.as_any().downcast_ref::<BinaryViewArray>() {
        return cells.iter().map(|bytes| String::from_utf8_lossy(bytes.unwrap_or_default()).into_owned()).collect();
    }
    let show = get_display::<String>(array, "");
    let text = |index| {
        let mut text = String::new();
        show(&mut text, index).map(|()| text).unwrap_or_default()
    };
    (0..array.len()).map(text).collect()
}
