//! The command tree, built from the gate table, and the Multics spelling of control arguments.

use std::ffi::{OsStr, OsString};
use std::fmt::Write;
use std::path::{Path, PathBuf};

use clap::{Arg, ArgAction, ArgMatches, Command, Subcommand};

use super::{Options, store_paths};
use crate::gate::table::{ENTRIES, Entry, Role};

const SYSTEM_SITE: &str = "/var/lib/ringvol";

/// The commands that pass through no gate.
#[derive(Subcommand)]
#[command(rename_all = "snake_case")]
pub enum Local {
    #[command(after_help = "Example: ringvol serve -mount /srv/store")]
    Serve(super::serve::Serve),
    #[command(
        visible_alias = "ec",
        after_help = "Example: ringvol exec_com new_lab.ec physics 100G"
    )]
    ExecCom(super::exec_com::ExecCom),
    #[command(after_help = "Example: ringvol rescue /srv/disk1 rescued")]
    Rescue(super::rescue::Rescue),
    #[command(after_help = "Example: ringvol generate bash")]
    Generate(super::manual::Generate),
}

fn subcommand(entry: &Entry) -> Command {
    let example = format!("Example: ringvol {} {}", entry.name, entry.example);
    (entry.arguments)(Command::new(entry.name))
        .visible_aliases(entry.short)
        .after_help(example.trim_end().to_owned())
}

fn top() -> Command {
    let global = |name: &'static str, help: &'static str| {
        Arg::new(name)
            .long(name)
            .help(help)
            .global(true)
            .action(ArgAction::SetTrue)
            .help_heading("Common options")
    };
    let site = global("site", "The site's directory [env: RINGVOL_SITE]")
        .action(ArgAction::Set)
        .value_name("DIR");
    Local::augment_subcommands(Command::new("ringvol"))
        .version(env!("CARGO_PKG_VERSION"))
        .about(env!("CARGO_PKG_DESCRIPTION"))
        .subcommand_required(true)
        .arg_required_else_help(true)
        .arg(site.value_parser(clap::value_parser!(PathBuf)))
        .arg(global("json", "Print one JSON array, with sizes in records"))
        .arg(global("yes", "Answer yes to every question"))
        .arg(global("dry-run", "Say what would be destroyed, and stop"))
}

/// Every command, with the overview by role as its help.
pub fn tree() -> Command {
    let tree = top().subcommands(ENTRIES.iter().map(subcommand));
    let roles = [
        (Role::User, "Users"),
        (Role::Delegate, "Volume administrators"),
        (Role::Administrator, "Site administrators"),
        (Role::Operator, "Operators"),
    ];
    let mut overview = String::new();
    for (role, title) in roles {
        let _ = writeln!(overview, "{title}:");
        let role_of = |name: &str| {
            ENTRIES
                .iter()
                .find(|entry| entry.name == name)
                .map_or(Role::Operator, |entry| entry.role)
        };
        for command in tree.get_subcommands().filter(|command| role_of(command.get_name()) == role)
        {
            let names: Vec<&str> =
                [command.get_name()].into_iter().chain(command.get_visible_aliases()).collect();
            let [about, example] = [command.get_about(), command.get_after_help()]
                .map(|text| text.map(ToString::to_string).unwrap_or_default());
            let _ = writeln!(
                overview,
                "  {}: {about}\n      {}",
                names.join(", "),
                example.trim_start_matches("Example: ")
            );
        }
        overview.push('\n');
    }
    let spelling = "Control arguments work as -access_class and as --access-class.";
    tree.help_template(format!("{{about}}\n\n{{usage-heading}} {{usage}}\n\n{overview}Common options:\n{{options}}\n\n{spelling}\n"))
}

fn entry_named(word: &OsStr) -> Option<&'static Entry> {
    ENTRIES
        .iter()
        .find(|entry| entry.name == word || entry.short.iter().any(|short| *short == word))
}

pub fn is_command(word: &OsStr) -> bool {
    entry_named(word).is_some() || top().find_subcommand(word).is_some()
}

