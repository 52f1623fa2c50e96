//! Modes, owners, times and extended attributes. The mode and the POSIX ACL change together.

use crate::model::error::{Result, fail};
use crate::model::node::Node;
use crate::model::posix_acl::{ACCESS, DEFAULT, PosixAcl};
use crate::model::time::Time;

/// The most that one file's extended attributes may hold, names included.
pub const MAX_XATTRS: usize = 128 * 1024;
const CAPABILITY: &[u8] = b"security.capability";

impl Node {
    pub fn set_mode(&mut self, mode: u32) {
        self.mode = mode & 0o7777;
        if let Some(bytes) = self.xattrs.get_mut(ACCESS)
            && let Ok(mut acl) = PosixAcl::parse(bytes)
        {
            acl.set_mode(mode);
            *bytes = acl.to_bytes();
        }
    }

    /// What a write or a change of owner takes away. Root's writes keep the set-id bits.
    pub fn drop_privileges(&mut self, set_ids_too: bool) {
        if self.is_directory() {
            return;
        }
        self.xattrs.remove(CAPABILITY);
        if set_ids_too {
            self.mode &= !self.set_ids();
        }
    }

    /// Whether [`Self::drop_privileges`] would take anything from a file.
    pub fn has_privileges(&self, set_ids_too: bool) -> bool {
        self.xattrs.contains_key(CAPABILITY) || set_ids_too && self.set_ids() != 0
    }

    fn set_ids(&self) -> u32 {
        let group_executes = self.mode & libc::S_IXGRP != 0;
        self.mode & (libc::S_ISUID | if group_executes { libc::S_ISGID } else { 0 })
    }

    pub fn set_xattr(&mut self, name: &[u8], value: &[u8]) -> Result<()> {
        let spaces: [&[u8]; 3] = [b"user.", b"trusted.", b"security."];
        if name == ACCESS || name == DEFAULT {
            return self.set_posix_acl(name, &PosixAcl::parse(value)?);
        }
        if !spaces.iter().any(|space| name.starts_with(space))
            || name.len() > 255
            || name.contains(&0)
        {
            fail!(Os(libc::EOPNOTSUPP), "that kind of extended attribute is not supported");
        }
        let others = self.xattrs.iter().filter(|(other, _)| *other != name);
        if others.map(|(name, value)| name.len() + value.len()).sum::<usize>()
            + name.len()
            + value.len()
            > MAX_XATTRS
        {
            fail!(NoSpace, "a file's extended attributes hold at most {} KiB", MAX_XATTRS / 1024);
        }
        self.xattrs.insert(name.into(), value.into());
        self.ctime = Time::now();
        Ok(())
    }

    pub fn posix_acl(&self) -> Result<PosixAcl> {
        self.xattrs
            .get(ACCESS)
            .map_or(Ok(PosixAcl::from_mode(self.mode)), |acl| PosixAcl::parse(acl))
    }

    pub fn set_posix_acl(&mut self, name: &[u8], acl: &PosixAcl) -> Result<()> {
        if name == ACCESS {
            self.mode = self.mode & !0o777 | acl.mode();
        } else {
            self.as_directory()?;
        }
        if name == ACCESS && !acl.is_extended() {
            self.xattrs.remove(name);
        } else {
            self.xattrs.insert(name.into(), acl.to_bytes());
        }
        self.ctime = Time::now();
        Ok(())
    }
}
