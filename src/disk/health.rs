//! What a drive's errors say about it.

use std::collections::VecDeque;
use std::fmt;
use std::time::{Duration, Instant};

use crate::model::error::{Cause, Error};

/// A drive with this many I/O errors within the window counts as failing.
const FAILING: usize = 3;
const WINDOW: Duration = Duration::from_secs(60);

/// Why a drive that is in service takes no new files. It lasts until an operator's `add_vol`.
#[derive(Clone, Debug, PartialEq)]
pub enum Trouble {
    ReadOnly,
    /// With the error that decided it.
    Failing(String),
}

#[derive(Clone, Debug, Default)]
pub struct Health {
    pub io_errors: u64,
    pub checksum_errors: u64,
    /// How many of those came before the end of its last scrub.
    pub scrubbed_errors: u64,
    pub trouble: Option<Trouble>,
    recent: VecDeque<Instant>,
}

impl Health {
    pub fn note(&mut self, error: &Error) {
        match error.cause {
            Cause::Os(libc::EROFS) => self.trouble = Some(Trouble::ReadOnly),
            Cause::BadBlock => self.checksum_errors += 1,
            _ if error.is_io_failure() => {
                self.io_errors += 1;
                self.recent.retain(|time| time.elapsed() < WINDOW);
                if self.recent.len() + 1 < FAILING {
                    self.recent.push_back(Instant::now());
                } else {
                    self.trouble.get_or_insert_with(|| Trouble::Failing(error.message.clone()));
                }
            }
            _ => {}
        }
    }

    /// Gives the drive another chance. The counts stay.
    pub fn forgive(&mut self) {
        self.trouble = None;
        self.recent.clear();
    }
}

impl fmt::Display for Trouble {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ReadOnly => f.write_str("it is read-only"),
            Self::Failing(last) => write!(f, "it keeps failing ({last})"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::error::error;

    #[test]
    fn only_repeated_io_errors_make_a_drive_failing() {
        let mut health = Health::default();
        for _ in 0..10 {
            health.note(&error!(NoSpace, "full"));
            health.note(&error!(BadBlock, "rot"));
        }
        for _ in 0..FAILING {
            assert_eq!(health.trouble, None);
            health.note(&error!(Os(libc::EIO), "bad"));
        }
        assert_eq!(health.trouble, Some(Trouble::Failing("bad".into())));
        assert_eq!((health.io_errors, health.checksum_errors), (3, 10));
    }
}
