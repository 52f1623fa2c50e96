//! `rescue`, which needs no site and passes through no gate: it runs with the caller's own rights.

use std::path::PathBuf;

use super::Options;
use super::host_target::Target;
use super::output::{self, Output};
use super::tables::View;
use crate::model::error::{Result, fail};
use crate::model::text::count;
use crate::site::conversation::Event;

/// Copy one physical volume's files out under their names, with no site
#[derive(clap::Args)]
pub struct Rescue {
    drive: PathBuf,
    /// A new directory, or an empty one
    host_dir: PathBuf,
}

impl Rescue {
    pub fn run(&self, options: &Options) -> Result<u8> {
        if options.dry_run {
            fail!(Usage, "rescue destroys nothing, and has no dry run");
        }
        // This succeeds only on an empty directory.
        let _ = std::fs::remove_dir(&self.host_dir);
        let (mut target, mut shown) =
            (Target::new(&self.host_dir)?, Output::new(options, View::Lines(&[])));
        let (files, warnings) = crate::salvage::rescue::rescue(&self.drive, &mut |entry, file| {
            target.take(entry, file, &mut |bytes| shown.progress("bytes", bytes, 0))
        })?;
        target.publish()?;
        shown.show(Event::Note(format!(
            "rescued {} into {}",
            count(files as u64, "file"),
            self.host_dir.display()
        )))?;
        warnings.iter().for_each(|text| output::warn(text));
        Ok(if warnings.is_empty() { 0 } else { 4 })
    }
}
