//! Nodes as entries of a pax archive, with GNU's form 1.0 for files that have holes.

use std::io::{self, Read, Write};

use foldhash::HashMap;
use tar::{Builder, EntryType, Header};

use super::archive::{self, Position};
use crate::model::error::{Result, error, fail};
use crate::model::node::{Body, Kind, Node};
use crate::model::posix_acl::{ACCESS, DEFAULT, PosixAcl};
use crate::model::size::RECORD;
use crate::model::time::Time;
use crate::os::accounts;

const BLOCK: u64 = 512;
/// Past this many stretches, the rest of a file is stored with its holes filled.
const MAX_EXTENTS: usize = 1 << 20;
/// What a ustar header's fields can hold.
const MAX_NAME: usize = 100;
const MAX_OWNER: u32 = 0o777_7777;
const MAX_NUMBER: u64 = 0o777_7777_7777;

pub type Extents = Vec<(u64, u64)>;
type Fields = Vec<(String, Vec<u8>)>;

pub struct Writer<'a> {
    tar: Builder<archive::Writer<'a>>,
    users: HashMap<u32, String>,
    groups: HashMap<u32, String>,
}

fn field(key: &str, value: impl ToString) -> (String, Vec<u8>) {
    (key.into(), value.to_string().into_bytes())
}

/// Seconds as a decimal fraction, which before 1970 counts down from zero.
fn decimal(time: Time) -> String {
    let nanos = i128::from(time.seconds) * 1_000_000_000 + i128::from(time.nanos);
    let (sign, nanos) = (if nanos < 0 { "-" } else { "" }, nanos.unsigned_abs());
    format!("{sign}{}.{:09}", nanos / 1_000_000_000, nanos % 1_000_000_000)
}

fn set_name(slot: &mut [u8; MAX_NAME], key: &str, name: &[u8], fields: &mut Fields) {
    let kept = name.len().min(MAX_NAME);
    slot[..kept].copy_from_slice(&name[..kept]);
    if name.len() > MAX_NAME {
        fields.push((key.into(), name.into()));
    }
}

fn attributes(node: &Node, fields: &mut Fields) {
    for (name, value) in &node.xattrs {
        let acl_key = [(ACCESS, "SCHILY.acl.access"), (DEFAULT, "SCHILY.acl.default")]
            .into_iter()
            .find_map(|(xattr, key)| (name == xattr).then_some(key));
        match (acl_key, std::str::from_utf8(name)) {
            (Some(key), _) => fields.extend(PosixAcl::parse(value).map(|acl| field(key, acl))),
            (None, Ok(name)) => {
                let name = name.replace('%', "%25").replace('=', "%3D");
                fields.push((format!("SCHILY.xattr.{name}"), value.clone()));
            }
            // A pax keyword is UTF-8. The catalog has the attribute all the same.
            (None, Err(_)) => {}
        }
    }
}

impl<'a> Writer<'a> {
    /// Begins an archive with a comment, which tar passes over.
    pub fn new(stream: archive::Writer<'a>, comment: &str) -> Result<Self> {
        // The tar crate writes extended headers for single entries only, so one is retyped.
        let mut draft = Builder::new(Vec::new());
        draft.append_pax_extensions([("comment", comment.as_bytes())])?;
        let (written, body) = draft.get_ref().split_at(BLOCK as usize);
        let mut header = Header::from_byte_slice(written).clone();
        header.set_entry_type(EntryType::XGlobalHeader);
        header.set_path("pax_global_header")?;
        header.set_mode(0o600);
        header.set_cksum();
        let mut tar = Builder::new(stream);
        tar.append(&header, body)?;
        Ok(Self { tar, users: HashMap::default(), groups: HashMap::default() })
    }

    fn header(
        &mut self,
        node: &Node,
        name: &[u8],
        kind: EntryType,
        size: u64,
        target: &[u8],
        mut fields: Fields,
    ) -> Result<()> {
        let mut header = Header::new_ustar();
        set_name(&mut header.as_old_mut().name, "path", name, &mut fields);
        set_name(&mut header.as_old_mut().linkname, "linkpath", target, &mut fields);
        header.set_entry_type(kind);
        header.set_mode(node.mode);
        header.set_uid(node.owner.into());
        header.set_gid(node.group.into());
        header.set_size(size);
        header.set_mtime(node.mtime.seconds.clamp(0, MAX_NUMBER as i64) as u64);
        fields.push(field("mtime", decimal(node.mtime)));
        fields.extend((size > MAX_NUMBER).then(|| field("size", size)));
        fields.extend((node.owner > MAX_OWNER).then(|| field("uid", node.owner)));
        fields.extend((node.group > MAX_OWNER).then(|| field("gid", node.group)));
        // A name that does not fit is left out, and tar goes by the number.
        let user = self.users.entry(node.owner).or_insert_with(|| accounts::user_name(node.owner));
        let _ = header.set_username(user);
        let group =
            self.groups.entry(node.group).or_insert_with(|| accounts::group_name(node.group));
        let _ = header.set_groupname(group);
        if let Body::Special { device, .. } = node.body {
            header.set_device_major(libc::major(device.into()))?;
            header.set_device_minor(libc::minor(device.into()))?;
        }
        attributes(node, &mut fields);
        header.set_cksum();
        self.tar.append_pax_extensions(fields.iter().map(|(key, value)| (&**key, &**value)))?;
        Ok(self.tar.get_mut().write_all(header.as_bytes())?)
    }

