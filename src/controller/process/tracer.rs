//! Watches a host's system calls for those that confinement refuses.
//!
//! A program that cannot open its log often dies without a word, and that must not be held against it. So a
//! faulty run is made once more under `ptrace`. That run only explains; its result is never used.

#[cfg(not(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64"))))]
pub use absent::Tracer;
#[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
pub use linux::Tracer;

#[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
mod linux {
    use std::collections::HashMap;
    use std::fs::File;
    use std::os::unix::fs::FileExt;
    use std::path::Path;

    use libc::{c_int, c_long, pid_t};

    use crate::controller::process::protocol::{Refusal, Tracing};

    const REFUSALS_KEPT: usize = 64;
    const GET_SYSCALL_INFO: c_long = 0x420e;
    const OPTIONS: c_int = libc::PTRACE_O_TRACESYSGOOD
        | libc::PTRACE_O_TRACEFORK
        | libc::PTRACE_O_TRACEVFORK
        | libc::PTRACE_O_TRACECLONE
        | libc::PTRACE_O_TRACEEXEC
        | libc::PTRACE_O_EXITKILL;

    /// The calls that give a descriptor.
    const OPENING: &[c_long] = &[
        libc::SYS_openat,
        #[cfg(target_arch = "x86_64")]
        libc::SYS_open,
        #[cfg(target_arch = "x86_64")]
        libc::SYS_creat,
    ];

    /// The kernel's `ptrace_syscall_info`.
    #[repr(C)]
    #[derive(Default, Clone, Copy)]
    struct Call {
        /// 1 on entry, 2 on exit.
        stage: u8,
        _place: [u64; 2],
        /// The call's number on entry, its result on exit.
        value: i64,
        arguments: [u64; 6],
    }

    pub struct Tracer {
        tracing: Tracing,
        /// The call that each thread is in.
        entered: HashMap<pid_t, Call>,
        refusals: Vec<Refusal>,
        saw_a_call: bool,
    }

    impl Tracer {
        pub fn new(tracing: Tracing) -> Self {
            Self { tracing, entered: HashMap::new(), refusals: Vec::new(), saw_a_call: false }
        }

        /// Called by the host: stops it until the supervisor has taken over, where the system allows tracing.
        pub fn trace_me() {
            if ptrace(libc::PTRACE_TRACEME as c_long, 0, 0, 0) == 0 {
                // SAFETY: signals this process.
                unsafe { libc::raise(libc::SIGSTOP) };
            }
        }

        /// Looks at a thread that has stopped with this wait status, and lets it go on.
        pub fn resume(&mut self, thread: pid_t, status: c_int) {
            let signal = match libc::WSTOPSIG(status) {
                stop if stop == libc::SIGTRAP | 0x80 => {
                    self.observe(thread);
                    0
                }
                libc::SIGSTOP => {
                    ptrace(libc::PTRACE_SETOPTIONS as c_long, thread, 0, OPTIONS as usize);
                    0
                }
                libc::SIGTRAP if status >> 16 != 0 => 0,
                signal => signal,
            };
            ptrace(libc::PTRACE_SYSCALL as c_long, thread, 0, signal as usize);
        }

        /// In order of their last occurrence. `None` if tracing did not work.
        pub fn refusals(self) -> Option<Vec<Refusal>> {
            self.saw_a_call.then_some(self.refusals)
        }

        fn observe(&mut self, thread: pid_t) {
            let mut call = Call::default();
            ptrace(GET_SYSCALL_INFO, thread, size_of::<Call>(), &raw mut call as usize);
            if call.stage == 1 {
                self.saw_a_call = true;
                self.entered.insert(thread, call);
                return;
            }
            let Some(entry) = self.entered.remove(&thread) else { return };
            // A folder that we only pretended to make is not there.
            let pretends = self.tracing == Tracing::Pretend;
            let is_missing = pretends && call.value == -i64::from(libc::ENOENT);
            let result = if is_missing { -i64::from(libc::EACCES) } else { call.value };
            if let Some(refusal) = refusal(thread, &entry, result) {
                if pretends && refusal != Refusal::Memory {
                    set_result(thread, if OPENING.contains(&entry.value) { libc::STDERR_FILENO as u64 } else { 0 });
                }
                self.refusals.retain(|earlier| *earlier != refusal);
                self.refusals.drain(..self.refusals.len().saturating_sub(REFUSALS_KEPT));
                self.refusals.push(refusal);
            }
        }
    }

