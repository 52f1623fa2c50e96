//! Moving in.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;
use clap::builder::{OsStringValueParser, TypedValueParser};
use serde::{Deserialize, Serialize};

use crate::model::error::Result;
use crate::model::path::StorePath;
use crate::site::call::Call;
use crate::site::gates::{Initializer, Pass};
use crate::volumes::adoption;

fn absolute() -> impl TypedValueParser<Value = OsString> {
    OsStringValueParser::new()
        .try_map(|text: OsString| std::path::absolute(text).map(OsString::from))
}

/// Move host trees into the store where they lie, copying nothing; only the site's owner may
#[derive(Args, Serialize, Deserialize)]
pub struct Adopt {
    /// Trees to merge, each on the file system of one of the volume's PVs
    #[arg(required = true, value_name = "HOSTDIR", value_parser = absolute(), value_hint = clap::ValueHint::DirPath)]
    tops: Vec<OsString>,
    /// The directory that gets what is in them; it is made if need be
    path: StorePath,
}

impl Adopt {
    pub fn run(&self, call: &Call, pass: &Pass<Initializer>) -> Result<()> {
        adoption::adopt(
            pass,
            call,
            &self.tops.iter().map(PathBuf::from).collect::<Vec<_>>(),
            &self.path,
        )
    }
}
