//! The system segments: the ACSs, and all that is under the paths that `config.toml` names.

use std::collections::BTreeSet;

use crate::hierarchy::access::Actor;
use crate::hierarchy::paths;
use crate::model::Uid;
use crate::model::error::Result;
use crate::site::Site;
use crate::site::config::Config;

/// A damaged directory is passed over: the salvagers report it.
pub fn segments(site: &Site, config: &Config) -> Result<BTreeSet<Uid>> {
    let (lvs, system) = (site.state().lvs()?, Actor::system(&site.owner));
    let tops = lvs.into_iter().map(|lv| lv.acs_path).chain(config.system_paths()?);
    let mut pending: Vec<_> =
        tops.filter_map(|path| paths::resolve(&site.state(), system, &path).ok()).collect();
    let (mut found, mut entered) = (BTreeSet::new(), BTreeSet::new());
    while let Some(node) = pending.pop() {
        found.extend(node.segment().map(|_| node.uid));
        let mut after = (node.is_directory() && entered.insert(node.uid)).then_some(0);
        while let Some(slot) = after {
            let page = site.state().entries(node.uid, slot, 1024).unwrap_or_default();
            after = page.last().map(|(link, _)| link.slot);
            for (_, child) in page {
                found.extend(child.segment().map(|_| child.uid));
                pending.extend(child.is_directory().then_some(child));
            }
        }
    }
    Ok(found)
}
