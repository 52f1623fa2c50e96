//! The volume label: readable text with a checksum, kept twice.

use std::fs::File;

use rustix::fs::OFlags;
use serde::{Deserialize, Serialize};
use uuid::Uuid;
use xxhash_rust::xxh3::xxh3_64;

use crate::model::MAX_ID;
use crate::model::class::AuthNames;
use crate::model::error::{Cause, Error, Result, error, fail};
use crate::model::names::{LvName, PvName};
use crate::model::size::Records;
use crate::os::files;
use crate::registry::volumes::{Lv, Pack, Pv};

pub const COPIES: [&str; 2] = ["label", "label.copy"];
const FORMAT: i64 = 1;
const HEADING: &str = "# ringvol physical volume label. Editing it breaks the checksum.\n";
const CHECKSUM: &str = "checksum = ";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Label {
    pub format: i64,
    pub generation: u64,
    pub site: Uuid,
    pub pv: PvName,
    pub pvid: Uuid,
    pub lv: LvName,
    pub lvid: Uuid,
    pub access_class: String,
    pub first_index: u64,
    pub size: Option<Records>,
}

impl Label {
    pub fn new(site: Uuid, lv: &Lv, pv: &Pv, pack: &Pack) -> Self {
        Self {
            format: FORMAT,
            generation: pack.generation,
            site,
            pv: pv.name.clone(),
            pvid: pv.pvid,
            lv: lv.name.clone(),
            lvid: lv.lvid,
            access_class: AuthNames::default().show_range(lv.range),
            first_index: pack.floor,
            size: pack.cap,
        }
    }

    pub fn to_text(&self) -> String {
        let body = format!("{HEADING}{}", toml::to_string(self).expect("a label is a flat table"));
        format!("{body}{CHECKSUM}\"{:016x}\"\n", xxh3_64(body.as_bytes()))
    }

    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let text = std::str::from_utf8(bytes).map_err(|_| error!(Corrupt, "it is not text"))?;
        let table: toml::Table = text.parse().map_err(|_| error!(Corrupt, "it is not a label"))?;
        let (body, sum) = text.rsplit_once(CHECKSUM).unwrap_or((text, ""));
        let intact = sum.trim() == format!("\"{:016x}\"", xxh3_64(body.as_bytes()));
        match table.get("format").and_then(toml::Value::as_integer) {
            // A newer format may be summed in another way, so it is recognised by its number alone.
            Some(format) if format > FORMAT => fail!(Refused,
                "the label has format {format}, and this ringvol knows up to {FORMAT}";
                "use a newer ringvol"),
            Some(FORMAT) if intact => {}
            _ => fail!(Corrupt, "it fails its checksum"),
        }
        let label: Self = table.try_into().map_err(|e| error!(Corrupt, "{}", e.message()))?;
        if label.generation.max(label.first_index) >= MAX_ID
            || AuthNames::default().range(&label.access_class).is_err()
        {
            fail!(Corrupt, "a field is out of range");
        }
        Ok(label)
    }

    pub fn read_copy(dir: &File, name: &str) -> Result<Self> {
        let file = files::open_at(dir, name, OFlags::RDONLY)?;
        if !file.metadata()?.is_file() {
            fail!(Corrupt, "it is not a plain file");
        }
        Self::parse(&files::read_bounded(file, 16 * 1024)?)
    }

    /// The better of the two copies, or `None` if the directory has neither.
    pub fn read(dir: &File) -> Result<Option<Self>> {
        let is_absent = |error: &Error| error.cause == Cause::Os(libc::ENOENT);
        match COPIES.map(|name| Self::read_copy(dir, name)) {
            [Err(newer), _] | [_, Err(newer)] if newer.cause == Cause::Refused => Err(newer),
            [Ok(a), Ok(b)] => Ok(Some(if b.generation > a.generation { b } else { a })),
            [Ok(only), _] | [_, Ok(only)] => Ok(Some(only)),
            [Err(short), _] | [_, Err(short)] if short.is_shortage() => Err(short),
            [Err(a), Err(b)] if is_absent(&a) && is_absent(&b) => Ok(None),
            [Err(a), Err(b)] => fail!(Corrupt, "both labels are bad (label: {a}; label.copy: {b})";
                "run `ringvol salvage_vol` on its PV"),
        }
    }

    pub fn write(&self, dir: &File) -> Result<()> {
        COPIES.iter().try_for_each(|name| files::replace(dir, name, self.to_text().as_bytes()))
    }

    /// Compares this label, found on a drive, with the one that the registration calls for.
    /// The names on an older generation are allowed to differ: the PV was away when they changed.
    pub fn check(&self, expected: &Self) -> Result<()> {
        let is_stale = self.generation < expected.generation;
        let fields = |label: &Self| {
            let name = |name: &str| if is_stale { String::new() } else { name.into() };
            [
                ("site", label.site.to_string()),
                ("pvid", label.pvid.to_string()),
                ("lvid", label.lvid.to_string()),
                ("access class", label.access_class.clone()),
                ("PV name", name(label.pv.as_str())),
                ("LV name", name(label.lv.as_str())),
                ("first index", label.first_index.to_string()),
            ]
        };
        for ((field, found), (_, wanted)) in fields(self).into_iter().zip(fields(expected)) {
            if found != wanted {
                let hint = match field {
                    "site" => "`ringvol reregister -import` takes a volume from another site",
                    "first index" => "init_vol has replaced this drive; `ringvol rescue` reads it",
                    _ => "supply the right drive; `ringvol list_disks` shows where each PV was",
                };
                fail!(Refused,
                    "the label is that of PV {} of LV {}: its {field} is {found}, and {} has {wanted}",
                    self.pv, self.lv, expected.pv; "{hint}");
            }
        }
        Ok(())
    }
}
