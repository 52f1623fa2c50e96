//! The one error type: a cause, a message that names the object, and the next step.

use std::fmt;
use std::io;

use serde::{Deserialize, Serialize};

use super::Uid;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why something failed. Exit statuses and errnos derive from this alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Cause {
    Usage,
    Denied,
    /// A rule of volume management forbids it.
    Refused,
    NotFound,
    Exists,
    NotDirectory,
    IsDirectory,
    NotEmpty,
    TooLong,
    Quota,
    NoSpace,
    CrossVolume,
    Busy,
    /// The volume, or the data, is not there at present.
    Offline,
    /// This directory object fails its checks; salvaging it may help.
    Damaged(Uid),
    /// Some of a file's bytes fail their checksum.
    BadBlock,
    /// A database, label or dump cannot be read.
    Corrupt,
    /// A checker found damage and left it.
    DamageFound,
    /// The caller declined, or went away.
    Cancelled,
    Os(i32),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Error {
    pub cause: Cause,
    pub message: String,
    pub hint: Option<String>,
}

/// Builds an [`Error`]: `error!(Cause, "message {x}"; "next step")`.
macro_rules! error {
    ($cause:ident $(($value:expr))?, $($text:expr),+ $(; $($hint:expr),+)?) => {
        $crate::model::error::Error::new(
            $crate::model::error::Cause::$cause $(($value))?,
            format!($($text),+),
        )$(.hint(format!($($hint),+)))?
    };
}

/// Returns an [`error!`].
macro_rules! fail {
    ($($arguments:tt)+) => { return Err($crate::model::error::error!($($arguments)+)) };
}

pub(crate) use {error, fail};

impl Error {
    pub fn new(cause: Cause, message: String) -> Self {
        Self { cause, message, hint: None }
    }

    pub fn about(self, object: impl fmt::Display) -> Self {
        Self { message: format!("{object}: {}", self.message), ..self }
    }

    pub fn hint(self, hint: impl Into<String>) -> Self {
        Self { hint: Some(hint.into()), ..self }
    }

    /// The supervisor has run short, which says nothing about the file that it was opening.
    pub fn is_shortage(&self) -> bool {
        matches!(self.cause, Cause::Os(libc::EMFILE | libc::ENFILE | libc::ENOMEM))
    }

    /// The host could not read or write what it holds.
    pub fn is_io_failure(&self) -> bool {
        use libc::{EBADMSG, EIO, ENODEV, ENOTCONN, EREMOTEIO, ESTALE, ETIMEDOUT, EUCLEAN};
        matches!(
            self.cause,
            Cause::Os(EIO | EBADMSG | EUCLEAN | EREMOTEIO | ENODEV | ENOTCONN | ESTALE | ETIMEDOUT)
        )
    }

    /// The drive takes no more, so that the same write may succeed on another.
    pub fn is_lack_of_room(&self) -> bool {
        matches!(self.cause, Cause::NoSpace | Cause::Os(libc::EROFS | libc::EPERM | libc::EACCES))
    }

    pub fn exit_status(&self) -> u8 {
        match self.cause {
            Cause::Usage => 2,
            Cause::Denied => 3,
            Cause::DamageFound => 4,
            _ => 1,
        }
    }

    pub fn errno(&self) -> i32 {
        match self.cause {
            Cause::Usage => libc::EINVAL,
            Cause::Denied => libc::EACCES,
            Cause::Refused => libc::EPERM,
            Cause::NotFound => libc::ENOENT,
            Cause::Exists => libc::EEXIST,
            Cause::NotDirectory => libc::ENOTDIR,
            Cause::IsDirectory => libc::EISDIR,
            Cause::NotEmpty => libc::ENOTEMPTY,
            Cause::TooLong => libc::ENAMETOOLONG,
            Cause::Quota => libc::EDQUOT,
            Cause::NoSpace => libc::ENOSPC,
            Cause::CrossVolume => libc::EXDEV,
            Cause::Busy => libc::EBUSY,
            Cause::Cancelled => libc::EINTR,
            Cause::Offline
            | Cause::BadBlock
            | Cause::Damaged(_)
            | Cause::Corrupt
            | Cause::DamageFound => libc::EIO,
            Cause::Os(errno) => errno,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        let cause = match error.raw_os_error() {
            Some(libc::ENOSPC | libc::EDQUOT) => Cause::NoSpace,
            errno => Cause::Os(errno.unwrap_or(libc::EIO)),
        };
        let text = error.to_string();
        Self::new(cause, text.split(" (os error").next().unwrap_or(&text).to_owned())
    }
}

impl From<rustix::io::Errno> for Error {
    fn from(errno: rustix::io::Errno) -> Self {
        io::Error::from(errno).into()
    }
}

/// Names the object that a failure concerns.
pub trait About<T> {
    fn about(self, object: impl fmt::Display) -> Result<T>;
}

impl<T, E: Into<Error>> About<T> for Result<T, E> {
    fn about(self, object: impl fmt::Display) -> Result<T> {
        self.map_err(|error| error.into().about(object))
    }
}
