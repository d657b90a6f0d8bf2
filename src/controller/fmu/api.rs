//! The C interface of FMI 2.0 and 3.0 co-simulation, with the differences between the two hidden.

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::ptr::{null, null_mut};

use super::log;
use super::program::Program;
use super::variable::{Storage, Version};
use crate::controller::library::loader::Loaded;
use crate::controller::library::symbol::Symbol;
use crate::controller::stepwise::Failure;
use crate::controller::wine::windows_path;

type Handle = *mut c_void;
type Text = *const c_char;
type Status = c_int;

const DISCARD: Status = 2;
const STATUS_NAMES: [&str; 6] = ["OK", "Warning", "Discard", "Error", "Fatal", "Pending"];
const STATE_LIMIT: usize = 1 << 30;

/// An error completes "the controller ...".
pub type Outcome<T = ()> = Result<T, String>;

/// A function of the FMU, with its name for messages.
struct Function<F> {
    symbol: Symbol<F>,
    name: String,
}

impl<F> Function<F> {
    /// A warning is no failure: the FMU has logged it, and its results are valid.
    fn check(&self, status: Status) -> Outcome {
        match usize::try_from(status).ok().and_then(|status| STATUS_NAMES.get(status)) {
            _ if status == 0 || status == 1 => Ok(()),
            Some(word) => Err(format!("returned {}{word} from `{}`", &self.name[..4], self.name)),
            None => Err(format!("returned {status} from `{}`", self.name)),
        }
    }
}

type Simple = Function<unsafe extern "C" fn(Handle) -> Status>;

impl Simple {
    fn run(&self, instance: Instance) -> Outcome {
        // SAFETY: the instance is live.
        self.check(unsafe { self.symbol.call(instance.0) })
    }
}

/// A live instance. It is not used after [`Api::free`].
#[derive(Clone, Copy)]
pub struct Instance(Handle);

#[derive(Clone, Copy)]
pub struct Binary {
    pub library: Loaded,
    pub version: Version,
    /// What stands before the names of its functions.
    pub prefix: &'static str,
}

impl Binary {
    /// # Safety
    /// `F` must be the function's type in this version's header.
    unsafe fn function<F>(self, name: &str) -> Result<Function<F>, Failure> {
        let name = self.version.function(name);
        // SAFETY: passed on to the caller.
        match unsafe { self.library.function(&format!("{}{name}", self.prefix)) } {
            Ok(symbol) => Ok(Function { symbol, name }),
            Err(_) => Err(Failure::unusable(
                format!("the FMU's binary does not export `{name}`"),
                "it does not match its modelDescription.xml; export the FMU again",
            )),
        }
    }

    /// `verb` is "Get" or "Set".
    pub fn accessor(self, verb: &str, storage: Storage) -> Result<Accessor, Failure> {
        let name = format!("{verb}{}", storage.suffix(self.version));
        // SAFETY: all getters and setters of a version differ only in what their array holds.
        unsafe {
            Ok(Accessor(match self.version {
                Version::Two => Either::Two(self.function(&name)?),
                Version::Three => Either::Three(self.function(&name)?),
            }))
        }
    }
}

enum Either<A, B> {
    Two(A),
    Three(B),
}

type Access2 = unsafe extern "C" fn(Handle, *const u32, usize, *mut c_void) -> Status;
type Access3 = unsafe extern "C" fn(Handle, *const u32, usize, *mut c_void, usize) -> Status;

/// A getter or a setter.
pub struct Accessor(Either<Function<Access2>, Function<Access3>>);

impl Accessor {
    /// # Safety
    /// `values` must hold `count` values of the accessor's type: one for each element of the variables.
    pub unsafe fn call(&self, instance: Instance, references: &[u32], values: *mut c_void, count: usize) -> Outcome {
        let (first, length) = (references.as_ptr(), references.len());
        // SAFETY: passed on to the caller.
        unsafe {
            match &self.0 {
                Either::Two(access) => access.check(access.symbol.call(instance.0, first, length, values)),
                Either::Three(access) => access.check(access.symbol.call(instance.0, first, length, values, count)),
            }
        }
    }
}

/// `fmi2CallbackFunctions`. FMI 3.0 takes only a logger.
#[repr(C)]
struct Callbacks {
    logger: *const (),
    allocate: *const (),
    free: *const (),
    step_finished: *const (),
    environment: *mut c_void,
}

