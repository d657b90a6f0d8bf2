//! Finding, measuring and ending everything that this process has started.

use std::fs;
use std::time::{Duration, Instant};

use libc::pid_t;

use super::unix::{Reaped, reap};

/// The most processes that a controller may have at once.
pub const PROCESS_LIMIT: usize = 256;

/// A process in an uninterruptible wait dies only when the wait ends, which may be never.
const KILL_TIMEOUT: Duration = Duration::from_secs(5);

/// Makes orphans our children instead of init's, so that a daemon cannot escape.
pub fn adopt_orphans() {
    #[cfg(target_os = "linux")]
    // SAFETY: sets a flag of this process.
    unsafe {
        libc::prctl(libc::PR_SET_CHILD_SUBREAPER, 1)
    };
}

/// Kills the process group `group` and then every other descendant, and collects them all.
///
/// The caller leads a session or is within its supervisor's, so the process groups of its descendants hold no other processes.
pub fn end_all(group: pid_t) {
    if !any_left() {
        // Without adoption the group may have members that are not our children.
        if cfg!(not(target_os = "linux")) {
            kill(-group);
        }
        return;
    }
    kill(-group);
    let started = Instant::now();
    let mut pause = Duration::from_micros(50);
    loop {
        // SIGCHLD cuts the pause short.
        let time = libc::timespec { tv_sec: 0, tv_nsec: pause.subsec_nanos().into() };
        // SAFETY: `time` is valid, and the remainder is not asked for.
        unsafe { libc::nanosleep(&time, std::ptr::null_mut()) };
        if !any_left() || started.elapsed() > KILL_TIMEOUT {
            return;
        }
        for process in descendants() {
            // SAFETY: these calls only read process attributes.
            let (theirs, ours, supervisors) = unsafe { (libc::getpgid(process), libc::getpgrp(), libc::getsid(0)) };
            // A signal to a group also reaches a child that is being forked.
            if theirs > 1 && theirs != ours && theirs != supervisors {
                kill(-theirs);
            }
            kill(process);
        }
        pause = (pause * 2).min(Duration::from_millis(10));
    }
}

fn any_left() -> bool {
    loop {
        match reap() {
            Reaped::Child(..) => {}
            Reaped::NoneYet => return true,
            Reaped::NoChildren => return false,
        }
    }
}

pub fn kill(target: pid_t) {
    // SAFETY: callers name only their own descendants.
    unsafe { libc::kill(target, libc::SIGKILL) };
}

/// Empty where there is no `/proc`.
pub fn descendants() -> Vec<pid_t> {
    let us = std::process::id() as pid_t;
    let lists_children = fs::exists(format!("/proc/{us}/task/{us}/children")).unwrap_or(false);
    let parents = if lists_children { Vec::new() } else { parents() };
    let mut found = vec![us];
    let mut next = 0;
    while let Some(&parent) = found.get(next) {
        if lists_children {
            found.extend(children(parent));
        } else {
            found.extend(parents.iter().filter(|pair| pair.1 == parent).map(|pair| pair.0));
        }
        next += 1;
    }
    found.split_off(1)
}

fn children(parent: pid_t) -> Vec<pid_t> {
    let threads = fs::read_dir(format!("/proc/{parent}/task")).into_iter().flatten().flatten();
    let lists = threads.filter_map(|thread| fs::read_to_string(thread.path().join("children")).ok());
    lists.collect::<Vec<_>>().iter().flat_map(|list| list.split(' ')).filter_map(|id| id.parse().ok()).collect()
}

/// Every process with its parent.
fn parents() -> Vec<(pid_t, pid_t)> {
    let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
    entries
        .filter_map(|entry| {
            let process = entry.file_name().to_str()?.parse().ok()?;
            let stat = fs::read(entry.path().join("stat")).ok()?;
            // The name, in brackets, may hold anything.
            let after_name = str::from_utf8(&stat[memchr::memrchr(b')', &stat)? + 1..]).ok()?;
            Some((process, after_name.split_whitespace().nth(1)?.parse().ok()?))
        })
        .collect()
}

/// Bytes of memory that a process holds, without the files that it has mapped.
pub fn memory_of(process: pid_t) -> u64 {
    let status = fs::read(format!("/proc/{process}/status")).unwrap_or_default();
    let status = String::from_utf8_lossy(&status);
    let sizes = status.lines().filter_map(|line| {
        let size = ["RssAnon:", "RssShmem:", "VmSwap:"].iter().find_map(|field| line.strip_prefix(field))?;
        size.trim_end_matches("kB").trim().parse::<u64>().ok()
    });
    sizes.sum::<u64>() * 1024
}
