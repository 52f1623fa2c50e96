//! The supervisor takes snapshots and expires them.

use std::time::Duration;

use rustix::process::Signal;

use super::names;
use crate::harness::{Shell, Site, text, wait_until};
use crate::shims::Clocks;

const HOUR: u64 = 3600;

/// `/m` has the policy. `/pacer` changes each hour, and shows when the supervisor has followed both.
fn site_with_policy(numbers: &str) -> (Site, Clocks) {
    let mut site = Site::new();
    let clocks = Clocks::stopped(&mut site);
    site.serve("");
    site.volume("pool", &["pa"], "");
    site.ok("svq pool 1G *.*");
    site.ok("create_dir /m -lv pool -quota 10");
    site.ok("create_dir /pacer -lv pool -quota 10");
    site.ok(&format!("set_snapshot_policy /m {numbers}"));
    site.ok("set_snapshot_policy /pacer -hourly 1");
    (site, clocks)
}

fn pass(site: &Site, clocks: &mut Clocks, hours: u64) {
    let before = names(site, "/pacer");
    site.ok(&format!("create_dir /pacer/{}", before[0]));
    clocks.pass(hours * HOUR);
    wait_until("the policies are followed", || !names(site, "/pacer").contains(&before[0]));
}

#[test]
fn it_takes_one_when_something_has_changed_and_keeps_what_was_asked() {
    let (site, mut clocks) = site_with_policy("-hourly 2 -daily 2");
    site.ok("create_snapshot /m by-hand");
    let times = || {
        names(&site, "/m")
            .iter()
            .map(|name| name.replace("2027-01-", "").replace("-00-00Z", ""))
            .collect::<Vec<_>>()
    };
    pass(&site, &mut clocks, 1);
    assert_eq!(times(), ["15T08", "by-hand"]);
    for (n, hours) in [1, 1, 1, 24, 24, 1, 1].into_iter().enumerate() {
        site.ok(&format!("create_dir /m/{n}"));
        pass(&site, &mut clocks, hours);
        if n == 2 {
            assert_eq!(times(), ["15T08", "by-hand", "15T11", "15T12"]);
        }
    }
    assert_eq!(times(), ["by-hand", "16T12", "17T12", "17T13", "17T14"]);
    site.ok("set_snapshot_policy /m -hourly 0");
    assert_eq!(times(), ["by-hand", "16T12", "17T12"]);
    assert_eq!(site.json("set_snapshot_policy /m")[0]["daily"], 2);
    site.run("set_snapshot_policy /m -weekly 999").exits(2);
}

#[test]
fn over_the_quota_it_takes_none_and_the_log_says_so() {
    let (site, mut clocks) = site_with_policy("-hourly 5");
    site.host_file("file", 10);
    site.ok("copy_in file /m/file");
    site.ok("set_quota /m 5");
    pass(&site, &mut clocks, 1);
    assert_eq!(names(&site, "/m").len(), 1);
    assert!(site.log().iter().any(|entry| {
        text(&entry["text"]).starts_with("no snapshot of /m was taken: quota exceeded")
    }));
}

#[test]
fn one_that_is_followed_by_many_at_once_takes_one_snapshot() {
    let (site, _clocks) = site_with_policy("-hourly 0");
    let signal = |signal| rustix::process::kill_process(site.warden(), signal).unwrap();
    // The commands queue up meanwhile.
    signal(Signal::STOP);
    let setters = [(); 12].map(|()| site.start("set_snapshot_policy /m -hourly 5"));
    std::thread::sleep(Duration::from_millis(300));
    signal(Signal::CONT);
    setters.into_iter().for_each(|setter| drop(setter.finish().exits(0)));
    assert_eq!(names(&site, "/m"), ["2027-01-15T08-00-00Z"]);
    assert!(!site.log().iter().any(|entry| text(&entry["text"]).contains("has expired")));
}
