//! Paths on the command line. One that lies inside the site's mount stands for its place in the store.

use std::any::TypeId;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use clap::builder::{OsStringValueParser, TypedValueParser};
use clap::{Arg, Command};

use crate::model::error::Result;
use crate::model::path::StorePath;
use crate::os::mounts;

fn within_mount(site: &Path, text: &OsStr) -> Option<PathBuf> {
    let site = site.canonicalize().ok()?;
    let host = std::path::absolute(text).ok().filter(|_| !text.as_bytes().starts_with(b">"))?;
    let host = StorePath::parse(host.as_os_str().as_bytes()).ok()?;
    let host = Path::new(OsStr::from_bytes(host.as_bytes()));
    let mut own =
        mounts::table().into_iter().filter(|m| m.kind == mounts::FUSE_TYPE && m.source == site);
    own.find_map(|mount| Some(Path::new("/").join(host.strip_prefix(mount.point).ok()?)))
}

/// A path in the store, or a host path that lies inside the mount of `site`.
pub fn read(site: &Path, text: &OsStr) -> Result<StorePath> {
    let inside = within_mount(site, text);
    StorePath::parse(inside.as_ref().map_or(text, |path| path.as_os_str()).as_bytes())
}

/// Makes every path argument of `command` know the mount of `site`.
pub fn bind(command: Command, site: &Path) -> Command {
    command.mut_args(|arg: Arg| {
        if arg.get_value_parser().type_id() != TypeId::of::<StorePath>() {
            return arg;
        }
        let site = site.to_owned();
        let parse = move |text: OsString| read(&site, &text);
        arg.value_parser(OsStringValueParser::new().try_map(parse))
    })
}
