//! The gates as a privilege boundary: ACLs, ring brackets, sign-on, and what others can open.

use serde_json::Value;

use crate::harness::{Output, Running, Shell, Site, User, array, column, needs_root, number, text};

/// The arguments of the example in a command's help.
fn example(site: &Site, entry: &str) -> String {
    let help = site.ok(&format!("{entry} --help")).stdout;
    let (_, example) =
        help.rsplit_once("Example: ringvol ").unwrap_or_else(|| panic!("no example in {help}"));
    example.trim().into()
}

/// Calls every entry of a gate, and expects each to be refused for `reason` and logged.
fn assert_refused(site: &Site, user: &User, gate: &Value, reason: &str) {
    // `copy_out` checks that it can write here before it calls the gate.
    site.sh(&format!("chown {} .", user.uid));
    for entry in array(&gate["entries"]).iter().map(text) {
        let line = example(site, entry);
        // `copy_in` looks at its host file before it calls the gate.
        let source =
            line.strip_prefix("copy_in ").and_then(|arguments| arguments.split(' ').next());
        source.inspect(|name| site.host_file(name, 1));
        let output = user.denied(&line);
        source.inspect(|name| std::fs::remove_file(site.path(name)).unwrap());
        output.says(reason).says(text(&gate["gate"]));
        let is_refusal = |row: &Value| {
            let said = text(&row["text"]);
            text(&row["user"]).starts_with(&user.uid.to_string())
                && said.contains(&format!("{entry}:"))
                && said.contains(reason)
        };
        let log = site.json("psl -last 5");
        assert!(log.iter().any(is_refusal), "{entry} is not in {log:#?}");
    }
}

#[test]
fn the_gates_have_their_documented_brackets_and_acls() {
    let gates = Site::new().json("list_gates");
    let is_open = |gate: &Value| column(array(&gate["acl"]), "id") == ["*.*"];
    let found: Vec<_> = gates
        .iter()
        .map(|gate| (text(&gate["gate"]), number(&gate["bracket"]), is_open(gate)))
        .collect();
    let expected = [
        ("hcs_", 5, true),
        ("rcp_", 5, true),
        ("mdc_", 4, true),
        ("mdc_priv_", 4, false),
        ("hphcs_", 4, false),
        ("initializer_mdc_", 1, false),
        ("hc_backup_", 1, false),
    ];
    assert_eq!(found, expected);
    for (entry, gate) in [
        ("attach_lv", 1),
        ("set_volume_quota", 2),
        ("check_mdcs", 3),
        ("set_quota", 4),
        ("init_vol", 5),
    ] {
        assert!(array(&gates[gate]["entries"]).contains(&entry.into()), "{entry}");
    }
}

#[test]
fn every_entry_refuses_and_logs_a_caller_outside_its_acl() {
    needs_root!("to call as other users");
    let site = Site::served();
    let user = site.user(61001, &[62001]);
    for gate in site.json("list_gates") {
        if column(array(&gate["acl"]), "id") == ["*.*"] {
            site.ok(&format!("set_acl -gate {} null 61001", text(&gate["gate"])));
        }
        assert_refused(&site, &user, &gate, "is not on the ACL");
    }
}

#[test]
fn every_entry_refuses_and_logs_a_caller_outside_its_bracket() {
    needs_root!("to call as other users");
    let site = Site::served();
    let user = site.user(61001, &[62001]);
    for gate in site.json("list_gates") {
        let bracket = number(&gate["bracket"]);
        site.ok(&format!("set_acl -gate {} e 61001", text(&gate["gate"])));
        site.ok(&format!("set_person 61001 -ring {}", (bracket + 1).max(4)));
        assert_refused(&site, &user, &gate, &format!("callable up to ring {bracket}"));
    }
}

#[test]
fn a_gate_admits_a_group_on_its_acl_and_never_locks_out_the_owner() {
    needs_root!("to call as other users");
    let site = Site::served();
    let user = site.user(61001, &[62001, 62002]);
    user.denied("avr -pv pv1 -lv vol");
    site.ok("set_acl -gate mdc_priv_ e *.62002");
    user.ok("avr -pv pv1 -lv vol");
    assert_eq!(site.json("lvr -lv vol")[0]["owner"], "61001.62001");
    site.ok("set_acl -gate hphcs_ null root");
    site.ok("delete_acl -gate mdc_priv_ *.62002 -yes");
    user.denied("avr -pv pv2 -lv vol");
}