    /// Writes anything but a segment. tar has no form for a socket, so only the catalog has those.
    pub fn plain(&mut self, node: &Node, name: &[u8]) -> Result<()> {
        let (kind, name, target) = match (&node.body, node.kind()) {
            (Body::Symlink(target), _) => (EntryType::Symlink, name.to_vec(), &target[..]),
            (_, Kind::Directory) => (EntryType::Directory, [name, b"/"].concat(), &[][..]),
            (_, Kind::Fifo) => (EntryType::Fifo, name.to_vec(), &[][..]),
            (_, Kind::Character) => (EntryType::Char, name.to_vec(), &[][..]),
            (_, Kind::Block) => (EntryType::Block, name.to_vec(), &[][..]),
            _ => return Ok(()),
        };
        self.header(node, &name, kind, 0, target, Fields::new())
    }

    pub fn hard_link(&mut self, node: &Node, name: &[u8], first: &[u8]) -> Result<()> {
        match node.kind() {
            Kind::Socket => Ok(()),
            _ => self.header(node, name, EntryType::Link, 0, first, Fields::new()),
        }
    }

    /// Begins a segment. Exactly the bytes of `extents` must follow, and then [`Self::end_file`].
    /// Returns where they begin, and whether a map comes first.
    pub fn begin_file(
        &mut self,
        node: &Node,
        name: &[u8],
        extents: &mut Extents,
    ) -> Result<(Position, bool)> {
        let length = node.length();
        if extents.len() > MAX_EXTENTS {
            extents.truncate(MAX_EXTENTS);
            extents[MAX_EXTENTS - 1].1 = length;
        }
        let stored = total(extents);
        if stored == length {
            self.header(node, name, EntryType::Regular, length, b"", Fields::new())?;
            return Ok((self.tar.get_ref().position(), false));
        }
        let mut map = format!("{}\n", extents.len() + 1).into_bytes();
        for (start, end) in extents.iter().chain([&(length, length)]) {
            write!(map, "{start}\n{}\n", end - start)?;
        }
        map.resize(map.len().next_multiple_of(BLOCK as usize), 0);
        let fields = vec![
            field("GNU.sparse.major", 1),
            field("GNU.sparse.minor", 0),
            ("GNU.sparse.name".into(), name.into()),
            field("GNU.sparse.realsize", length),
        ];
        // A tar that does not know the form extracts map and bytes under this name.
        let stand_in = format!("GNUSparseFile.0/{}", node.uid);
        let size = map.len() as u64 + stored;
        self.header(node, stand_in.as_bytes(), EntryType::Regular, size, b"", fields)?;
        let position = self.tar.get_ref().position();
        self.bytes(&map).map(|()| (position, true))
    }

    pub fn bytes(&mut self, bytes: &[u8]) -> Result<()> {
        Ok(self.tar.get_mut().write_all(bytes)?)
    }

    /// Ends a segment of which `written` bytes could be read. Zeros stand for the rest.
    pub fn end_file(&mut self, extents: &Extents, written: u64) -> Result<()> {
        let padding = total(extents).next_multiple_of(BLOCK) - written;
        Ok(io::copy(&mut io::repeat(0).take(padding), self.tar.get_mut()).map(drop)?)
    }

    /// The archive's length and checksum.
    pub fn finish(self) -> Result<(u64, u64)> {
        Ok(self.tar.into_inner()?.finish()?)
    }
}

pub fn total(extents: &Extents) -> u64 {
    extents.iter().map(|(start, end)| end - start).sum()
}

/// Reads the map at the start of a file of `length` bytes that has holes.
pub fn read_map(stream: &mut impl Read, length: u64) -> Result<Extents> {
    let damaged = || error!(Corrupt, "its map of holes is damaged");
    let (mut block, mut at) = ([0; BLOCK as usize], BLOCK as usize);
    let mut next = || -> Result<u64> {
        let mut number: u64 = 0;
        for _ in 0..20 {
            if at == block.len() {
                stream.read_exact(&mut block)?;
                at = 0;
            }
            at += 1;
            match block[at - 1] {
                b'\n' => return Ok(number),
                digit @ b'0'..=b'9' if number <= length / 10 + MAX_EXTENTS as u64 => {
                    number = number * 10 + u64::from(digit - b'0');
                }
                _ => break,
            }
        }
        Err(damaged())
    };
    let count = next()?;
    if count > MAX_EXTENTS as u64 + 1 {
        fail!(Corrupt, "its map of holes is too long");
    }
    let mut extents = Extents::new();
    for _ in 0..count {
        let (start, size) = (next()?, next()?);
        let is_in_order = extents.last().is_none_or(|last| last.1 <= start);
        if !is_in_order || start.saturating_add(size) > length || size > 0 && start % RECORD != 0 {
            return Err(damaged());
        }
        extents.push((start, start + size));
    }
    Ok(extents)
}
