//! POSIX ACLs in the kernel's extended-attribute form, and their tie to mode bits (see acl(5)).

use std::collections::BTreeMap;

use super::acl::{MAX_ENTRIES, Mode};
use super::error::{Result, fail};

pub const ACCESS: &[u8] = b"system.posix_acl_access";
pub const DEFAULT: &[u8] = b"system.posix_acl_default";
const VERSION: [u8; 4] = 2u32.to_le_bytes();

/// Whom an entry concerns, in the order that the kernel requires.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tag {
    Owner,
    User(u32),
    OwningGroup,
    Group(u32),
    Mask,
    Other,
}

#[derive(Clone, Debug)]
pub struct PosixAcl(pub BTreeMap<Tag, u8>);

/// The long text form, with numbers for names.
impl std::fmt::Display for PosixAcl {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.iter().try_for_each(|(tag, bits)| {
            match tag {
                Tag::Owner => write!(f, "user:"),
                Tag::User(id) => write!(f, "user:{id}"),
                Tag::OwningGroup => write!(f, "group:"),
                Tag::Group(id) => write!(f, "group:{id}"),
                Tag::Mask => write!(f, "mask:"),
                Tag::Other => write!(f, "other:"),
            }?;
            let [r, w, x] = [(4, 'r'), (2, 'w'), (1, 'x')]
                .map(|(bit, c)| if bits & bit == 0 { '-' } else { c });
            writeln!(f, ":{r}{w}{x}")
        })
    }
}

impl PosixAcl {
    pub fn from_mode(mode: u32) -> Self {
        let base = [Tag::Owner, Tag::OwningGroup, Tag::Other];
        let mut acl = Self(base.into_iter().map(|tag| (tag, 0)).collect());
        acl.set_mode(mode);
        acl
    }

    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let Some((entries, [])) = bytes.strip_prefix(&VERSION).map(<[u8]>::as_chunks::<8>) else {
            fail!(Usage, "the POSIX ACL is malformed");
        };
        let mut acl = Self(BTreeMap::new());
        for &[tag, _, bits, _, a, b, c, d] in entries {
            let id = u32::from_le_bytes([a, b, c, d]);
            let tag = match tag {
                1 => Tag::Owner,
                2 => Tag::User(id),
                4 => Tag::OwningGroup,
                8 => Tag::Group(id),
                16 => Tag::Mask,
                32 => Tag::Other,
                _ => fail!(Usage, "the POSIX ACL has an entry of unknown kind"),
            };
            acl.0.insert(tag, bits & 7);
        }
        let complete = [Tag::Owner, Tag::OwningGroup, Tag::Other].map(|t| acl.0.contains_key(&t));
        if complete.contains(&false) || acl.is_extended() && !acl.0.contains_key(&Tag::Mask) {
            fail!(Usage, "the POSIX ACL lacks a required entry");
        }
        if acl.0.len() > MAX_ENTRIES {
            fail!(Os(libc::E2BIG), "an ACL has at most {MAX_ENTRIES} entries");
        }
        Ok(acl)
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = VERSION.to_vec();
        for (&tag, &bits) in &self.0 {
            let (tag, id) = match tag {
                Tag::Owner => (1, u32::MAX),
                Tag::User(id) => (2, id),
                Tag::OwningGroup => (4, u32::MAX),
                Tag::Group(id) => (8, id),
                Tag::Mask => (16, u32::MAX),
                Tag::Other => (32, u32::MAX),
            };
            bytes.extend([tag, 0, bits, 0]);
            bytes.extend(id.to_le_bytes());
        }
        bytes
    }

    /// Whether it says more than mode bits can.
    pub fn is_extended(&self) -> bool {
        self.0.len() > 3
    }

    fn mode_tags(&self) -> [(Tag, u32); 3] {
        let group = if self.0.contains_key(&Tag::Mask) { Tag::Mask } else { Tag::OwningGroup };
        [(Tag::Owner, 6), (group, 3), (Tag::Other, 0)]
    }

    pub fn mode(&self) -> u32 {
        self.mode_tags().iter().map(|(tag, shift)| u32::from(self.0[tag]) << shift).sum()
    }

    pub fn set_mode(&mut self, mode: u32) {
        for (tag, shift) in self.mode_tags() {
            self.0.insert(tag, (mode >> shift & 7) as u8);
        }
    }

    /// Widens the mask to cover every entry, as setfacl does after an edit.
    pub fn recompute_mask(&mut self) {
        self.0.remove(&Tag::Mask);
        if self.is_extended() {
            let masked = self.0.iter().filter(|(tag, _)| !matches!(tag, Tag::Owner | Tag::Other));
            let mask = masked.fold(0, |mask, (_, bits)| mask | bits);
            self.0.insert(Tag::Mask, mask);
        }
    }

    /// Decides for a caller who is not the file's owner.
    pub fn allows(&self, uid: u32, gids: &[u32], file_group: u32, wanted: Mode) -> bool {
        let mask = self.0.get(&Tag::Mask).copied().unwrap_or(7);
        if let Some(bits) = self.0.get(&Tag::User(uid)) {
            return Mode(bits & mask).allows(wanted);
        }
        let named = gids.iter().filter_map(|&gid| self.0.get(&Tag::Group(gid)));
        let owning = self.0.get(&Tag::OwningGroup).filter(|_| gids.contains(&file_group));
        let mut groups = named.chain(owning).peekable();
        match groups.peek() {
            Some(_) => groups.any(|bits| Mode(bits & mask).allows(wanted)),
            None => Mode(self.0[&Tag::Other]).allows(wanted),
        }
    }
}