impl Callbacks {
    /// In the calling convention of the binary's system.
    fn for_binary(binary: Binary) -> Self {
        let [formatted, plain, allocate, free] = match binary.library.windows() {
            Some(windows) => {
                (windows.log_to)(log::from_windows);
                [windows.log_formatted, windows.log_plain, windows.allocate, windows.release].map(|it| it as *const ())
            }
            None => [log::formatted as *const (), log::plain as _, libc::calloc as _, libc::free as _],
        };
        let logger = if binary.version == Version::Two { formatted } else { plain };
        Self { logger, allocate, free, step_finished: null(), environment: null_mut() }
    }
}

type Instantiate2 = unsafe extern "C" fn(Text, c_int, Text, Text, *const Callbacks, c_int, c_int) -> Handle;
#[rustfmt::skip]
type Instantiate3 = unsafe extern "C" fn(
    Text, Text, Text, bool, bool, bool, bool, *const u32, usize, *mut c_void, *const (), *const (),
) -> Handle;
type SetLogging = unsafe extern "C" fn(Handle, c_int, usize, *const Text) -> Status;
type Step3 = unsafe extern "C" fn(Handle, f64, f64, bool, *mut u8, *mut u8, *mut u8, *mut f64) -> Status;

struct Calls2 {
    instantiate: Function<Instantiate2>,
    set_up: Function<unsafe extern "C" fn(Handle, c_int, f64, f64, c_int, f64) -> Status>,
    enter_initialisation: Simple,
    step: Function<unsafe extern "C" fn(Handle, f64, f64, c_int) -> Status>,
}

struct Calls3 {
    instantiate: Function<Instantiate3>,
    enter_initialisation: Function<unsafe extern "C" fn(Handle, bool, f64, f64, bool, f64) -> Status>,
    step: Function<Step3>,
}

pub struct Api {
    binary: Binary,
    calls: Either<Calls2, Calls3>,
    /// The FMU may keep this pointer.
    callbacks: &'static Callbacks,
    exit_initialisation: Simple,
    terminate: Simple,
    free: Function<unsafe extern "C" fn(Handle)>,
    /// FMI 3.0 has a `bool` for the `int`, which is passed alike.
    set_logging: Option<Function<SetLogging>>,
    log_categories: Vec<CString>,
    name: CString,
    token: CString,
    resources: CString,
}

/// What an FMU says of the steps to come.
#[derive(Clone, Copy, PartialEq)]
pub enum Outlook {
    Continues,
    /// It has finished this step and will take no more.
    Ends,
}

/// When the simulation will stop. It is the same for every run, or it would tell a long test from the standard.
#[derive(Clone, Copy)]
pub enum Stop {
    At(f64),
    /// `horizon` is for the FMUs that read the time all the same.
    Undefined {
        horizon: f64,
    },
}

impl Api {
    pub fn new(binary: Binary, program: &Program) -> Result<Self, Failure> {
        let Program { identifier, token, resources, log_categories, .. } = program;
        let is_windows = binary.library.windows().is_some();
        let text = |bytes: &[u8]| CString::new(bytes).unwrap_or_default();
        // SAFETY: the types are those of `fmi2FunctionTypes.h` and `fmi3FunctionTypes.h`.
        unsafe {
            let (calls, resources) = match binary.version {
                Version::Two => {
                    let calls = Calls2 {
                        instantiate: binary.function("Instantiate")?,
                        set_up: binary.function("SetupExperiment")?,
                        enter_initialisation: binary.function("EnterInitializationMode")?,
                        step: binary.function("DoStep")?,
                    };
                    (Either::Two(calls), text(file_uri(resources, is_windows).as_bytes()))
                }
                Version::Three => {
                    let calls = Calls3 {
                        instantiate: binary.function("InstantiateCoSimulation")?,
                        enter_initialisation: binary.function("EnterInitializationMode")?,
                        step: binary.function("DoStep")?,
                    };
                    let folder = resources.join("");
                    let folder = if is_windows { windows_path(&folder).into() } else { folder };
                    (Either::Three(calls), text(folder.as_os_str().as_bytes()))
                }
            };
            Ok(Self {
                binary,
                calls,
                callbacks: Box::leak(Box::new(Callbacks::for_binary(binary))),
                exit_initialisation: binary.function("ExitInitializationMode")?,
                terminate: binary.function("Terminate")?,
                free: binary.function("FreeInstance")?,
                name: text(identifier.as_bytes()),
                set_logging: binary.function("SetDebugLogging").ok().filter(|_| log_categories.is_some()),
                log_categories: log_categories.iter().flatten().map(|name| text(name.as_bytes())).collect(),
                token: text(token.as_bytes()),
                resources,
            })
        }
    }

