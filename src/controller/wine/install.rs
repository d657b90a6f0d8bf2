//! Finds Wine, and makes what it needs in the cache on first use. Nothing is downloaded.

use std::path::{Path, PathBuf};

use super::{Wine, prefix};
use crate::controller::cache;
use crate::controller::process::scratch::own_folder;
use crate::controller::process::tool::{self, Tool};
use crate::error::{Error, Result};

const HOST_SOURCE: &str = include_str!("host.c");
const ADAPTER_SOURCE: &str = include_str!("adapter.c");
const WINDOWS_COMPILER: &str = "x86_64-w64-mingw32-gcc";

/// Wine's own account of where it is installed, as `cmd` lists its variables.
const VARIABLES_FILE: &str = "variables.txt";

/// Without these, a new prefix offers to download Mono and Gecko, and adds entries to the user's desktop.
const NOT_INSTALLED: &str = "mscoree,mshtml,winemenubuilder.exe=";

fn missing(what: &str) -> Error {
    Error::new(format!("a Windows binary runs under Wine, and {what}")).fix(
        "install Wine and MinGW's compiler. On Debian or Ubuntu: `apt install wine wine64 gcc-mingw-w64-x86-64-win32`",
    )
}

impl Wine {
    pub fn for_programs() -> Result<Self> {
        Installation::find().map(|installation| installation.wine)
    }

    pub fn for_dlls() -> Result<Self> {
        let Installation { wine, ntdll } = Installation::find()?;
        let key = [HOST_SOURCE, ADAPTER_SOURCE, &wine.version, &ntdll.to_string_lossy()];
        let host = cache::entry("wine-host", &key, |folder| build_host(folder, &ntdll))?;
        Ok(Self { host: Some(host), ..wine })
    }
}

struct Installation {
    wine: Wine,
    /// The Unix half of Wine's ntdll, which holds its entry point.
    ntdll: PathBuf,
}

impl Installation {
    fn find() -> Result<Self> {
        if !cfg!(all(target_os = "linux", target_arch = "x86_64")) {
            return Err(Error::new("Windows binaries run only on Linux for x86-64")
                .fix("use such a machine, or ask for a build for this one"));
        }
        let mut found = ["wine", "wine64"].into_iter().filter_map(|name| Some((name, tool::version_of(name)?)));
        let (command, full_version) = found.next().ok_or_else(|| missing("`wine` is not on PATH"))?;
        let folder = cache::entry("wine-prefix", &[&full_version], |folder| make_template(folder, command))?;
        let unusable = |what: &str| {
            Error::new(format!("{full_version} cannot be used: {what}"))
                .fix(format!("install a 64-bit Wine of release 8 or later, and remove `{}`", folder.display()))
        };
        let variables = std::fs::read(folder.join(VARIABLES_FILE)).unwrap_or_default();
        let variables = String::from_utf8_lossy(&variables);
        let place = |name: &str| {
            let value = variables.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix('='));
            value.and_then(unix_path).ok_or_else(|| unusable(&format!("it does not set {name}")))
        };
        let ntdll = place("WINEDLLDIR0")?.join("x86_64-unix/ntdll.so");
        let code = std::fs::read(&ntdll).map_err(|_| unusable(&format!("it has no `{}`", ntdll.display())))?;
        let socket_folder = socket_folders().find(|(mark, _)| memchr::memmem::find(&code, mark).is_some());
        let wine = Wine {
            version: full_version.split(' ').next().unwrap_or_default().to_owned(),
            loader: place("WINELOADER")?,
            template: folder.join("prefix"),
            socket_folder: socket_folder.map(|(_, folder)| own_folder(folder)).transpose()?,
            host: None,
        };
        Ok(Self { wine, ntdll })
    }
}

/// Wine writes these as `/usr/lib` or as `\??\Z:\usr\lib`.
fn unix_path(written: &str) -> Option<PathBuf> {
    let path = written.trim().replace('\\', "/");
    let path = path.strip_prefix("/??/").map_or(Some(&*path), |rest| rest.find('/').map(|at| &rest[at..]));
    path.map(PathBuf::from)
}

/// Where a build of Wine may keep its sockets, each with the text by which that build's code is known. Debian's uses
/// the user's runtime folder or else `TMPDIR`, and the original a fixed place.
fn socket_folders() -> impl Iterator<Item = (&'static [u8], PathBuf)> {
    // SAFETY: the call only reads an attribute of this process.
    let user = unsafe { libc::getuid() };
    let runtime = Some(PathBuf::from(format!("/run/user/{user}"))).filter(|folder| folder.is_dir());
    let debians = runtime.map(|folder| (&b"/run/user"[..], folder.join("wine")));
    debians.into_iter().chain([(&b"/tmp/.wine-"[..], PathBuf::from(format!("/tmp/.wine-{user}")))])
}

fn make_template(folder: &Path, wine: &str) -> Result<()> {
    let mut tool = Tool::new(folder, folder);
    tool.writable.extend(socket_folders().filter_map(|(_, folder)| own_folder(folder).ok()));
    tool.env = prefix::variables(&folder.join("prefix"), NOT_INSTALLED);
    tool.env.push(("HOME".to_owned(), folder.to_string_lossy().into_owned()));
    // Wine makes the prefix before it runs its first program. The registry is saved when the server has ended.
    tool.add([wine, "cmd", "/c", "set", ">", VARIABLES_FILE]);
    tool.add(["wineserver", "--wait"]);
    tool.run("set Wine up", "check that `wine cmd` runs by hand, and that the cache has 1 GB of room")
}

fn build_host(folder: &Path, ntdll: &Path) -> Result<()> {
    tool::version_of(WINDOWS_COMPILER).ok_or_else(|| missing(&format!("`{WINDOWS_COMPILER}` is not on PATH")))?;
    let (compiler, _) = tool::c_compiler("a Windows DLL")?;
    cache::write(&folder.join("host.c"), HOST_SOURCE)?;
    cache::write(&folder.join("adapter.c"), ADAPTER_SOURCE)?;
    let wine_folder = format!("-Wl,-rpath,{}", ntdll.parent().unwrap_or(ntdll).display());
    let mut tool = Tool::new(folder, folder);
    // A DLL gets as much stack as a library does on Linux.
    tool.add([WINDOWS_COMPILER, "-O2", "-Wl,--stack,0x800000", "host.c", "-o", "host.exe"]);
    let ntdll = ntdll.to_string_lossy();
    let linked = ["-Wl,--no-as-needed", &ntdll, &wine_folder, "-ldl"];
    tool.add([&compiler, "-shared", "-fPIC", "adapter.c", "-o", "adapter.so"].into_iter().chain(linked));
    tool.run("build the host for Windows DLLs", "check that both compilers work by hand")
}
