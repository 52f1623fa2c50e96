//! Commands that are made of other commands. Each step is shown, and passes its own gate.

use std::fmt;

use super::table::ENTRIES;
use crate::model::error::{Result, error};
use crate::model::text::quoted;
use crate::site::call::Call;

/// A command's name or short name, and its arguments.
pub struct Step(Vec<String>);

/// Builds a [`Step`] from words of any type.
macro_rules! step {
    ($($word:expr),+) => { $crate::gate::steps::Step::new(vec![$($word.to_string()),+]) };
}
pub(crate) use step;

impl Step {
    /// A word that begins with `-` is a control argument.
    pub fn new(words: Vec<String>) -> Self {
        Self(words)
    }

    pub fn with(mut self, name: &str, value: Option<impl fmt::Display>) -> Self {
        self.0.extend(value.into_iter().flat_map(|value| [name.to_owned(), value.to_string()]));
        self
    }

    pub fn with_flag(mut self, name: &str, is_set: bool) -> Self {
        self.0.extend(is_set.then(|| name.to_owned()));
        self
    }

    fn run(&self, call: &Call) -> Result<()> {
        let name = self.0[0].as_str();
        let entry = ENTRIES.iter().find(|entry| entry.name == name || entry.short.contains(&name));
        let entry = entry.ok_or_else(|| error!(Usage, "there is no command {name}"))?;
        let words = self
            .0
            .iter()
            .map(|word| if word.starts_with('-') { format!("-{word}") } else { word.clone() });
        let matches = (entry.arguments)(clap::Command::new(entry.name)).try_get_matches_from(words);
        let request =
            matches.and_then(|it| (entry.parse)(&it)).map_err(|cause| error!(Usage, "{cause}"))?;
        request.run(&call.step(entry.name), || call.site.check_running()).map(drop)
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("ringvol")?;
        self.0.iter().try_for_each(|word| write!(f, " {}", quoted(word)))
    }
}

/// What completes "Would ...".
pub fn describe(steps: &[Step]) -> String {
    format!(
        "run {}",
        steps.iter().map(|step| format!("`{step}`")).collect::<Vec<_>>().join(", then ")
    )
}

pub fn run_all(call: &Call, steps: &[Step]) -> Result<()> {
    steps.iter().try_for_each(|step| {
        call.note(format!("$ {step}"));
        step.run(call)
    })
}
