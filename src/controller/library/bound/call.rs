//! Calls a C function whose arguments are known only at run time.
//!
//! On x86-64 and AArch64, whole numbers and floats fill two separate files of registers in order, and the rest
//! take a word of the stack each. A function ignores what it has no parameter for. So one call that fills every
//! register reaches any function of scalars and pointers. Windows passes arguments by position instead, so for a DLL
//! they all lie in the frame's `stack`, from where its host takes them.

use std::ffi::c_void;
use std::mem::{offset_of, transmute};

use crate::controller::wine::inside::Windows;

pub const IS_SUPPORTED: bool =
    cfg!(all(any(target_arch = "x86_64", target_arch = "aarch64"), target_endian = "little"));

const WORD_REGISTERS: usize = if cfg!(target_arch = "aarch64") { 8 } else { 6 };
const FLOAT_REGISTERS: usize = 8;
const STACK_WORDS: usize = 24;

/// Apple packs small arguments on the stack.
const USABLE_STACK: usize = if cfg!(all(target_vendor = "apple", target_arch = "aarch64")) { 0 } else { STACK_WORDS };

#[repr(C)]
pub struct Frame {
    words: [u64; WORD_REGISTERS],
    floats: [f64; FLOAT_REGISTERS],
    stack: [u64; STACK_WORDS],
    result: u64,
}

pub const RESULT_OFFSET: usize = offset_of!(Frame, result);

/// Hands out the places of a frame to arguments, from left to right.
#[derive(Default)]
pub struct ArgumentLayout {
    words: usize,
    floats: usize,
    stack: usize,
}

impl ArgumentLayout {
    pub fn new(is_windows: bool) -> Self {
        if is_windows { Self { words: WORD_REGISTERS, floats: FLOAT_REGISTERS, stack: 0 } } else { Self::default() }
    }

    /// The next argument's offset in the frame, if there is room.
    pub fn next(&mut self, is_float: bool) -> Option<usize> {
        let (start, taken) = match is_float {
            true if self.floats < FLOAT_REGISTERS => (offset_of!(Frame, floats), &mut self.floats),
            false if self.words < WORD_REGISTERS => (offset_of!(Frame, words), &mut self.words),
            _ if self.stack + 1 > USABLE_STACK => return None,
            _ => (offset_of!(Frame, stack), &mut self.stack),
        };
        *taken += 1;
        Some(start + 8 * (*taken - 1))
    }

    pub fn stack_words(&self) -> usize {
        self.stack
    }
}

/// Calls `function`, and gives the bits of its result, which it also leaves in the frame.
///
/// # Safety
/// `function` must take the arguments that were laid out in `frame`.
#[inline]
pub unsafe fn call(
    function: *const c_void,
    windows: Option<&Windows>,
    frame: &mut Frame,
    stack_words: usize,
    returns_float: bool,
) -> u64 {
    // SAFETY: passed on to the caller.
    frame.result = unsafe {
        match windows {
            Some(windows) => windows.call(function, frame.stack.as_ptr(), stack_words, returns_float),
            None if returns_float => call_returning::<f64>(function, frame, stack_words > 0).to_bits(),
            None => call_returning::<u64>(function, frame, stack_words > 0),
        }
    };
    frame.result
}

#[inline(always)]
unsafe fn call_returning<R>(function: *const c_void, frame: &Frame, uses_stack: bool) -> R {
    macro_rules! call_with {
        ($($field:ident: $type:ty [$($index:literal)*])*) => {{
            let function = transmute::<*const c_void, unsafe extern "C" fn($($(call_with!(@ $type, $index)),*),*) -> R>(function);
            function($($(frame.$field[$index]),*),*)
        }};
        (@ $type:ty, $index:literal) => { $type };
    }
    macro_rules! call_after {
        ($words:tt) => {
            match uses_stack {
                false => call_with!(words: u64 $words floats: f64 [0 1 2 3 4 5 6 7]),
                true => call_with!(words: u64 $words floats: f64 [0 1 2 3 4 5 6 7]
                    stack: u64 [0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23]),
            }
        };
    }
    // SAFETY: see the head of this file; the caller vouches for the function.
    unsafe {
        #[cfg(target_arch = "aarch64")]
        return call_after!([0 1 2 3 4 5 6 7]);
        #[cfg(not(target_arch = "aarch64"))]
        call_after!([0 1 2 3 4 5])
    }
}
