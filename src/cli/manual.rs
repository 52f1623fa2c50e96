//! Shell completions, manual pages and the command reference, generated from the command tree.

use std::path::{Path, PathBuf};

use clap::Command;
use clap_complete::Shell;

use super::{args, output};
use crate::gate::table::ENTRIES;
use crate::model::error::{About, Result, fail};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Product {
    Bash,
    Zsh,
    Fish,
    /// The command reference, in Markdown
    Reference,
    /// A manual page for ringvol and one for each command, written into DIR
    Man,
}

/// Print shell completions or the command reference, or write manual pages
#[derive(clap::Args)]
pub struct Generate {
    /// What to generate
    what: Product,
    /// The folder for manual pages
    #[arg(required_if_eq("what", "man"))]
    dir: Option<PathBuf>,
}

const CONVENTIONS: &str = "Control arguments work as -access_class and as --access-class.\n\n\
    Exit status: 0 done, 1 failed, 2 usage, 3 access denied, 4 damage found.";

fn gate_of(command: &Command) -> Option<&'static str> {
    ENTRIES.iter().find(|entry| entry.name == command.get_name()).map(|entry| entry.gate.name)
}

fn write_pages(dir: &Path) -> std::io::Result<()> {
    std::fs::create_dir_all(dir)?;
    let mut tree = args::tree().disable_help_subcommand(true).after_help(CONVENTIONS);
    tree.build();
    let commands = tree.get_subcommands().map(|command| {
        let short = command.get_visible_aliases().map(|name| format!("Short name: {name}"));
        let notes: Vec<String> = (command.get_after_help().map(ToString::to_string).into_iter())
            .chain(short)
            .chain(gate_of(command).map(|gate| format!("Gate: {gate}")))
            .chain([CONVENTIONS.into(), "See also ringvol(1).".into()])
            .collect();
        command.clone().after_help(notes.join("\n\n"))
    });
    for command in commands.chain([tree.clone()]) {
        let source = concat!("ringvol ", env!("CARGO_PKG_VERSION"));
        clap_mangen::Man::new(command).source(source).generate_to(dir)?;
    }
    Ok(())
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
        let gate = gate_of(command).map_or(String::new(), |gate| format!("Gate: `{gate}`\n\n"));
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
        let shell = match (self.what, &self.dir) {
            (Product::Man, Some(dir)) => return write_pages(dir).about(dir.display()),
            (Product::Bash, None) => Shell::Bash,
            (Product::Zsh, None) => Shell::Zsh,
            (Product::Fish, None) => Shell::Fish,
            (Product::Reference, None) => return output::print(&reference()),
            _ => fail!(Usage, "only man takes a folder"; "redirect the output to a file"),
        };
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut args::tree(), "ringvol", &mut script);
        output::print(&String::from_utf8_lossy(&script))
    }
}
