//! The commands. Each is one type: its arguments, its help, the request on the wire, and `run`.
//! A command's report is declared beside it.

pub mod accounts;
pub mod acls;
pub mod adopt;
pub mod billing;
pub mod dumps;
pub mod files;
pub mod health;
pub mod holdings;
pub mod listing;
pub mod metrics;
pub mod mounting;
pub mod people;
pub mod pools;
pub mod registration;
pub mod salvaging;
pub mod site;
pub mod snapshots;
pub mod volumes;

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;

use clap::builder::{OsStringValueParser, TypedValueParser, ValueParser};

use crate::model::error::Result;
use crate::model::names::LvName;
use crate::model::path::StorePath;
use crate::registry::volumes::Lv;
use crate::site::call::Call;

/// A path as the store names it. The command line also takes host paths that lie in the mount.
impl clap::builder::ValueParserFactory for StorePath {
    type Parser = ValueParser;
    fn value_parser() -> ValueParser {
        OsStringValueParser::new()
            .try_map(|text: OsString| StorePath::parse(text.as_bytes()))
            .into()
    }
}

/// Finds an LV for master directory control, whose records are checked first if that is due.
fn checked_lv(call: &Call, name: &LvName) -> Result<Lv> {
    let lv = call.site.state().lv_named(name)?;
    crate::mdc::check::check_if_due(call.site, lv.key).map(|()| lv)
}
