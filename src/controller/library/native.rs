//! Drives a library that implements `dopetest.h`.

use std::ffi::{CString, c_char, c_int, c_void};
use std::ptr;

use super::loader::Loaded;
use super::symbol::Symbol;
use crate::controller::process::driver::{Driver, Task, cannot_save};
use crate::controller::stepwise::{Failure, Signature, Stepwise};

pub const REQUIRED: [&str; 3] = ["dopetest_open", "dopetest_step", "dopetest_close"];
pub const SAVING: [&str; 2] = ["dopetest_save", "dopetest_restore"];

/// A size beyond this is taken for an error code.
const STATE_LIMIT: usize = 1 << 30;

pub struct Native {
    open: Symbol<unsafe extern "C" fn(*const *const c_char, u64) -> *mut c_void>,
    step: Symbol<unsafe extern "C" fn(*mut c_void, *const f64, *mut f64) -> c_int>,
    close: Symbol<unsafe extern "C" fn(*mut c_void)>,
    save: Option<Symbol<unsafe extern "C" fn(*mut c_void, *mut u8, usize) -> usize>>,
    restore: Option<Symbol<unsafe extern "C" fn(*mut c_void, *const u8, usize) -> c_int>>,
    /// For each parameter set, its strings and then null. They live as long as the host.
    parameters: Vec<Vec<*const c_char>>,
    /// What `dopetest_open` gave; null between runs.
    state: *mut c_void,
}

impl Native {
    pub fn new(library: Loaded, signature: &Signature) -> Result<Self, Failure> {
        let leaked = |text: String| CString::new(text).unwrap_or_default().into_raw().cast_const();
        let sets = signature.parameter_sets.iter();
        let parameters = sets.map(|set| set.iter().map(|it| leaked(it.to_string())).chain([ptr::null()]).collect());
        // SAFETY: the types are those of `dopetest.h`.
        unsafe {
            Ok(Self {
                open: library.function(REQUIRED[0])?,
                step: library.function(REQUIRED[1])?,
                close: library.function(REQUIRED[2])?,
                save: library.function(SAVING[0]).ok(),
                restore: library.function(SAVING[1]).ok(),
                parameters: parameters.collect(),
                state: ptr::null_mut(),
            })
        }
    }

    fn save(&self, expected: usize) -> Result<Vec<u8>, Failure> {
        let save = self.save.ok_or_else(cannot_save)?;
        let mut bytes = vec![0; expected.max(64)];
        for _ in 0..2 {
            // SAFETY: `state` is open, and the buffer is as long as we say.
            let size = unsafe { save.call(self.state, bytes.as_mut_ptr(), bytes.len()) };
            if size <= bytes.len() {
                bytes.truncate(size);
                return Ok(bytes);
            }
            if size > STATE_LIMIT {
                break;
            }
            bytes = vec![0; size];
        }
        Err(Failure::unusable("`dopetest_save` failed", "it must return the size of the state; see dopetest.h"))
    }
}

impl Stepwise for Native {
    fn begin(&mut self, parameter_set: usize, seed: u64, _first_inputs: &[f64]) -> Result<(), Failure> {
        // SAFETY: the array ends with null, as the header promises.
        self.state = unsafe { self.open.call(self.parameters[parameter_set].as_ptr(), seed) };
        if self.state.is_null() { Err(Failure::crash("returned NULL from `dopetest_open`")) } else { Ok(()) }
    }

    #[inline(always)]
    fn step(&mut self, inputs: &[f64], outputs: &mut [f64]) -> Result<(), Failure> {
        // SAFETY: `state` is open, and the arrays have a place for each signal.
        match unsafe { self.step.call(self.state, inputs.as_ptr(), outputs.as_mut_ptr()) } {
            0 => Ok(()),
            code => Err(step_failed(code)),
        }
    }

    fn end(&mut self) -> Result<(), Failure> {
        let state = std::mem::take(&mut self.state);
        if !state.is_null() {
            // SAFETY: `state` is open, and is not used again.
            unsafe { self.close.call(state) };
        }
        Ok(())
    }
}

#[cold]
fn step_failed(code: c_int) -> Failure {
    Failure::crash(format!("returned {code} from `dopetest_step`"))
}

impl Driver for Native {
    fn run(&mut self, task: Task) -> Result<(), Failure> {
        task.run(self)
    }

    fn initial_state(&mut self, task: Task) -> Result<Vec<u8>, Failure> {
        self.end()?;
        task.begin(self)?;
        self.save(0)
    }

    fn step_from(&mut self, saved: &[u8], task: Task) -> Result<Vec<u8>, Failure> {
        let restore = self.restore.ok_or_else(cannot_save)?;
        if self.state.is_null() {
            task.begin(self)?;
        }
        // SAFETY: `state` is open, and the buffer is as long as we say.
        let code = unsafe { restore.call(self.state, saved.as_ptr(), saved.len()) };
        if code != 0 {
            let fix = "it must accept whatever `dopetest_save` wrote; see dopetest.h";
            return Err(Failure::unusable(format!("`dopetest_restore` returned {code}"), fix));
        }
        task.take_steps(self)?;
        self.save(saved.len())
    }
}
