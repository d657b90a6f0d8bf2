//! A library's function with a type that is known beforehand, called in the convention of the library's system.

use std::ffi::{c_int, c_void};
use std::marker::PhantomData;

use crate::controller::wine::inside::{ARGUMENT_WORDS, Windows};

/// `F` is its type as a function pointer.
#[derive(Clone, Copy)]
pub struct Symbol<F> {
    address: *const c_void,
    /// For a DLL's function.
    windows: Option<&'static Windows>,
    of_type: PhantomData<F>,
}

impl<F> Symbol<F> {
    /// # Safety
    /// A function of the type `F` must lie at `address` for good.
    pub(super) unsafe fn new(address: *const c_void, windows: Option<&'static Windows>) -> Self {
        Self { address, windows, of_type: PhantomData }
    }
}

/// Windows passes every scalar and pointer as one word.
pub trait Argument {
    fn to_word(self) -> u64;
}

pub trait Returned {
    fn from_word(word: u64) -> Self;
}

macro_rules! whole_arguments {
    ($($type:ty),*) => {$(
        impl Argument for $type {
            fn to_word(self) -> u64 {
                self as u64
            }
        }
    )*};
}
whole_arguments!(bool, c_int, usize);

impl Argument for u64 {
    fn to_word(self) -> u64 {
        self
    }
}

impl Argument for f64 {
    fn to_word(self) -> u64 {
        self.to_bits()
    }
}

impl<T> Argument for *const T {
    fn to_word(self) -> u64 {
        self as u64
    }
}

impl<T> Argument for *mut T {
    fn to_word(self) -> u64 {
        self as u64
    }
}

impl Returned for () {
    fn from_word(_: u64) {}
}

macro_rules! whole_results {
    ($($type:ty),*) => {$(
        impl Returned for $type {
            fn from_word(word: u64) -> Self {
                word as Self
            }
        }
    )*};
}
whole_results!(c_int, usize, *mut c_void);

macro_rules! callable {
    ($($name:ident: $type:ident),*) => {
        impl<$($type: Argument,)* R: Returned> Symbol<unsafe extern "C" fn($($type),*) -> R> {
            /// # Safety
            /// The arguments must be as the function requires.
            #[inline(always)]
            #[allow(clippy::too_many_arguments, reason = "they are those of the C function")]
            pub unsafe fn call(&self, $($name: $type),*) -> R {
                // SAFETY: the address is that of such a function, and the caller vouches for the arguments.
                unsafe {
                    let Some(windows) = self.windows else {
                        return std::mem::transmute::<*const c_void, unsafe extern "C" fn($($type),*) -> R>(self.address)($($name),*);
                    };
                    let words = [$($name.to_word(),)* 0, 0, 0];
                    debug_assert!(ARGUMENT_WORDS.contains(&words.len()));
                    R::from_word(windows.call(self.address, words.as_ptr(), words.len() - 3, false))
                }
            }
        }
    };
}
callable!(a: A);
callable!(a: A, b: B);
callable!(a: A, b: B, c: C);
callable!(a: A, b: B, c: C, d: D);
callable!(a: A, b: B, c: C, d: D, e: E);
callable!(a: A, b: B, c: C, d: D, e: E, f: F);
callable!(a: A, b: B, c: C, d: D, e: E, f: F, g: G);
callable!(a: A, b: B, c: C, d: D, e: E, f: F, g: G, h: H);
callable!(a: A, b: B, c: C, d: D, e: E, f: F, g: G, h: H, i: I, j: J, k: K, l: L);
