//! The settings in docs/guides/sharing.md make snapshots Windows's "Previous Versions".

use std::fs;
use std::net::{TcpListener, TcpStream};

use crate::harness::{Output, Running, Shell, wait_until};
use crate::store::Store;

#[test]
fn samba_offers_snapshots_as_previous_versions() {
    needs!("smbd", "smbclient", "unshare");
    let store = Store::new();
    store.sh("mkdir -m 777 mnt/work/d samba; echo old >mnt/work/d/file");
    store.ok("create_snapshot /work");
    store.ok("create_snapshot /work by-name");
    store.sh("echo new >mnt/work/d/file");

    let manual = include_str!("../../../docs/guides/sharing.md");
    let share = manual.split("```ini\n").nth(1).unwrap().split("```").next().unwrap();
    let share = share.replace("/srv/ringvol/projects/lab", store.at("work").to_str().unwrap());
    let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let places = [
        "lock directory",
        "state directory",
        "cache directory",
        "pid directory",
        "private dir",
        "ncalrpc dir",
    ];
    let places =
        places.map(|place| format!("{place} = {}\n", store.path("samba").display())).concat();
    let own = "interfaces = 127.0.0.1\nbind interfaces only = yes\ndisable netbios = yes\nmap to guest = bad user\nguest ok = yes";
    fs::write(
        store.path("smb.conf"),
        format!("[global]\nsmb ports = {port}\n{places}{own}\n{share}"),
    )
    .unwrap();
    // In a PID namespace, so that its children end with it.
    let mut server = store.program("unshare".as_ref());
    server.args([
        "--pid",
        "--kill-child",
        "sh",
        "-c",
        "exec smbd -F --no-process-group -s smb.conf -l samba </dev/null",
    ]);
    let mut server = Running::start(&mut server, "");
    wait_until("Samba listens", || {
        server.has_ended() || TcpStream::connect(("127.0.0.1", port)).is_ok()
    });
    assert!(!server.has_ended(), "{:#?}", server.finish());
    let client = |commands: &str| {
        let mut client = store.program("smbclient".as_ref());
        client.args([
            "//127.0.0.1/lab",
            "-N",
            "-s",
            "smb.conf",
            "-p",
            &port.to_string(),
            "-c",
            commands,
        ]);
        Output::of(&mut client).exits(0).stdout
    };

    let facts = client("allinfo d/file");
    let versions: Vec<&str> = facts.lines().filter(|line| line.starts_with("@GMT-")).collect();
    assert_eq!(versions.len(), 1, "{facts}");
    client(&format!("get {}/d/file then; get d/file now; put then d/copy", versions[0]));
    assert_eq!(store.sh("cat then now mnt/work/d/copy").stdout, "old\nnew\nold\n");
    let listing = client("ls");
    assert!(
        !listing.contains(".snapshots") && listing.contains("4194304 blocks of size 1024"),
        "{listing}"
    );
}
