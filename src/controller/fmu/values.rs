//! Numbers in the C types of an FMU's getters and setters.

use std::ffi::c_void;

use super::variable::Storage;

/// A C array of one type.
pub struct Values {
    storage: Storage,
    /// A word for each element, which is enough room and alignment for every type.
    words: Vec<u64>,
}

macro_rules! by_type {
    ($storage:expr, $T:ident => $body:expr) => {
        by_type!(@ $storage, $T, $body, Float32 f32, Float64 f64, Int8 i8, UInt8 u8, Int16 i16, UInt16 u16, Int32 i32,
            UInt32 u32, Int64 i64, UInt64 u64, Boolean u8, WideBoolean i32, String usize)
    };
    (@ $storage:expr, $T:ident, $body:expr, $($name:ident $type:ty),*) => {
        match $storage { $(Storage::$name => { type $T = $type; $body })* }
    };
}

impl Values {
    pub fn new(storage: Storage, numbers: &[f64]) -> Self {
        let mut values = Self { storage, words: vec![0; numbers.len()] };
        numbers.iter().enumerate().for_each(|(slot, number)| values.set(slot, *number));
        values
    }

    pub fn len(&self) -> usize {
        self.words.len()
    }

    pub fn as_mut_ptr(&mut self) -> *mut c_void {
        self.words.as_mut_ptr().cast()
    }

    /// A whole type takes the nearest value that it has.
    pub fn set(&mut self, slot: usize, number: f64) {
        assert!(slot < self.len());
        let number = match self.storage {
            Storage::Float32 | Storage::Float64 => number,
            Storage::Boolean | Storage::WideBoolean => f64::from(number >= 0.5),
            _ => number.round(),
        };
        // SAFETY: there is a word for each slot, and no type is larger than a word.
        by_type!(self.storage, T => unsafe { self.as_mut_ptr().cast::<T>().add(slot).write(number as T) })
    }

    pub fn get(&self, slot: usize) -> f64 {
        assert!(slot < self.len());
        // SAFETY: as in `set`; every pattern of bits is a value of these types.
        #[allow(clippy::unnecessary_cast, reason = "one of the types is f64 itself")]
        let number = by_type!(self.storage, T => unsafe { self.words.as_ptr().cast::<T>().add(slot).read() } as f64);
        match self.storage {
            Storage::Boolean | Storage::WideBoolean => f64::from(number != 0.0),
            _ => number,
        }
    }
}