#[test]
fn an_operator_enters_ring_1_with_a_password_and_uses_only_named_drives() {
    needs_root!("to call as other users");
    let site = Site::served();
    let operator = site.user(61001, &[62001]);
    site.ok("avr -pv pv1 -lv vol");
    site.sh(r#"echo "dska = '$PWD/disk'" >> site/config.toml"#);
    site.ok("set_acl -gate initializer_mdc_ e 61001");
    operator.feed("sign_on", "none is set\n").exits(3);
    site.feed("set_person 61001 -password", "correct horse\n").exits(0);
    operator.feed("sign_on", "wrong horse\n").exits(3);
    site.ok("psl -last 1").says("sign_on").says("61001");
    operator.denied("init_vol pv1 dska").says("sign_on");

    operator.feed("sign_on", "correct horse\n").exits(0);
    operator.denied("init_vol pv1 elsewhere").says("named drive");
    assert!(!site.path("elsewhere").exists());
    operator.ok("init_vol pv1 dska");
    operator.ok("add_lv vol");
    operator.denied("cvr -lv vol -owner 61001");
    operator.ok("sign_off");
    operator.denied("del_lv vol -yes");
    site.sh("! grep -rqa 'correct horse' site");
}

#[test]
fn a_password_that_is_replaced_while_it_waits_its_turn_admits_nobody() {
    needs_root!("to call as other users");
    let site = Site::served();
    let operator = site.user(61001, &[62001]);
    site.ok("set_acl -gate initializer_mdc_ e 61001");
    site.feed("set_person 61001 -password", "old\n").exits(0);
    for _ in 0..2 {
        operator.feed("sign_on", "wrong\n").exits(3);
    }
    let signing_on = Running::start(&mut operator.command("sign_on"), "old\n");
    site.feed("set_person 61001 -password", "new\n").exits(0);
    signing_on.finish();
    operator.denied("add_lv root").says("sign_on");
}

#[test]
fn no_other_user_can_open_the_databases_or_the_drives() {
    needs_root!("to call as other users");
    let mut site = Site::vacant();
    site.sh("mkdir -m 777 pv1");
    let loose = |line: &str| {
        let mut command = site.program("sh".as_ref());
        command.args(["-c", &format!("umask 0; exec \"$0\" {line}")]).arg(site.binary());
        command
    };
    Output::of(&mut loose("boot -cold")).exits(0);
    site.serve_by(loose("serve"));
    site.volume("vol", &["pv1"], "");
    site.host_file("file", 1);
    site.ok("svq vol 10 root");
    site.ok("create_dir /top -lv vol -quota 10");
    site.ok("copy_in file /top/file");
    site.lose_registry();
    site.ok("reregister -all");
    let user = site.user(61001, &[62001]);
    user.ok("list /");
    user.sh("for d in pv1 site/rpv; do if test -r $d -o -w $d -o -x $d; then exit 1; fi; done; test ! -w site");
    let mut tried = Vec::new();
    // A VTOC's journal comes and goes.
    let files = site.sh("find site pv1 -ignore_readdir_race ! -type d ! -type s").stdout;
    for path in files.lines().map(|name| site.path(name)) {
        user.sh(&format!("test ! -w '{}'", path.display()));
        if !path.ends_with("config.toml") {
            Output::of(user.program("cat".as_ref()).arg(&path)).exits(1).says("denied");
        }
        tried.extend(path.file_name().map(ToOwned::to_owned));
    }
    for name in ["registry.db", "hierarchy.db", "vtoc.db", "label"] {
        assert!(tried.contains(&name.into()), "{name}");
    }
    site.stop();
    assert_ne!(user.run("list /").status, 0, "only the owner runs the gates in process");
}

#[test]
fn the_supervisor_opens_no_host_path_for_a_caller() {
    needs_root!("to call as other users");
    let site = Site::served();
    let user = site.user(61001, &[62001]);
    site.sh("echo secret > secret; chmod 600 secret; echo open > open; chmod 644 open");
    site.ok("create_dir /tmp -mode 777");
    user.run("copy_in secret /tmp/secret").says("denied");
    site.fails("status /tmp/secret");
    user.ok("copy_in open /tmp/open");
    user.run("copy_out /tmp/open planted").says("denied");
    assert!(!site.path("planted").exists());
    assert!(user.json("status /tmp/open")[0]["segment_file"].is_null());
}

#[test]
fn a_user_who_is_not_root_owns_a_site_with_no_supervisor() {
    needs_root!("to call as other users");
    let site = Site::vacant();
    let owner = site.user(61001, &[62001]);
    site.sh("chown 61001 .; echo hello > file; chmod 644 file");
    for line in
        ["boot -cold", "avr -pv pv1 -lv vol", "init_vol pv1 pv1", "add_lv vol", "svq vol 10"]
    {
        owner.ok(line);
    }
    owner.ok("create_dir /top -lv vol -quota 5");
    owner.ok("copy_in file /top/file");
    owner.ok("copy_out /top/file back");
    site.sh("cmp file back");
}
