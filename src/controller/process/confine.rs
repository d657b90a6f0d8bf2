//! The rules that a host takes on before any foreign code runs, and their description.

use std::ffi::OsString;
use std::io;
use std::path::Path;

use super::descendants::PROCESS_LIMIT;
use super::wording::bytes;
use crate::controller::options::Confinement;
use crate::text::list;

/// What every controller inherits: enough to find interpreters, their packages and shared libraries.
const INHERITED: [&str; 5] = ["PATH", "HOME", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH", "PYENV_VERSION"];

/// Programs reserve far more than they use, so the kernel's limit is only a backstop for the supervisor's watch.
const RESERVE_FACTOR: u64 = 4;

pub fn environment(confinement: &Confinement, scratch: &Path) -> Vec<(OsString, OsString)> {
    let names = INHERITED.into_iter().chain(confinement.inherit_env.iter().map(String::as_str));
    let inherited = names.filter_map(|name| Some((name.into(), std::env::var_os(name)?)));
    // A locale of the user's could turn decimal points into commas.
    [("LANG".into(), "C.UTF-8".into())]
        .into_iter()
        .chain(inherited)
        .chain([("TMPDIR".into(), scratch.into())])
        .collect()
}

/// Confines this process and all that it will start.
pub fn apply(confinement: &Confinement, scratch: &Path) -> io::Result<()> {
    // When the machine runs out of memory, the kernel should end the controller and not the harness.
    let _ = std::fs::write("/proc/self/oom_score_adj", "1000");
    let limits = [
        (libc::RLIMIT_CORE, 0),
        (libc::RLIMIT_DATA, confinement.memory.saturating_mul(RESERVE_FACTOR)),
        (libc::RLIMIT_FSIZE, confinement.disk),
    ];
    for (resource, most) in limits {
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: `limit` is a valid place for the result, and a limit is only ever lowered.
        unsafe {
            libc::getrlimit(resource, &mut limit);
            let most = limit.rlim_cur.min(most as libc::rlim_t);
            libc::setrlimit(resource, &libc::rlimit { rlim_cur: most, rlim_max: most });
        }
    }
    if confinement.enabled { system::restrict(confinement, scratch) } else { Ok(()) }
}

/// Whether writes outside the scratch folder are refused.
pub fn restricts_files(confinement: &Confinement) -> bool {
    confinement.enabled && system::landlock_version() > 0
}

/// What is in force, a sentence each.
pub fn describe(confinement: &Confinement) -> Vec<String> {
    let Confinement { enabled, write, connect, listen, inherit_env, memory, disk } = confinement;
    let mut sentences = vec![match inherit_env.as_slice() {
        [] => "It ran in separate processes, with a minimal environment and a private scratch folder.".to_owned(),
        names => format!(
            "It ran in separate processes, with a private scratch folder and a minimal environment that also held {}.",
            list(names)
        ),
    }];
    sentences.push(if cfg!(target_os = "linux") {
        let (memory, disk) = (bytes(*memory), bytes(*disk));
        format!("It was limited to {memory} of memory, {disk} of scratch files and {PROCESS_LIMIT} processes.")
    } else {
        format!("Its scratch files were limited to {}.", bytes(*disk))
    });
    let version = system::landlock_version();
    if !enabled || version == 0 {
        let reason = if *enabled {
            "this system lacks the Linux sandbox (Landlock)"
        } else {
            "the scenario turned confinement off"
        };
        sentences.push(format!("Its access to files and the network was not restricted: {reason}."));
        return sentences;
    }
    let writable = write.iter().map(|path| path.display().to_string());
    let writable = list(["its scratch folder".to_owned()].into_iter().chain(writable));
    sentences.push(format!("The Linux sandbox (Landlock, version {version}) let it write only to {writable}."));
    if version < 3 {
        sentences.push("This version of the sandbox could not stop it from truncating other files.".to_owned());
    }
    let ports = |operation: &str, ports: &[u16]| {
        (!ports.is_empty()).then(|| format!("{operation} port {}", list(ports.iter().map(u16::to_string))))
    };
    let open = list([ports("connecting to", connect), ports("listening on", listen)].into_iter().flatten());
    sentences.push(match version {
        ..4 => "TCP was not restricted: this version of the sandbox is too old for that.".to_owned(),
        _ if open.is_empty() => "TCP was blocked.".to_owned(),
        _ => format!("TCP was blocked, except for {open}."),
    });
    sentences
}

#[cfg(target_os = "linux")]
mod system {
    use landlock::{ABI, Access, AccessFs, AccessNet, NetPort, Ruleset, RulesetAttr, RulesetCreatedAttr};
    use landlock::{RulesetError, RulesetStatus, Scope, path_beneath_rules};

    use super::{Confinement, Path, io};

    /// Writing to these keeps nothing.
    const DEVICES: [&str; 3] = ["/dev/null", "/dev/zero", "/dev/full"];

    /// 0 where the kernel has no Landlock.
    pub fn landlock_version() -> i64 {
        const ASK_VERSION: u32 = 1;
        // SAFETY: with this flag the call reads no memory and creates nothing.
        unsafe { libc::syscall(libc::SYS_landlock_create_ruleset, std::ptr::null::<u8>(), 0usize, ASK_VERSION) }.max(0)
    }

    pub fn restrict(confinement: &Confinement, scratch: &Path) -> io::Result<()> {
        let status = enter_landlock(confinement, scratch).map_err(io::Error::other)?;
        if status == RulesetStatus::NotEnforced && landlock_version() > 0 {
            return Err(io::Error::other("the Linux sandbox (Landlock) did not take effect"));
        }
        drop_privileges();
        Ok(())
    }

    fn enter_landlock(confinement: &Confinement, scratch: &Path) -> Result<RulesetStatus, RulesetError> {
        let writing = AccessFs::from_write(ABI::V3);
        let writable = confinement.write.iter().map(AsRef::as_ref).chain([scratch]).chain(DEVICES.map(Path::new));
        let connect = confinement.connect.iter().map(|port| NetPort::new(*port, AccessNet::ConnectTcp));
        let listen = confinement.listen.iter().map(|port| NetPort::new(*port, AccessNet::BindTcp));
        let restriction = Ruleset::default()
            .handle_access(writing)?
            .handle_access(AccessNet::from_all(ABI::V4))?
            .scope(Scope::Signal)?
            .create()?
            .add_rules(path_beneath_rules(writable, writing))?
            .add_rules(connect.chain(listen).map(Ok::<_, RulesetError>))?
            .restrict_self()?;
        Ok(restriction.ruleset)
    }

    /// Under root a controller could lift its own limits. It keeps only root's right to read any file.
    fn drop_privileges() {
        const VERSION_3: u32 = 0x2008_0522;
        const DAC_OVERRIDE: u32 = 1 << 1;
        let mut header = [VERSION_3, 0];
        // Effective, permitted and inheritable, for the low and the high capabilities.
        let mut sets = [0u32; 6];
        // SAFETY: both arrays have the layout that version 3 of these calls expects.
        unsafe {
            libc::syscall(libc::SYS_capget, header.as_mut_ptr(), sets.as_mut_ptr());
            let kept = [sets[0] & DAC_OVERRIDE, sets[1] & DAC_OVERRIDE, 0, 0, 0, 0];
            libc::syscall(libc::SYS_capset, header.as_mut_ptr(), kept.as_ptr());
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    use super::{Confinement, Path, io};

    pub fn landlock_version() -> i64 {
        0
    }

    pub fn restrict(_: &Confinement, _: &Path) -> io::Result<()> {
        Ok(())
    }
}
