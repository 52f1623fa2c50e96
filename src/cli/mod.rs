//! The command line: arguments in, tables out. It holds no rule of the store.
#![forbid(unsafe_code)]

mod args;
mod client;
mod dump_folder;
mod exec_com;
mod host_source;
mod host_target;
mod manual;
mod output;
mod prometheus_text;
mod rescue;
mod serve;
mod store_paths;
mod tables;
mod warden;

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{ArgMatches, FromArgMatches};

use self::args::Local;
#[cfg(any(test, fuzzing))]
pub use self::exec_com::parse as parse_command_file;
use crate::gate::table::ENTRIES;
use crate::model::error::Result;

/// What every command takes.
#[derive(Clone, Default)]
pub struct Options {
    pub site: PathBuf,
    pub json: bool,
    pub yes: bool,
    pub dry_run: bool,
}

pub fn main() -> u8 {
    let mut words: Vec<OsString> = std::env::args_os().collect();
    let program = words
        .first()
        .and_then(|first| Some(PathBuf::from(first).file_name()?.to_owned()))
        .unwrap_or_default();
    words = words.split_off(words.len().min(1));
    if args::is_command(&program) {
        words.insert(0, program);
    }
    run(words, None)
}

/// Runs one command, and gives its exit status. A command file passes its own options down.
fn run(words: Vec<OsString>, outer: Option<&Options>) -> u8 {
    let (options, matches) = match args::parse(words, outer) {
        Ok(parsed) => parsed,
        Err(error) => return output::usage(&error),
    };
    serve::start_tracing(matches.subcommand_name() == Some("serve"));
    execute(&options, &matches).unwrap_or_else(|error| output::failure(&error))
}

fn execute(options: &Options, matches: &ArgMatches) -> Result<u8> {
    let entry = matches
        .subcommand()
        .and_then(|(name, own)| Some((ENTRIES.iter().find(|entry| entry.name == name)?, own)));
    if let Some((entry, own)) = entry {
        return match (entry.parse)(own) {
            Ok(request) => client::call(options, request),
            Err(error) => Ok(output::usage(&error)),
        };
    }
    match Local::from_arg_matches(matches) {
        Ok(Local::Serve(serve)) => serve.run(options),
        Ok(Local::ExecCom(file)) => file.run(options),
        Ok(Local::Rescue(rescue)) => rescue.run(options),
        Ok(Local::Generate(what)) => what.run().map(|()| 0),
        Err(error) => Ok(output::usage(&error)),
    }
}
