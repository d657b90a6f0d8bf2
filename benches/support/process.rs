//! What a whole process costs.

use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitStatus, Stdio};
use std::time::Instant;

pub struct Cost {
    pub cpu_seconds: f64,
    pub wall_seconds: f64,
    pub megabytes: f64,
}

/// The build that DOPETEST names, or else this one.
pub fn dopetest() -> Command {
    Command::new(std::env::var_os("DOPETEST").unwrap_or(env!("CARGO_BIN_EXE_dopetest").into()))
}

/// The command must succeed.
pub fn cost(command: &mut Command) -> Cost {
    cost_with_exit(command, 0)
}

/// The command must end with this exit `code`.
pub fn cost_with_exit(command: &mut Command, code: i32) -> Cost {
    let started = Instant::now();
    let mut status = -1;
    let id = command.stdout(Stdio::null()).spawn().map(|child| child.id()).unwrap();
    // SAFETY: zeroes are a valid `rusage`, and the process is our child.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::wait4(id as libc::pid_t, &mut status, 0, &mut usage);
        usage
    };
    assert_eq!(ExitStatus::from_raw(status).code(), Some(code), "{command:?} ended otherwise");
    let seconds = |time: libc::timeval| time.tv_sec as f64 + time.tv_usec as f64 / 1e6;
    let bytes_a_unit = if cfg!(target_vendor = "apple") { 1.0 } else { 1024.0 };
    Cost {
        cpu_seconds: seconds(usage.ru_utime) + seconds(usage.ru_stime),
        wall_seconds: started.elapsed().as_secs_f64(),
        megabytes: usage.ru_maxrss as f64 * bytes_a_unit / 1e6,
    }
}
