//! Shell completions and the command reference, generated from the command tree.

use clap_complete::Shell;

use super::{args, output};
use crate::gate::table::ENTRIES;
use crate::model::error::Result;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Product {
    Bash,
    Zsh,
    Fish,
    /// The command reference, in Markdown
    Reference,
}

/// Print shell completions, or the command reference
#[derive(clap::Args)]
pub struct Generate {
    what: Product,
}

fn reference() -> String {
    let mut page = String::from(
        "# Command reference\n\n`ringvol generate reference` writes this page. Control arguments work as `-access_class` and as\n\
         `--access-class`. Every command also takes `-site DIR`, `-json` and `-yes`; those that destroy\n\
         something take `-dry_run`. Exit status: 0 done, 1 failed, 2 usage, 3 access denied, 4 damage found.\n",
    );
    for command in args::tree().get_subcommands() {
        let name = command.get_name();
        let names: Vec<&str> = [name].into_iter().chain(command.get_visible_aliases()).collect();
        let gate = ENTRIES
            .iter()
            .find(|entry| entry.name == name)
            .map_or(String::new(), |entry| format!("Gate: `{}`\n\n", entry.gate.name));
        let help = command
            .clone()
            .bin_name(format!("ringvol {name}"))
            .term_width(100)
            .disable_help_flag(true)
            .render_help()
            .to_string();
        let help: String = help.lines().map(|line| format!("{}\n", line.trim_end())).collect();
        page += &format!("\n## {}\n\n{gate}```text\n{help}```\n", names.join(", "));
    }
    page
}

impl Generate {
    pub fn run(&self) -> Result<()> {
        let shell = match self.what {
            Product::Bash => Shell::Bash,
            Product::Zsh => Shell::Zsh,
            Product::Fish => Shell::Fish,
            Product::Reference => return output::print(&reference()),
        };
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut args::tree(), "ringvol", &mut script);
        output::print(&String::from_utf8_lossy(&script))
    }
}
