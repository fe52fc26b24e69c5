//! Small programs, each with one kind of state, are stopped, dumped and restored by an ordinary user.

mod mover;

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::TempDir;

struct Program {
    folder: TempDir,
    path: PathBuf,
}

impl Program {
    fn compile(name: &str) -> Self {
        let folder = open_folder(&std::env::temp_dir());
        let path = folder.path().join(name);
        let source = format!("{}/tests/tree/programs/{name}.cc", env!("CARGO_MANIFEST_DIR"));
        let flags = ["-O1", "-pthread", "-frounding-math", "-Wall", "-Wextra", "-Werror", "-o"];
        assert!(Command::new("c++").args(flags).arg(&path).arg(source).status().unwrap().success());
        Self { folder, path }
    }

    /// Its status, or the mover's, and what both have printed.
    fn run(&self, way: &str, argument: &str) -> (Option<i32>, String) {
        let folder = open_folder(self.folder.path());
        // It ends its whole process group, should any of them hang.
        let output = Command::new("timeout")
            .args(["-s", "KILL", "300", "env", &format!("{}={way}", mover::VARIABLE)])
            .arg(std::env::current_exe().unwrap())
            .env("PROGRAM", format!("{} {argument}", self.path.display()))
            .env("SOCKETS", if self.path.ends_with("outside") { "3" } else { "0" })
            .current_dir(folder.path())
            .stdin(Stdio::null())
            .output()
            .unwrap();
        (
            output.status.code(),
            String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into(),
        )
    }
}

fn open_folder(parent: &Path) -> TempDir {
    let folder = TempDir::new_in(parent).unwrap();
    fs::set_permissions(folder.path(), Permissions::from_mode(0o777)).unwrap();
    folder
}

fn check(name: &str, ways: &[&str]) {
    let program = Program::compile(name);
    for way in ways {
        let (status, printed) = program.run(way, "");
        if status == Some(mover::NO_CONTAINER.into()) && std::env::var_os("CI").is_none() {
            eprintln!("skipped {name} in a container: {printed}");
        } else {
            assert_eq!((status, printed.as_str()), (Some(0), ""), "{way}");
        }
    }
}

const EVERY_WAY: &[&str] = &["stopping", "bare", "unlike", "contained"];
const WITH_ITS_IDS: &[&str] = &["stopping", "contained"];

macro_rules! programs {
    ($($test:ident: $name:literal, $ways:ident;)*) => {
        $(#[test]
        fn $test() {
            check($name, $ways);
        })*
    };
}

programs! {
    threads_keep_their_registers_and_their_storage: "threads", EVERY_WAY;
    no_blocked_call_is_interrupted: "blocked", EVERY_WAY;
    no_transfer_is_cut_short: "long_transfers", EVERY_WAY;
    pending_signals_come_in_order_to_their_handlers: "signals", EVERY_WAY;
    timers_run_on: "timers", EVERY_WAY;
    pipes_and_socket_pairs_keep_their_contents: "pipes", EVERY_WAY;
    an_event_loop_goes_on: "event_loop", EVERY_WAY;
    files_keep_their_offsets_and_scratch_files_their_contents: "files", EVERY_WAY;
    memory_keeps_its_protection_and_its_advice: "memory", EVERY_WAY;
    children_move_with_their_parent: "children", EVERY_WAY;
    limits_and_attributes_stay: "attributes", EVERY_WAY;
    a_thread_may_be_reading_the_clock: "clock_reader", EVERY_WAY;
    what_leads_outside_is_left_to_the_caller: "outside", EVERY_WAY;
    a_container_keeps_every_id: "identity", WITH_ITS_IDS;
}

#[test]
fn what_cannot_be_carried_is_refused_by_name_and_the_program_runs_on() {
    let program = Program::compile("obstacles");
    for (what, expected) in [
        ("inotify", "has anon_inode:inotify as descriptor 4; move it while that is closed"),
        ("lock", "has a lock on /"),
        ("mapping", "precious mapped for writing"),
        ("shm", "as System V shared memory"),
        ("epoll", "an epoll set with a member that it has closed"),
        ("folder", "works in a folder that has been removed"),
    ] {
        let (status, printed) = program.run("refused", what);
        assert!(status == Some(0) && printed.contains(expected), "{what}: {status:?} {printed}");
    }
}

#[test]
fn a_flipped_bit_is_caught_by_the_images_checksum_and_leaves_no_process() {
    let ended = Program::compile("children").run("damaged", "");
    assert_eq!(ended, (Some(2), "the image is damaged: its checksum is wrong\n".to_owned()));
}
