//! The terminal: notes, errors, questions and progress. Users' text is escaped on its way out.

use std::io::{IsTerminal, Write, stderr, stdin, stdout};
use std::mem::take;

use indicatif::{ProgressBar, ProgressStyle};

use super::{Options, tables};
use crate::model::error::{Cause, Error, Result, fail};
use crate::model::text::escape;
use crate::site::conversation::{Answer, Ask, Event, Outcome};
use crate::site::report::Sheet;

/// Writes to standard output. A reader that has gone away is not a failure.
pub fn print(text: &str) -> Result<()> {
    match stdout().write_all(text.as_bytes()).and_then(|()| stdout().flush()) {
        Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => {
            fail!(Refused, "standard output: {cause}")
        }
        _ => Ok(()),
    }
}

fn complain(text: &str) {
    let _ = writeln!(stderr(), "{}", escape(text));
}

pub fn warn(text: &str) {
    complain(&format!("warning: {text}"));
}

pub fn failure(error: &Error) -> u8 {
    complain(&format!("ringvol: {error}"));
    error.hint.iter().for_each(|hint| complain(&format!("  next: {hint}")));
    error.exit_status()
}

/// Shows help, or a usage error.
pub fn usage(error: &clap::Error) -> u8 {
    let text = error.render().to_string();
    if !error.use_stderr() {
        return print(&text).map_or_else(|error| failure(&error), |()| 0);
    }
    text.lines().for_each(complain);
    2
}

pub struct Output {
    options: Options,
    /// The report so far. Only one of these two is filled, as `-json` decides.
    sheets: Vec<Sheet>,
    objects: Vec<String>,
    bar: Option<ProgressBar>,
    /// A dry run has said what would happen.
    pub rehearsed: bool,
}

impl Output {
    pub fn new(options: &Options) -> Self {
        Self {
            options: options.clone(),
            sheets: Vec::new(),
            objects: Vec::new(),
            bar: None,
            rehearsed: false,
        }
    }

    fn clear_progress(&mut self) {
        self.bar.take().iter().for_each(ProgressBar::finish_and_clear);
    }

    pub fn progress(&mut self, what: &str, done: u64, total: u64) {
        let bar = self.bar.get_or_insert_with(|| {
            let template = match (what, total) {
                ("bytes", 0) => "{spinner} {binary_bytes} copied, {binary_bytes_per_sec}",
                ("bytes", _) => "{bar:30} {binary_bytes}/{binary_total_bytes}, {eta} left",
                (_, 0) => "{spinner} {human_pos} {msg}",
                _ => "{bar:30} {human_pos}/{human_len} {msg}, {eta} left",
            };
            ProgressBar::new(total).with_style(
                ProgressStyle::with_template(template).unwrap_or(ProgressStyle::default_bar()),
            )
        });
        bar.set_message(what.to_owned());
        bar.set_position(done);
    }

    pub fn show(&mut self, event: Event) -> Result<()> {
        match event {
            Event::Progress { what, done, total } => self.progress(&what, done, total),
            Event::Rows(_, objects) if self.options.json => self.objects.extend(objects),
            Event::Rows(sheet, _) => match self.sheets.last_mut() {
                Some(last) if last.headings == sheet.headings => last.rows.extend(sheet.rows),
                _ => self.sheets.push(sheet),
            },
            Event::Note(text) => {
                self.clear_progress();
                // With -json, standard output holds the array alone.
                if self.options.json {
                    complain(&text)
                } else {
                    print(&format!("{}\n", escape(&text)))?
                }
            }
            Event::Warning(text) => {
                self.clear_progress();
                warn(&text);
            }
            Event::Ask(_) | Event::Done(_) => {}
        }
        Ok(())
    }

    /// Prints the report.
    pub fn finish(&mut self, result: &Result<Outcome>) -> Result<()> {
        self.clear_progress();
        let (sheets, objects) = (take(&mut self.sheets), take(&mut self.objects));
        let is_empty = objects.is_empty() && sheets.iter().all(|sheet| sheet.rows.is_empty());
        if is_empty && !matches!(result, Ok(Outcome::Done)) {
            return Ok(());
        }
        if self.options.json {
            return print(&tables::json(&objects)?);
        }
        if is_empty {
            // On standard error, so that a script still counts no lines.
            sheets.iter().filter_map(|sheet| sheet.if_empty.as_deref()).for_each(complain);
        }
        print(&tables::render(&sheets))
    }

    pub fn ask(&mut self, ask: Ask) -> Result<Answer> {
        self.clear_progress();
        let (is_terminal, Options { yes, dry_run, .. }) = (stdin().is_terminal(), &self.options);
        let line = || stdin().lines().next().transpose().map(Option::unwrap_or_default);
        match ask {
            Ask::Password { .. } if !is_terminal => return Ok(Answer::Text(line()?)),
            Ask::Password { twice } => {
                let password = rpassword::prompt_password("Password: ")?;
                if twice && rpassword::prompt_password("Again: ")? != password {
                    fail!(Refused, "the two passwords differ");
                }
                return Ok(Answer::Text(password));
            }
            Ask::Confirm(action) | Ask::Announce(action) if *dry_run => {
                self.rehearsed = true;
                self.show(Event::Note(format!("would {action}")))?;
                return Err(Error::new(Cause::Cancelled, "dry run".into()));
            }
            Ask::Confirm(action) if !yes && !is_terminal => {
                fail!(Refused, "this would {action}, and there is no terminal to ask on"; "add -yes, or -dry_run")
            }
            Ask::Confirm(action) | Ask::Check(action) if !yes && is_terminal => {
                write!(stderr(), "Really {}? [y/N] ", escape(&action))?;
                if !matches!(line()?.trim().to_lowercase().as_str(), "y" | "yes") {
                    fail!(Cancelled, "nothing was done");
                }
            }
            _ => {}
        }
        Ok(Answer::Done)
    }
}
