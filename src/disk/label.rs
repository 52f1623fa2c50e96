//! The volume label: readable text with a checksum, kept twice.

use serde::{Deserialize, Serialize};
use uuid::Uuid;
use xxhash_rust::xxh3::xxh3_64;

use super::interface::{Access, Disk};
use crate::model::MAX_ID;
use crate::model::class::AuthNames;
use crate::model::error::{About, Cause, Error, Result, error, fail};
use crate::model::names::{LvName, PvName};
use crate::model::size::Records;

use crate::registry::volumes::{Lv, Pack, Pv};

pub const COPIES: [&str; 2] = ["label", "label.copy"];
pub const FORMAT: i64 = 2;
const MAX_LENGTH: u64 = 16 * 1024;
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
            Some(1..) if intact => {}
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

    pub fn read_copy(disk: &dyn Disk, name: &str) -> Result<Self> {
        let Some((file, size)) = disk.open(name, Access::Read)? else {
            fail!(NotFound, "it is missing, or is not a plain file")
        };
        if size.length > MAX_LENGTH {
            fail!(Corrupt, "it is too long to be a label");
        }
        let mut bytes = vec![0; size.length as usize];
        let length = file.read_at(&mut bytes, 0)?;
        Self::parse(&bytes[..length])
    }

    /// The better of the two copies, or `None` if the directory has neither.
    pub fn read(disk: &dyn Disk) -> Result<Option<Self>> {
        let is_absent = |error: &Error| error.cause == Cause::NotFound;
        match COPIES.map(|name| Self::read_copy(disk, name)) {
            [Err(newer), _] | [_, Err(newer)] if newer.cause == Cause::Refused => Err(newer),
            [Ok(a), Ok(b)] => {
                // While either has the older format, the upgrade is unfinished.
                let format = a.format.min(b.format);
                Ok(Some(Self { format, ..if b.generation > a.generation { b } else { a } }))
            }
            [Ok(only), _] | [_, Ok(only)] => Ok(Some(only)),
            [Err(short), _] | [_, Err(short)] if short.is_shortage() => Err(short),
            [Err(a), Err(b)] if is_absent(&a) && is_absent(&b) => Ok(None),
            [Err(a), Err(b)] if a.is_io_failure() && b.is_io_failure() => {
                Err(a).about("its labels cannot be read")
            }
            [Err(a), Err(b)] => fail!(Corrupt, "both labels are bad (label: {a}; label.copy: {b})";
                "run `ringvol salvage_vol` on its PV"),
        }
    }

    /// Each copy is the old text or the new, even across a power cut.
    pub fn write(&self, disk: &dyn Disk) -> Result<()> {
        for name in COPIES {
            let draft = format!("{name}.new");
            disk.remove(&draft)?;
            let Some((file, _)) = disk.open(&draft, Access::CreateNew)? else {
                fail!(Offline, "the drive is gone")
            };
            let written = file.write_at(self.to_text().as_bytes(), 0).and_then(|()| file.sync());
            if written.is_err() {
                let _ = disk.remove(&draft);
                return written;
            }
            disk.rename(&draft, name)?;
            disk.sync_directory(".")?;
        }
        Ok(())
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
