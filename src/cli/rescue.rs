//! `rescue`, which needs no site and passes through no gate: it runs with the caller's own rights.

use std::path::{Path, PathBuf};

use super::Options;
use super::host_target::Target;
use super::output::{self, Output};
use crate::model::error::{Result, fail};
use crate::model::text::count;
use crate::salvage::rescue::{Sink, rescue};
use crate::site::conversation::{Event, Piece, TreeEntry};

/// Copy one physical volume's files out under their names, with no site
#[derive(clap::Args)]
pub struct Rescue {
    /// The directory, disk or image that holds the physical volume
    drive: PathBuf,
    /// A new directory, or an empty one
    host_dir: PathBuf,
    /// Copy no bytes: make hard links, on the drive's own file system. The drive must not serve again
    #[arg(long)]
    link: bool,
}

/// The host's tree, with its progress shown.
struct Watched {
    target: Target,
    shown: Output,
}

impl Sink for Watched {
    fn take(&mut self, entry: TreeEntry, piece: Piece) -> Result<()> {
        self.target.take(entry, piece)
    }

    fn take_piece(&mut self, piece: Piece) -> Result<()> {
        self.shown.progress("bytes", self.target.bytes, 0);
        self.target.take_piece(piece)
    }

    fn link(&mut self, entry: TreeEntry, file: &Path) -> Result<()> {
        self.target.link(entry, file)
    }

    fn mark_damaged(&mut self) -> Result<Option<PathBuf>> {
        self.target.mark_damaged()
    }
}

impl Rescue {
    pub fn run(&self, options: &Options) -> Result<u8> {
        if options.dry_run {
            fail!(Usage, "rescue destroys nothing, and has no dry run");
        }
        // This succeeds only on an empty directory.
        let _ = std::fs::remove_dir(&self.host_dir);
        let shown = Output::new(options);
        let mut sink = Watched { target: Target::new(&self.host_dir)?, shown };
        let (files, warnings) = rescue(&self.drive, self.link, &mut sink)?;
        let Watched { target, mut shown } = sink;
        target.publish()?;
        shown.show(Event::Note(format!(
            "rescued {} into {}",
            count(files as u64, "file"),
            self.host_dir.display()
        )))?;
        if self.link {
            let text = format!(
                "they share their bytes with {}, so remove that before any is changed",
                self.drive.display()
            );
            shown.show(Event::Note(text))?;
        }
        warnings.iter().for_each(|text| output::warn(text));
        Ok(if warnings.is_empty() { 0 } else { 4 })
    }
}