    pub fn instantiate(&self) -> Outcome<Instance> {
        const CO_SIMULATION: c_int = 1;
        let [name, token, resources] = [&self.name, &self.token, &self.resources].map(|text| CStr::as_ptr(text));
        // SAFETY: the texts and callbacks outlive the instance. It is hidden, logs only its errors, and gets neither
        // event mode nor early returns nor intermediate updates.
        let (handle, function) = unsafe {
            match &self.calls {
                Either::Two(Calls2 { instantiate, .. }) => (
                    instantiate.symbol.call(name, CO_SIMULATION, token, resources, self.callbacks, 0, 0),
                    &instantiate.name,
                ),
                Either::Three(Calls3 { instantiate, .. }) => {
                    let (log, no) = (self.callbacks.logger, false);
                    (
                        instantiate.symbol.call(
                            name,
                            token,
                            resources,
                            no,
                            no,
                            no,
                            no,
                            null(),
                            0,
                            null_mut(),
                            log,
                            null(),
                        ),
                        &instantiate.name,
                    )
                }
            }
        };
        if handle.is_null() {
            return Err(format!("returned NULL from `{function}`"));
        }
        // Some FMUs keep even their errors to themselves until asked.
        if let Some(set_logging) = &self.set_logging {
            let categories: Vec<Text> = self.log_categories.iter().map(|name| name.as_ptr()).collect();
            // The standard asks for a null pointer with a count of 0.
            let first = if categories.is_empty() { null() } else { categories.as_ptr() };
            // SAFETY: the instance is live, and the array is as long as we say.
            set_logging.check(unsafe { set_logging.symbol.call(handle, 1, categories.len(), first) })?;
        }
        Ok(Instance(handle))
    }

    /// The functions that enter and leave FMI 3.0's configuration mode.
    pub fn configuration(&self) -> Result<[impl Fn(Instance) -> Outcome + use<>; 2], Failure> {
        // SAFETY: both take the instance alone.
        let [enter, exit]: [Simple; 2] = unsafe {
            [self.binary.function("EnterConfigurationMode")?, self.binary.function("ExitConfigurationMode")?]
        };
        Ok([enter, exit].map(|function| move |instance| function.run(instance)))
    }

    pub fn enter_initialisation(&self, instance: Instance, tolerance: Option<f64>, start: f64, stop: Stop) -> Outcome {
        let has_stop = matches!(stop, Stop::At(_));
        let (Stop::At(stop) | Stop::Undefined { horizon: stop }) = stop;
        let (has_tolerance, tolerance) = (tolerance.is_some(), tolerance.unwrap_or(0.0));
        // SAFETY: the instance is live.
        unsafe {
            match &self.calls {
                Either::Two(Calls2 { set_up, enter_initialisation, .. }) => {
                    set_up.check(set_up.symbol.call(
                        instance.0,
                        has_tolerance.into(),
                        tolerance,
                        start,
                        has_stop.into(),
                        stop,
                    ))?;
                    enter_initialisation.run(instance)
                }
                Either::Three(Calls3 { enter_initialisation: enter, .. }) => {
                    enter.check(enter.symbol.call(instance.0, has_tolerance, tolerance, start, has_stop, stop))
                }
            }
        }
    }

    pub fn exit_initialisation(&self, instance: Instance) -> Outcome {
        self.exit_initialisation.run(instance)
    }

    /// `may_go_back` says that an earlier state may yet be restored.
    pub fn step(&self, instance: Instance, time: f64, length: f64, may_go_back: bool) -> Outcome<Outlook> {
        let ended_at = match &self.calls {
            // SAFETY: the instance is live.
            Either::Two(Calls2 { step, .. }) => {
                match unsafe { step.symbol.call(instance.0, time, length, (!may_go_back).into()) } {
                    DISCARD if let Some(reached) = self.time_of_ending(instance) => Some(reached),
                    status => step.check(status).map(|()| None)?,
                }
            }
            Either::Three(Calls3 { step, .. }) => {
                let (mut event, mut ends, mut early, mut reached) = (0, 0, 0, time + length);
                // SAFETY: the instance is live, and each result has a place.
                step.check(unsafe {
                    step.symbol.call(
                        instance.0,
                        time,
                        length,
                        !may_go_back,
                        &mut event,
                        &mut ends,
                        &mut early,
                        &mut reached,
                    )
                })?;
                if early != 0 && ends == 0 && reached < time + 0.999 * length {
                    return Err(format!("returned early from `{}`, which it was not allowed to", step.name));
                }
                (ends != 0).then_some(reached)
            }
        };
        match ended_at {
            None => Ok(Outlook::Continues),
            Some(reached) if reached >= time + 0.999 * length => Ok(Outlook::Ends),
            Some(_) => Err(ended_early()),
        }
    }

