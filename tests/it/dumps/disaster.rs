//! What the dump tests share: a site worth dumping, losing it, and bringing it back.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use crate::harness::{Shell, Site, User, tree};

/// A site with no supervisor, and `/work` on an LV of two PVs.
pub fn site() -> Site {
    let site = Site::new();
    site.volume("pool", &["pa", "pb"], "");
    site.ok("svq pool 100G *.*");
    site.ok("create_dir /work -lv pool -quota 1G -mode 777");
    site
}

impl Site {
    /// Stores a file with this text, in place of any that is there.
    pub fn store(&self, path: &str, text: &str) {
        fs::write(self.path("draft"), text).unwrap();
        self.run(&format!("delete {path} -yes"));
        self.ok(&format!("copy_in draft {path}"));
    }

    #[track_caller]
    pub fn fetch(&self, path: &str) -> String {
        self.ok(&format!("copy_out {path} fetched"));
        let text = fs::read_to_string(self.path("fetched")).unwrap();
        fs::remove_file(self.path("fetched")).unwrap();
        text
    }

    /// A subtree, by way of `copy_out`.
    #[track_caller]
    pub fn stored_tree(&self, path: &str) -> BTreeMap<PathBuf, String> {
        self.ok(&format!("copy_out {path} copied"));
        let found = tree(&self.path("copied"));
        self.sh("chmod -R u+rwx copied; rm -r copied");
        found
    }

    /// User 61001, signed on, with `hc_backup_`. The site must be served.
    pub fn backup_operator(&self) -> User {
        let operator = self.user(61001, &[62001]);
        self.ok("set_acl -gate hc_backup_ e 61001");
        self.ok("set_acl -gate initializer_mdc_ e 61001");
        self.feed("set_person 61001 -password", "long enough\n").exits(0);
        operator.feed("sign_on", "long enough\n").exits(0);
        operator
    }

    /// The archive of a unit in `dumps/`.
    pub fn archive(&self, unit: u64) -> PathBuf {
        let units = self.json("list_dumps dumps");
        let row = units.iter().find(|row| row["unit"] == unit).unwrap();
        self.path("dumps").join(row["file"].as_str().unwrap())
    }

    /// Deletes the site and these drives, and reconstructs it from `dumps/` on blank drives.
    pub fn start_over(&self, pvs: &[&str], arguments: &str) {
        self.sh(&format!("rm -r site {}", pvs.join(" ")));
        self.ok("boot -cold");
        self.ok(&format!("reconstruct dumps {arguments}"));
        pvs.iter().for_each(|pv| drop(self.ok(&format!("init_vol {pv} {pv}"))));
        self.ok("add_lv -all");
    }
}

/// Flips a bit in the first place where a file has this text.
pub fn corrupt(path: &std::path::Path, text: &str) {
    let mut bytes = fs::read(path).unwrap();
    let at = bytes.windows(text.len()).position(|window| window == text.as_bytes()).unwrap();
    bytes[at] ^= 1;
    fs::write(path, bytes).unwrap();
}
