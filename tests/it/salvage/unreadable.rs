//! Segments that the kernel cannot read, on an ext4 in a loop device of the test's.

use super::damage::*;
use crate::harness::{FileSystem, Shell, wait_until};

const MEBIBYTES: u64 = 32;
const LAST_BLOCK: u64 = MEBIBYTES * 256 - 1;

/// `edit` is a `debugfs` request for the victim's file, and `then` a script for the mounted drive.
fn is_flagged(edit: &str, then: &str, command: &str) {
    needs!("losetup", "mkfs.ext4", "debugfs");
    let site = stocked();
    let (pv, uid, file) = (pv_of(&site, VICTIM), uid(&site, VICTIM), segment_file(&site, VICTIM));
    let edit = edit.replace("FILE", file.strip_prefix(site.path(&pv)).unwrap().to_str().unwrap());
    site.sh(&format!("mv {pv} old"));
    let _drive = FileSystem::ext4(site.path(&pv), MEBIBYTES);
    site.sh(&format!("cp -a old/. {pv}; umount {pv}"));
    // A mount namespace made meanwhile keeps the file system, and `mount` would reuse it.
    let query = format!("losetup --associated {pv}.img");
    wait_until("the device is released", || site.sh(&query).stdout.is_empty());
    site.sh(&format!(
        "pv={pv}; debugfs -w -R '{edit}' $pv.img
        mount -t ext4 -o loop,errors=continue $pv.img $pv; {then}
        ! cat {} >/dev/null",
        file.display()
    ));
    for (check, status) in [("-check", 4), ("", 0)] {
        assert!(flags(&site, VICTIM).is_empty() && !is_queued(&site, uid));
        let rows = site.run(&format!("{command} {check} -json")).exits(status);
        let rows = rows.says("cannot be read").rows();
        assert_eq!(rows.len(), 1, "{rows:#?}");
        assert_eq!((&rows[0]["number"], &rows[0]["path"]), (&13.into(), &VICTIM.into()));
    }
    assert_eq!(flags(&site, VICTIM), ["damaged"]);
    assert!(is_queued(&site, uid));
    assert_sound(&site);
    assert_holds(&site, "/top/safe", "safe");
    assert_holds(&site, "/top/lab/other", "lab/other");
}

#[test]
fn a_segment_with_a_block_that_gives_a_read_error_is_flagged() {
    // One of its blocks is made the disk's last, and the disk then loses that block.
    let shrink = "truncate -s -4096 $pv.img; losetup -c $(findmnt -no SOURCE -M $pv)";
    is_flagged(&format!("bmap FILE 1 {LAST_BLOCK}"), shrink, "salvage_vol -all -read");
}

#[test]
fn a_segment_that_cannot_be_opened_is_flagged_without_reading() {
    is_flagged("clri FILE", ":", "salvage_vol -all");
}
