//! The names of volumes and snapshots, and short free text, checked when they are made.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::error::{Error, Result, fail};

const MAX_NAME: usize = 32;
const MAX_TEXT: usize = 256;

macro_rules! checked_text {
    ($(#[$doc:meta])* $name:ident, $check:expr) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        #[serde(try_from = "String")]
        pub struct $name(String);

        impl $name {
            pub fn as_str(&self) -> &str {
                &self.0
            }
        }

        impl TryFrom<String> for $name {
            type Error = Error;
            fn try_from(text: String) -> Result<Self> {
                $check(text.as_str()).map(|()| Self(text))
            }
        }

        impl FromStr for $name {
            type Err = Error;
            fn from_str(text: &str) -> Result<Self> {
                text.to_owned().try_into()
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(self.as_str())
            }
        }
    };
}

checked_text!(
    /// The name of a physical volume.
    PvName,
    |text| check_name(text, "lower-case letters, digits, _ and -", |c| c.is_ascii_lowercase())
);
checked_text!(
    /// The name of a logical volume.
    LvName,
    |text| check_name(text, "letters, digits, _, - and .", |c| c.is_ascii_alphabetic() || c == '.')
);
checked_text!(
    /// The name of a snapshot, which is also that of a directory.
    SnapshotName,
    check_snapshot_name
);
checked_text!(
    /// A model, serial number or location.
    FreeText,
    check_text
);

fn check_name(text: &str, allowed: &str, is_letter: fn(char) -> bool) -> Result<()> {
    if text.is_empty() || text.len() > MAX_NAME {
        fail!(Usage, "a volume name has 1 to {MAX_NAME} characters");
    }
    if let Some(c) = text.chars().find(|&c| !(is_letter(c) || matches!(c, '0'..='9' | '_' | '-'))) {
        fail!(Usage, "{c:?} cannot be in this name; use {allowed}");
    }
    if text.starts_with('-') || text == "." || text == ".." {
        fail!(Usage, "a volume name cannot begin with -, or be . or ..");
    }
    Ok(())
}

fn check_snapshot_name(text: &str) -> Result<()> {
    if text.chars().any(char::is_control) {
        fail!(Usage, "a snapshot's name cannot have control characters");
    }
    super::path::check_name(text.as_bytes())
}

fn check_text(text: &str) -> Result<()> {
    if text.len() > MAX_TEXT {
        fail!(Usage, "the text has {} bytes; the limit is {MAX_TEXT}", text.len());
    }
    Ok(())
}
