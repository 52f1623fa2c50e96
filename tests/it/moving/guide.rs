//! The page "Coming from mergerfs or plain disks", word for word, with `/srv` in the test's folder.

use super::adopt::{assert_as_original, make_original, split};
use crate::harness::{FileSystem, Running, Shell, wait_until};
use crate::store::Store;

#[test]
fn the_way_in_and_the_way_out_work_as_written() {
    needs!("losetup", "mkfs.ext4", "rsync", "setfacl", "setfattr");
    let store = Store::vacant();
    store.sh("mkdir srv");
    let _disks = ["srv/disk1", "srv/disk2"].map(|disk| FileSystem::ext4(store.path(disk), 64));
    make_original(&store);
    store.sh("rm original/odd/null original/odd/setuid");
    split(&store, ["srv/disk1/data", "srv/disk2/data"]);
    store.sh(&format!("mkdir bin; ln -s {} bin/ringvol", store.binary().display()));

    let page = include_str!("../../../docs/guides/moving-in.md")
        .replace("/srv/", &format!("{}/", store.path("srv").display()));
    let blocks = page.split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    let mut supervisor = None;
    for line in blocks.flat_map(str::lines) {
        let script = format!("PATH=$PWD/bin:$PATH; exec {line}");
        if line.starts_with("ringvol serve") {
            supervisor =
                Some(Running::start(store.program("sh".as_ref()).args(["-c", &script]), ""));
            wait_until("it serves", || store.path("site/gate.sock").exists());
            assert_as_original(&store, "srv/ringvol/data");
        } else {
            store.sh(&script);
        }
    }
    supervisor.unwrap().finish().exits(0);
    store.sh("rsync -aHAXS srv/disk1/plain/data/ srv/disk2/plain/data/ merged");
    assert_as_original(&store, "merged");
}
