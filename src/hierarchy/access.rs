//! Who may do what to a node: Linux modes and ACLs, and on top of them attachment and class.

use crate::model::acl::Mode;
use crate::model::class::AccessClass;
use crate::model::error::{Result, fail};
use crate::model::node::Node;
use crate::model::past::is_shown;
use crate::model::posix_acl::{self, PosixAcl};
use crate::model::user::Caller;
use crate::registry::people::Session;
use crate::site::call::Call;
use crate::site::state::State;

#[derive(Clone, Copy)]
pub struct Actor<'a> {
    pub uid: u32,
    pub gid: u32,
    rules: Rules<'a>,
    /// Stands in for the user's present session.
    session: Option<&'a Session>,
}

#[derive(Clone, Copy)]
enum Rules<'a> {
    /// Modes are checked against these groups.
    All(&'a [u32]),
    /// Modes do not apply, or the kernel has checked them.
    Mandatory,
    /// The supervisor's own repairs.
    None,
}

impl<'a> Actor<'a> {
    /// Root passes modes as on Linux, and so does the site's owner, who can read the drives.
    pub fn of(caller: &'a Caller, site_owner: u32) -> Self {
        let is_super = caller.uid == 0 || caller.uid == site_owner;
        let rules = if is_super { Rules::Mandatory } else { Rules::All(&caller.gids) };
        Self { uid: caller.uid, gid: caller.gids[0], rules, session: None }
    }

    pub fn calling(call: &'a Call) -> Self {
        Self::of(&call.caller, call.site.owner.uid)
    }

    pub fn past_modes(uid: u32, gid: u32) -> Self {
        Self { uid, gid, rules: Rules::Mandatory, session: None }
    }

    pub fn system(owner: &Caller) -> Self {
        Self { uid: owner.uid, gid: owner.gids[0], rules: Rules::None, session: None }
    }

    /// For work that is done later, on the strength of the session that asked for it.
    pub fn in_session(self, session: &'a Session) -> Self {
        Self { session: Some(session), ..self }
    }

    pub fn is_system(&self) -> bool {
        matches!(self.rules, Rules::None)
    }

    pub fn is_in_group(&self, gid: u32) -> bool {
        !matches!(self.rules, Rules::All(groups) if !groups.contains(&gid))
    }

    /// Checks `wanted` access. On a directory, `E` is search.
    pub fn check(&self, state: &State, node: &Node, wanted: Mode) -> Result<()> {
        self.check_mandatory(state, node, wanted.allows(Mode::W))?;
        self.check_modes(node, wanted)
    }

    pub fn check_modes(&self, node: &Node, wanted: Mode) -> Result<()> {
        let Rules::All(groups) = self.rules else { return Ok(()) };
        let allowed = match node.xattrs.get(posix_acl::ACCESS) {
            _ if self.uid == node.owner => Mode((node.mode >> 6 & 7) as u8).allows(wanted),
            Some(bytes) => PosixAcl::parse(bytes)
                .is_ok_and(|acl| acl.allows(self.uid, groups, node.group, wanted)),
            None => PosixAcl::from_mode(node.mode).allows(self.uid, groups, node.group, wanted),
        };
        if !allowed {
            fail!(Denied, "permission denied: this needs permission to {}", in_words(node, wanted);
                "ask its owner for access");
        }
        Ok(())
    }

    /// Only its owner may change a node's modes or ACL.
    pub fn check_owner(&self, state: &State, node: &Node) -> Result<()> {
        self.check_mandatory(state, node, true)?;
        if matches!(self.rules, Rules::All(_)) && self.uid != node.owner {
            fail!(Denied, "permission denied: only its owner may do that");
        }
        Ok(())
    }

    /// Whether a name may be taken out of `dir`.
    pub fn check_removal(&self, state: &State, dir: &Node, node: &Node) -> Result<()> {
        self.check(state, dir, Mode::EW)?;
        let is_sticky = dir.mode & libc::S_ISVTX != 0 && matches!(self.rules, Rules::All(_));
        if is_sticky && self.uid != node.owner && self.uid != dir.owner {
            fail!(Denied, "permission denied: it is another user's, in a sticky directory");
        }
        Ok(())
    }

    /// The rules that hold for root too.
    pub fn check_mandatory(&self, state: &State, node: &Node, writing: bool) -> Result<()> {
        if writing {
            check_live(node)?;
        }
        if matches!(self.rules, Rules::None) {
            return Ok(());
        }
        let (lv, present) = (state.lv(node.lv)?, state.get::<Session>(self.uid)?);
        let session = self.session.or(present.as_deref());
        if !lv.public && !session.is_some_and(|session| session.attached.contains(&lv.key)) {
            fail!(Denied, "the private volume {} is not attached", lv.name;
                "run `ringvol attach_lv {}`", lv.name);
        }
        self.check_class(state, node, writing)
    }

    pub fn check_class(&self, state: &State, node: &Node, writing: bool) -> Result<()> {
        if matches!(self.rules, Rules::None) {
            return Ok(());
        }
        if node.flags.out_of_service {
            fail!(Denied, "it is out of service";
                "an administrator checks it and runs `ringvol set_service` on it");
        }
        let present = state.get::<Session>(self.uid)?;
        let session = self.session.or(present.as_deref());
        let authorization = session.map_or(AccessClass::LOW, |session| session.authorization);
        if !authorization.dominates(node.class) || writing && authorization != node.class {
            let names = state.auth_names()?;
            let (class, held) = (names.show(node.class), names.show(authorization));
            let act = if writing { "write" } else { "read" };
            fail!(Denied, "authorization {held} cannot {act} at access class {class}";
                "run `ringvol login -authorization {class}`");
        }
        Ok(())
    }
}

/// Nobody changes what is in a snapshot.
pub fn check_live(node: &Node) -> Result<()> {
    if is_shown(node.uid) {
        fail!(Os(libc::EROFS), "it is in a snapshot, which is read-only";
            "`ringvol copy_out` reads it, and `ringvol restore_snapshot` puts it back");
    }
    Ok(())
}

/// What a mode lets one do to a node: "write in and search the directory".
fn in_words(node: &Node, mode: Mode) -> String {
    let (verbs, noun) = match node.is_directory() {
        true => (["list", "write in", "search"], "directory"),
        false => (["read", "write", "execute"], "file"),
    };
    let each = [Mode::R, Mode::W, Mode::E].into_iter().zip(verbs);
    let wanted: Vec<&str> =
        each.filter(|(bit, _)| mode.allows(*bit)).map(|(_, verb)| verb).collect();
    format!("{} the {noun}", wanted.join(" and "))
}

/// Whether some users are kept from a node by more than its modes. The kernel shares its caches
/// between users, so it must not cache what is found in such a directory.
pub fn is_restricted(state: &State, node: &Node) -> bool {
    is_shown(node.uid)
        || node.class != AccessClass::LOW
        || node.flags.out_of_service
        || !state.lv(node.lv).is_ok_and(|lv| lv.public)
}
