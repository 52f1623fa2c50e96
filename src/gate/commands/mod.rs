//! The commands. Each is one type: its arguments, its help, the request on the wire, and `run`.

pub mod accounts;
pub mod acls;
pub mod dumps;
pub mod files;
pub mod metrics;
pub mod mounting;
pub mod people;
pub mod registration;
pub mod reports;
pub mod salvaging;
pub mod site;

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use clap::builder::{OsStringValueParser, TypedValueParser, ValueParser};

use crate::model::error::Result;
use crate::model::names::LvName;
use crate::model::path::StorePath;
use crate::os::mounts;
use crate::registry::volumes::Lv;
use crate::site::call::Call;

/// The site that this process's commands go to, so that paths in its mount can be recognised.
pub static SITE: OnceLock<PathBuf> = OnceLock::new();

/// A path in the store, or a host path that lies inside the site's mount.
pub fn store_path(text: &std::ffi::OsStr) -> Result<StorePath> {
    let in_mount = || {
        let site = SITE.get()?.canonicalize().ok()?;
        let host = std::path::absolute(text).ok().filter(|_| !text.as_bytes().starts_with(b">"))?;
        let host = StorePath::parse(host.as_os_str().as_bytes()).ok()?;
        let host = Path::new(std::ffi::OsStr::from_bytes(host.as_bytes()));
        let mut own =
            mounts::table().into_iter().filter(|m| m.kind == mounts::FUSE_TYPE && m.source == site);
        own.find_map(|mount| Some(Path::new("/").join(host.strip_prefix(mount.point).ok()?)))
    };
    StorePath::parse(in_mount().as_ref().map_or(text, |path| path.as_os_str()).as_bytes())
}

impl clap::builder::ValueParserFactory for StorePath {
    type Parser = ValueParser;
    fn value_parser() -> ValueParser {
        OsStringValueParser::new().try_map(|text: OsString| store_path(&text)).into()
    }
}

/// Finds an LV for master directory control, whose records are checked first if that is due.
fn checked_lv(call: &Call, name: &LvName) -> Result<Lv> {
    let lv = call.site.state().lv_named(name)?;
    crate::mdc::check::check_if_due(call.site, lv.key).map(|()| lv)
}