/// Rewrites `-access_class` as `--access-class`. Values, and words like `-5G`, stay as they are.
fn respell(words: Vec<OsString>) -> (Vec<OsString>, Option<Command>) {
    let (top, mut own) = (top(), None::<Command>);
    let (mut spelled, mut words) = (vec![OsString::from("ringvol")], words.into_iter());
    while let Some(word) = words.next() {
        let text = word.to_str().unwrap_or_default();
        let (name, value) =
            text.split_once('=').map_or((text, None), |(name, value)| (name, Some(value)));
        let long = name.trim_start_matches('-').replace('_', "-");
        let is_named = |arg: &&Arg| {
            arg.get_long() == Some(&long)
                || arg.get_all_aliases().is_some_and(|all| all.contains(&&*long))
        };
        let arg = top
            .get_arguments()
            .chain(own.iter().flat_map(Command::get_arguments))
            .find(is_named)
            .cloned();
        if text == "--" {
            spelled.extend([word].into_iter().chain(words));
            break;
        } else if let Some(arg) = arg.filter(|_| name.starts_with('-')) {
            let takes_next = value.is_none() && arg.get_action().takes_values();
            spelled.push(
                format!("--{long}{}", value.map_or(String::new(), |value| format!("={value}")))
                    .into(),
            );
            spelled.extend(takes_next.then(|| words.next()).flatten());
        } else if name.starts_with('-') && long.len() > 1 && long.starts_with(char::is_alphabetic) {
            spelled.push(format!("--{long}").into());
        } else {
            if own.is_none() {
                own = entry_named(&word)
                    .map(subcommand)
                    .or_else(|| top.find_subcommand(&word).cloned());
            }
            spelled.push(word);
        }
    }
    (spelled, own)
}

fn default_site() -> PathBuf {
    let variable =
        |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let is_system = rustix::process::geteuid().is_root() || Path::new(SYSTEM_SITE).exists();
    let data = variable("XDG_DATA_HOME").or_else(|| Some(variable("HOME")?.join(".local/share")));
    variable("RINGVOL_SITE")
        .or(data.filter(|_| !is_system).map(|data| data.join("ringvol")))
        .unwrap_or(SYSTEM_SITE.into())
}

pub fn parse(
    words: Vec<OsString>,
    outer: Option<&Options>,
) -> Result<(Options, ArgMatches), clap::Error> {
    let (words, own) = respell(words);
    // Paths are read against the site's mount, so the site must be known before they are parsed.
    let given =
        words.iter().take_while(|word| *word != "--").enumerate().find_map(|(at, word)| match word
            .to_str()?
            .strip_prefix("--site")?
        {
            "" => words.get(at + 1).map(PathBuf::from),
            rest => rest.strip_prefix('=').map(PathBuf::from),
        });
    let site = given.or(outer.map(|outer| outer.site.clone())).unwrap_or_else(default_site);
    // Building only the command that is used keeps a short command quick.
    let command = match own.filter(|_| words[1] != "help" && words[1] != "--help") {
        Some(own) if top().find_subcommand(own.get_name()).is_none() => top().subcommand(own),
        _ => tree(),
    };
    let command = command.mut_subcommands(|own| store_paths::bind(own, &site));
    let matches = command.try_get_matches_from(words)?;
    let outer = outer.cloned().unwrap_or_default();
    let [json, yes, dry_run] = ["json", "yes", "dry-run"].map(|flag| matches.get_flag(flag));
    Ok((
        Options {
            site,
            json: json || outer.json,
            yes: yes || outer.yes,
            dry_run: dry_run || outer.dry_run,
        },
        matches,
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn each_argument(mut check: impl FnMut(&str, &Arg)) {
        for command in tree().get_subcommands() {
            command.get_arguments().for_each(|arg| check(command.get_name(), arg));
        }
    }

    #[test]
    fn every_argument_of_every_command_has_help() {
        let mut bare = Vec::new();
        each_argument(|command, arg| {
            bare.extend(arg.get_help().is_none().then(|| format!("{command} {}", arg.get_id())));
        });
        assert!(bare.is_empty(), "{bare:#?}");
    }

    #[test]
    fn a_short_control_argument_works_wherever_its_long_one_does() {
        let pairs = [("account", "acct"), ("owner", "ow"), ("long", "lg"), ("brief", "bf")];
        each_argument(|command, arg| {
            if let Some((_, short)) = pairs.iter().find(|(long, _)| arg.get_long() == Some(long)) {
                let aliases = arg.get_all_aliases().unwrap_or_default();
                assert!(aliases.contains(short), "{command} lacks -{short}");
            }
        });
    }
}