    fn refusal(thread: pid_t, call: &Call, result: i64) -> Option<Refusal> {
        let Call { value: number, arguments, .. } = *call;
        if result == -i64::from(libc::ENOMEM) && number == libc::SYS_mmap {
            return Some(Refusal::Memory);
        }
        if result != -i64::from(libc::EACCES) {
            return None;
        }
        let writes = |flags: u64| flags as c_int & (libc::O_ACCMODE | libc::O_CREAT | libc::O_TRUNC) != 0;
        let path_argument = match number {
            libc::SYS_connect => return port(thread, arguments[1]).map(Refusal::Connect),
            libc::SYS_bind => return port(thread, arguments[1]).map(Refusal::Listen),
            libc::SYS_openat if writes(arguments[2]) => 1,
            libc::SYS_truncate => 0,
            libc::SYS_mkdirat | libc::SYS_mknodat | libc::SYS_unlinkat => 1,
            libc::SYS_symlinkat => 2,
            libc::SYS_renameat2 | libc::SYS_linkat => 3,
            #[cfg(target_arch = "x86_64")]
            libc::SYS_open if writes(arguments[1]) => 0,
            #[cfg(target_arch = "x86_64")]
            libc::SYS_creat | libc::SYS_mkdir | libc::SYS_mknod | libc::SYS_rmdir | libc::SYS_unlink => 0,
            #[cfg(target_arch = "x86_64")]
            libc::SYS_rename | libc::SYS_link | libc::SYS_symlink => 1,
            #[cfg(target_arch = "x86_64")]
            libc::SYS_renameat => 3,
            _ => return None,
        };
        let bytes: [u8; 512] = peek(thread, arguments[path_argument])?;
        let path = String::from_utf8_lossy(bytes.split(|byte| *byte == 0).next()?).into_owned();
        // Shells and Python try these as a matter of course, and do without.
        (path != "/dev/tty" && !path.contains("__pycache__")).then(|| Refusal::Write(without_links(path)))
    }

    /// A path that leads through a link in the scratch folder would differ from one worker to the next.
    fn without_links(path: String) -> String {
        let whole = Some(Path::new(&path)).filter(|it| it.is_absolute() && !it.starts_with("/proc"));
        let resolved = whole.and_then(|it| Some(it.parent()?.canonicalize().ok()?.join(it.file_name()?)));
        resolved.map_or(path, |resolved| resolved.to_string_lossy().into_owned())
    }

    /// Replaces the result of the call that `thread` is leaving.
    fn set_result(thread: pid_t, result: u64) {
        const GENERAL_REGISTERS: usize = 1;
        const RESULT_REGISTER: usize = if cfg!(target_arch = "x86_64") { 10 } else { 0 };
        let mut registers = [0u64; size_of::<libc::user_regs_struct>() / size_of::<u64>()];
        let transfer = |request, registers: &mut [u64]| {
            let mut place = libc::iovec { iov_base: registers.as_mut_ptr().cast(), iov_len: size_of_val(registers) };
            ptrace(request, thread, GENERAL_REGISTERS, &raw mut place as usize)
        };
        if transfer(libc::PTRACE_GETREGSET as c_long, &mut registers) == 0 {
            registers[RESULT_REGISTER] = result;
            transfer(libc::PTRACE_SETREGSET as c_long, &mut registers);
        }
    }

    /// The port of an internet socket address.
    fn port(thread: pid_t, address: u64) -> Option<u16> {
        let [a, b, high, low] = peek(thread, address)?;
        let family = c_int::from(u16::from_ne_bytes([a, b]));
        matches!(family, libc::AF_INET | libc::AF_INET6).then(|| u16::from_be_bytes([high, low]))
    }

    fn peek<const N: usize>(thread: pid_t, address: u64) -> Option<[u8; N]> {
        let mut bytes = [0; N];
        File::open(format!("/proc/{thread}/mem")).ok()?.read_at(&mut bytes, address).ok()?;
        Some(bytes)
    }

    fn ptrace(request: c_long, thread: pid_t, address: usize, data: usize) -> c_long {
        // SAFETY: each request that touches our memory is given a buffer and its size.
        unsafe { libc::syscall(libc::SYS_ptrace, request, c_long::from(thread), address, data) }
    }
}

#[cfg(not(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64"))))]
mod absent {
    use crate::controller::process::protocol::{Refusal, Tracing};

    pub struct Tracer;

    impl Tracer {
        pub fn new(_: Tracing) -> Self {
            Self
        }

        pub fn trace_me() {}

        pub fn resume(&mut self, _: libc::pid_t, _: libc::c_int) {}

        pub fn refusals(self) -> Option<Vec<Refusal>> {
            None
        }
    }
}