    /// How far an FMU of version 2.0 came, if it discarded a step in order to end the simulation.
    fn time_of_ending(&self, instance: Instance) -> Option<f64> {
        const LAST_SUCCESSFUL_TIME: c_int = 2;
        const TERMINATED: c_int = 3;
        type Query<T> = Function<unsafe extern "C" fn(Handle, c_int, *mut T) -> Status>;
        let (mut has_ended, mut reached) = (0, f64::NEG_INFINITY);
        // SAFETY: the types are the header's, the instance is live, and each result has a place.
        unsafe {
            let (flag, time): (Query<c_int>, Query<f64>) =
                (self.binary.function("GetBooleanStatus").ok()?, self.binary.function("GetRealStatus").ok()?);
            flag.check(flag.symbol.call(instance.0, TERMINATED, &mut has_ended)).ok()?;
            time.symbol.call(instance.0, LAST_SUCCESSFUL_TIME, &mut reached);
        }
        (has_ended != 0).then_some(reached)
    }

    pub fn free(&self, instance: Instance) {
        // The run's outputs are complete, whatever this gives.
        let _ = self.terminate.run(instance);
        // SAFETY: the instance is live, and is not used again.
        unsafe { self.free.symbol.call(instance.0) }
    }
}

pub fn ended_early() -> String {
    "ended the simulation before its inputs ended".to_owned()
}

/// Saving and restoring an instance's state as bytes.
pub struct States {
    get: Function<unsafe extern "C" fn(Handle, *mut Handle) -> Status>,
    set: Function<unsafe extern "C" fn(Handle, Handle) -> Status>,
    free: Function<unsafe extern "C" fn(Handle, *mut Handle) -> Status>,
    size: Function<unsafe extern "C" fn(Handle, Handle, *mut usize) -> Status>,
    serialise: Function<unsafe extern "C" fn(Handle, Handle, *mut u8, usize) -> Status>,
    deserialise: Function<unsafe extern "C" fn(Handle, *const u8, usize, *mut Handle) -> Status>,
}

impl States {
    pub fn new(binary: Binary) -> Result<Self, Failure> {
        let (state, deserialise) = match binary.version {
            Version::Two => ("FMUstate", "DeSerialize"),
            Version::Three => ("FMUState", "Deserialize"),
        };
        // SAFETY: the types are those of both versions' headers.
        unsafe {
            Ok(Self {
                get: binary.function(&format!("Get{state}"))?,
                set: binary.function(&format!("Set{state}"))?,
                free: binary.function(&format!("Free{state}"))?,
                size: binary.function(&format!("Serialized{state}Size"))?,
                serialise: binary.function(&format!("Serialize{state}"))?,
                deserialise: binary.function(&format!("{deserialise}{state}"))?,
            })
        }
    }

    pub fn save(&self, Instance(instance): Instance) -> Outcome<Vec<u8>> {
        let (mut state, mut size) = (null_mut(), 0);
        // SAFETY: the instance is live, the state is its own, and the buffer is as long as we say.
        unsafe {
            self.get.check(self.get.symbol.call(instance, &mut state))?;
            self.size.check(self.size.symbol.call(instance, state, &mut size))?;
            if size > STATE_LIMIT {
                return Err(format!("gave {size} bytes as the size of its state"));
            }
            let mut bytes = vec![0; size];
            self.serialise.check(self.serialise.symbol.call(instance, state, bytes.as_mut_ptr(), size))?;
            self.free.check(self.free.symbol.call(instance, &mut state)).map(|()| bytes)
        }
    }

    pub fn restore(&self, Instance(instance): Instance, bytes: &[u8]) -> Outcome {
        let mut state = null_mut();
        // SAFETY: as in `save`.
        unsafe {
            self.deserialise.check(self.deserialise.symbol.call(instance, bytes.as_ptr(), bytes.len(), &mut state))?;
            self.set.check(self.set.symbol.call(instance, state))?;
            self.free.check(self.free.symbol.call(instance, &mut state))
        }
    }
}

fn file_uri(path: &Path, is_windows: bool) -> String {
    let escaped = |byte: &u8| match byte {
        b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'/' | b'-' | b'.' | b'_' | b'~' => char::from(*byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    let drive = if is_windows { "/Z:" } else { "" };
    format!("file://{drive}{}", path.as_os_str().as_bytes().iter().map(escaped).collect::<String>())
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_resource_location_is_a_uri() {
        assert_eq!(super::file_uri("/tmp/my ecu/ä%".as_ref(), false), "file:///tmp/my%20ecu/%C3%A4%25");
    }
}
