//! Absolute paths in the store. Names are bytes, as on Linux.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::error::{Error, Result, fail};
use super::text::show_bytes;

pub const MAX_NAME: usize = 255;
pub const MAX_PATH: usize = 4096;
/// The most components that a path in a command may have.
pub const MAX_DEPTH: usize = 256;

pub fn check_name(name: &[u8]) -> Result<()> {
    if name.len() > MAX_NAME {
        fail!(TooLong, "a name has at most {MAX_NAME} bytes");
    }
    if matches!(name, b"" | b"." | b"..") || name.iter().any(|byte| matches!(byte, b'/' | 0)) {
        fail!(Usage, "{:?} cannot be a file's name", show_bytes(name));
    }
    Ok(())
}

/// Held as `/a/b`, with no `.`, `..` or empty component.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "Vec<u8>")]
pub struct StorePath(Vec<u8>);

impl StorePath {
    pub fn root() -> Self {
        Self(b"/".to_vec())
    }

    /// Reads `/udd/lab` or `>udd>lab`.
    pub fn parse(text: &[u8]) -> Result<Self> {
        let Some(separator @ (b'/' | b'>')) = text.first() else {
            fail!(Usage, "a path in the store is absolute, as /udd/lab or >udd>lab");
        };
        if text.len() > MAX_PATH {
            fail!(Usage, "a path has at most {MAX_PATH} bytes");
        }
        let mut names: Vec<&[u8]> = Vec::new();
        for name in text.split(|byte| byte == separator) {
            match name {
                b"" | b"." => {}
                b".." => drop(names.pop()),
                _ => check_name(name).map(|()| names.push(name))?,
            }
        }
        if names.len() > MAX_DEPTH {
            fail!(Usage, "a path has at most {MAX_DEPTH} components");
        }
        Ok(Self::from_names(names))
    }

    pub fn from_names<N: AsRef<[u8]>>(names: impl IntoIterator<Item = N>) -> Self {
        names.into_iter().fold(Self::root(), |mut path, name| {
            if path.0.len() > 1 {
                path.0.push(b'/');
            }
            path.0.extend(name.as_ref());
            path
        })
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    pub fn names(&self) -> impl DoubleEndedIterator<Item = &[u8]> {
        self.0.split(|&byte| byte == b'/').filter(|name| !name.is_empty())
    }

    /// A text that means this path on any command line, if it is UTF-8.
    pub fn as_argument(&self) -> Option<String> {
        let text = str::from_utf8(&self.0).ok()?;
        // One with slashes could be taken for a path in the mount.
        Some(if text.contains('>') { text.into() } else { text.replace('/', ">") })
    }

    pub fn join(&self, name: &[u8]) -> Self {
        Self::from_names(self.names().chain([name]))
    }

    /// The parent and the last name. The root has neither.
    pub fn split(&self) -> Result<(Self, &[u8])> {
        let mut names = self.names();
        match names.next_back() {
            Some(last) => Ok((Self::from_names(names), last)),
            None => fail!(Refused, "/ is the root of the store"; "name something below it"),
        }
    }

    pub fn starts_with(&self, top: &Self) -> bool {
        let mut names = self.names();
        top.names().all(|name| names.next() == Some(name))
    }
}

impl TryFrom<Vec<u8>> for StorePath {
    type Error = Error;
    fn try_from(bytes: Vec<u8>) -> Result<Self> {
        Self::parse(&bytes)
    }
}

impl fmt::Display for StorePath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&show_bytes(&self.0))
    }
}
