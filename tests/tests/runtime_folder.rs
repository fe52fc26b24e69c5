//! A controller whose runtime folder is deleted under it.

use paceline_testbed::{Process, Vendor};

use crate::time_management::{IN_STEP, Scripted};
use crate::{PASSIVE, eventually, migrate, stage, two_hosts, until, until_it_advances};

#[test]
fn a_deleted_folder_is_made_again_and_its_federates_are_still_watched_and_moved() {
    let stage = stage();
    let rti = stage.embedded_rti().unwrap();
    let [a, b] = two_hosts(&stage);
    let join = |name| {
        Scripted::join(&rti, Scripted::command(&stage, Vendor::Wide, Some(&a), name), IN_STEP)
    };
    let old = join("old");
    until_it_advances(&a, "old");
    let paceline = |line: &[&str]| Process::run(&mut stage.paceline(Some(&b), line)).unwrap();
    paceline(&["drain", "b"]).success().unwrap();

    for host in [&a, &b] {
        // It fails if the controller records a sample meanwhile.
        eventually("the folder to go", || std::fs::remove_dir_all(host.dir.path()).is_ok());
        host.controller.wait_for("has been made again").unwrap();
        assert!(host.dir.has_controller() && host.dir.board().exists());
    }
    assert!(b.status().unwrap().hosts[1].drained);
    paceline(&["drain", "b", "--undo"]).success().unwrap();
    until_it_advances(&a, "old");
    migrate(&stage, &a, "old", "b").unwrap();
    let _new = join("new");
    until(&a, "new", |it| it.share.is_some());
    drop(old);
    eventually("old to be missed", || a.status().unwrap().federates.len() == 1);
    eventually("history to be recorded", || a.dir.path().join("history").exists());
}

#[test]
fn a_deleted_socket_lock_or_record_is_made_again() {
    let stage = stage();
    let rti = stage.embedded_rti().unwrap();
    let a = stage.host("a", &[], PASSIVE).unwrap();
    let _it =
        Scripted::join(&rti, Scripted::command(&stage, Vendor::Wide, Some(&a), "it"), IN_STEP);
    until_it_advances(&a, "it");
    let files = [a.dir.socket(), a.dir.lock(), a.dir.live_records().remove(0)];
    for (before, file) in files.iter().enumerate() {
        std::fs::remove_file(file).unwrap();
        eventually("a repair", || a.controller.printed().matches("made again").count() > before);
        assert!(file.exists() && a.dir.has_controller());
        until_it_advances(&a, "it");
    }
}

#[test]
fn a_controller_ends_with_the_reason_if_its_folder_cannot_be_its_own_again() {
    let stage = stage();
    let start = |name: &str| {
        let line = ["controller", "--name", name, "--dir", "session/paceline"];
        let controller = Process::start(&mut stage.paceline(None, &line)).unwrap();
        controller.wait_for("is ready").unwrap();
        controller
    };
    let ends_with = |controller: Process, reason: &str| {
        let ended = controller.finish().unwrap();
        let said = ended.errors.contains("has been deleted") && ended.errors.contains(reason);
        assert!(ended.status.code() == Some(1) && said, "{ended:?}");
    };
    let first = start("first");
    first.signal(libc::SIGSTOP);
    std::fs::remove_dir_all(stage.path("session/paceline")).unwrap();
    let second = start("second");
    first.signal(libc::SIGCONT);
    ends_with(first, "another controller runs in");
    let status = Process::run(&mut stage.paceline(None, &["status", "--dir", "session/paceline"]));
    assert!(status.unwrap().success().unwrap().contains("second"));

    std::fs::remove_dir_all(stage.path("session")).unwrap();
    ends_with(second, "the folder around it is gone too");
    assert!(!stage.path("session").exists());
}
