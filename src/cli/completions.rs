//! `dopetest completions`.

use clap::{Args, CommandFactory};
use clap_complete::Shell;

use super::exit::Exit;
use super::terminal;
use crate::error::Result;

#[derive(Args)]
#[command(after_help = "For bash, put this line into ~/.bashrc:\n  source <(dopetest completions bash)")]
pub struct Arguments {
    /// The shell that will read the script
    shell: Shell,
}

pub fn execute(arguments: Arguments) -> Result<Exit> {
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut super::Arguments::command(), "dopetest", &mut script);
    terminal::print_verbatim(String::from_utf8_lossy(&script).trim_end());
    Ok(Exit::Success)
}
