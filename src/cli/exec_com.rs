//! `exec_com`: a file of commands. It is read whole before any of it runs.

use std::cell::Cell;
use std::path::PathBuf;

use super::{Options, output};
use crate::model::error::{About, Result, error, fail};
use crate::model::text::decode;
use crate::os::files;

const MAX_FILE: u64 = 16 << 20;
const MAX_NESTING: u32 = 16;

thread_local!(static NESTING: Cell<u32> = const { Cell::new(0) });

/// Run a file of commands, with &1, &2 and so on for its arguments
#[derive(clap::Args)]
pub struct ExecCom {
    /// The file, with one command on each line
    file: PathBuf,
    /// What &1, &2 and so on stand for
    #[arg(value_name = "ARG", allow_hyphen_values = true)]
    arguments: Vec<String>,
}

/// Arguments go into words that are already split, so they stay text whatever they hold.
fn substitute(word: &str, arguments: &[String]) -> Result<String> {
    let (mut done, mut rest) = (String::new(), word);
    while let Some((before, after)) = rest.split_once('&') {
        let digits = after.bytes().take_while(u8::is_ascii_digit).count();
        done += before;
        rest = &after[digits..];
        if digits == 0 {
            done.push('&');
            rest = rest.strip_prefix('&').unwrap_or(rest);
            continue;
        }
        let argument =
            after[..digits].parse::<usize>().ok().and_then(|n| arguments.get(n.checked_sub(1)?));
        done += argument
            .ok_or_else(|| error!(Usage, "no argument was given for &{}", &after[..digits]))?;
    }
    Ok(done + rest)
}

/// The words of a line, and of those that a final backslash joins to it.
fn split<'a>(first: &'a str, mut rest: impl Iterator<Item = &'a str>) -> Result<Vec<String>> {
    let (mut whole, mut line) = (String::new(), first);
    let goes_on = |line: &str| line.bytes().rev().take_while(|&c| c == b'\\').count() % 2 == 1;
    // A backslash that ends a comment joins nothing.
    while goes_on(line) && shlex::split(line).is_none() {
        whole += &line[..line.len() - 1];
        line = rest.next().ok_or_else(|| error!(Usage, "the file ends after a backslash"))?;
    }
    whole += line;
    let words = shlex::split(&whole).ok_or_else(|| error!(Usage, "a quote is not closed"))?;
    let is_typeset = |word: &&String| {
        word.starts_with(['“', '‘', '„', '–', '—'])
            && whole.split_whitespace().any(|bare| bare == *word)
    };
    if let Some(word) = words.iter().find(is_typeset) {
        fail!(Usage, "{word} begins with a curly quote or a long dash";
            "replace it with a plain one, or put the word in plain quotes");
    }
    Ok(words)
}

/// The commands in a file, each with its line number.
pub fn parse(bytes: &[u8], arguments: &[String]) -> Result<Vec<(usize, Vec<String>)>> {
    let mut commands = Vec::new();
    let text = decode(bytes)?.replace('\u{a0}', " ");
    let mut lines = (1..).zip(text.lines());
    while let Some((number, line)) = lines.next() {
        if line.starts_with("&-") || line.starts_with("& ") {
            continue;
        }
        let words = split(line, lines.by_ref().map(|(_, line)| line))
            .about(format_args!("line {number}"))?;
        let words =
            words.iter().skip(usize::from(words.first().is_some_and(|word| word == "ringvol")));
        let words = words
            .map(|word| substitute(word, arguments))
            .collect::<Result<Vec<_>>>()
            .about(format_args!("line {number}"))?;
        commands.extend((!words.is_empty()).then_some((number, words)));
    }
    Ok(commands)
}

impl ExecCom {
    pub fn run(&self, options: &Options) -> Result<u8> {
        let read = || {
            parse(
                &files::read_bounded(std::fs::File::open(&self.file)?, MAX_FILE)?,
                &self.arguments,
            )
        };
        let commands = read().about(self.file.display())?;
        if commands.is_empty() {
            output::warn(&format!("{} holds no commands", self.file.display()));
        }
        if NESTING.replace(NESTING.get() + 1) >= MAX_NESTING {
            fail!(Usage, "command files are nested more than {MAX_NESTING} deep");
        }
        for (number, words) in commands {
            let status = super::run(words.into_iter().map(Into::into).collect(), Some(options));
            if status != 0 {
                output::failure(&error!(
                    Refused,
                    "{}: stopped at line {number}",
                    self.file.display()
                ));
                return Ok(status);
            }
        }
        NESTING.set(NESTING.get() - 1);
        Ok(0)
    }
}
