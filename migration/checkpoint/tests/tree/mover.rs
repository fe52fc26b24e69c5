//! What this test program does when it is run as a mover: it starts a program, and stops, dumps and
//! restores it. That takes a process of its own, with one thread and no rights.

use std::fs::{self, File};
use std::io::{self, BufReader, BufWriter, Read};
use std::os::fd::OwnedFd;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use paceline_checkpoint::tree::{
    Error, Ids, Image, Options, Outside, OutsideKind, StoppedTree, container,
};
use rustix::process::{self, DumpableBehavior, Gid, Pid, Uid, WaitOptions};

/// Names the way of moving. The words of the command are in the variable `PROGRAM`.
pub const VARIABLE: &str = "PACELINE_TEST_MOVER";

/// The status with which it says that it cannot make a container.
pub const NO_CONTAINER: u8 = 77;

const NOBODY: u32 = 65534;

#[ctor::ctor(unsafe)]
fn before_the_tests() {
    if let Ok(way) = std::env::var(VARIABLE) {
        std::process::exit(report(run(&way)).into());
    }
}

fn report(result: Result<u8, Error>) -> u8 {
    result.inspect_err(|error| println!("{error}")).unwrap_or(2)
}

fn run(way: &str) -> Result<u8, Error> {
    let root = start();
    match way {
        "stopping" | "refused" => only_stop(root, way == "refused"),
        "contained" => move_between_containers(root),
        _ => move_bare(root, way),
    }
}

fn only_stop(root: i32, expects_refusal: bool) -> Result<u8, Error> {
    for _ in 0..moves() {
        let tree = StoppedTree::stop(root)?;
        match tree.describe(&[]) {
            Err(refusal) if expects_refusal => println!("{refusal}"),
            described => _ = described?.write(io::sink())?,
        }
        drop(tree);
        let_it_run();
    }
    Ok(finish(root))
}

fn move_bare(mut root: i32, way: &str) -> Result<u8, Error> {
    fs::create_dir("bare").unwrap();
    let options = Options { ids: Ids::New, always_redirect_vdso: way == "unlike" };
    for _ in 0..moves() {
        // So that the dump finds waits that the kernel has restarted.
        drop(StoppedTree::stop(root)?);
        let outside = dump_and_kill(root)?;
        if way == "damaged" {
            let mut bytes = fs::read("image").unwrap();
            let in_last_page = bytes.len() - 100;
            bytes[in_last_page] ^= 1;
            fs::write("image", bytes).unwrap();
        }
        root = restore(open_image()?, options, &outside).inspect_err(|_| wait_for_all())?;
    }
    Ok(finish(root))
}

fn move_between_containers(root: i32) -> Result<u8, Error> {
    let outside = dump_and_kill(root)?;
    if let Err(error) = become_another_host() {
        println!("{error}");
        return Ok(NO_CONTAINER);
    }
    for left in (0..moves()).rev() {
        let image = open_image()?;
        let surroundings = image.surroundings();
        let work = |made: Result<(), Error>| {
            if let Err(error) = made {
                println!("{error}");
                return NO_CONTAINER;
            }
            let options = Options { ids: Ids::Old, always_redirect_vdso: false };
            report(restore(image, options, &outside).and_then(|root| match left {
                0 => Ok(finish(root)),
                _ => dump_and_kill(root).map(|_| 0),
            }))
        };
        // SAFETY: the tests have not started their threads.
        match unsafe { container::run(&surroundings, work) }.unwrap() {
            0 => {}
            failed => return Ok(failed),
        }
    }
    Ok(0)
}

/// Gives this process's children another host name, and clocks that are a day ahead.
fn become_another_host() -> io::Result<()> {
    let maps = [("uid_map", process::geteuid().as_raw()), ("gid_map", process::getegid().as_raw())];
    // SAFETY: it takes no pointer.
    if unsafe { libc::unshare(libc::CLONE_NEWUSER | libc::CLONE_NEWUTS | libc::CLONE_NEWTIME) } < 0
    {
        return Err(io::Error::last_os_error());
    }
    fs::write("/proc/self/setgroups", "deny")?;
    for (file, id) in maps {
        fs::write(format!("/proc/self/{file}"), format!("{id} {id} 1"))?;
    }
    rustix::system::sethostname(b"elsewhere")?;
    fs::write("/proc/self/timens_offsets", "1 86400 0\n7 86400 0\n")
}

/// `MOVES` asks for a longer run.
fn moves() -> u32 {
    std::env::var("MOVES").map_or(8, |count| count.parse().unwrap())
}

/// Returns once the program is ready to be moved.
#[allow(clippy::zombie_processes, reason = "it is waited for by its id")]
fn start() -> i32 {
    if process::geteuid().is_root() {
        rustix::thread::set_thread_groups(&[]).unwrap();
        rustix::thread::set_thread_gid(Gid::from_raw(NOBODY)).unwrap();
        rustix::thread::set_thread_uid(Uid::from_raw(NOBODY)).unwrap();
        process::set_dumpable_behavior(DumpableBehavior::Dumpable).unwrap();
    }
    // Whatever has started the tests may have left it some.
    for number in paceline_checkpoint::proc::descriptors().into_iter().filter(|it| *it > 2) {
        // SAFETY: nothing here uses it.
        unsafe { libc::close(number) };
    }
    process::set_child_subreaper(Some(process::getpid())).unwrap();
    let words = std::env::var("PROGRAM").unwrap();
    let mut words = words.split(' ');
    let mut program = Command::new(words.next().unwrap()).args(words).spawn().unwrap();
    let began = Instant::now();
    while !Path::new("ready").exists() {
        assert!(program.try_wait().unwrap().is_none() && began.elapsed() < Duration::from_secs(60));
        std::thread::sleep(Duration::from_millis(1));
    }
    program.id() as i32
}

/// Only so that the next stop finds it somewhere else.
fn let_it_run() {
    std::thread::sleep(Duration::from_millis(5));
}

/// Gives what leads outside. Unless the program is the one that has sockets, that is only its output.
fn dump_and_kill(root: i32) -> Result<Vec<(Outside, OwnedFd)>, Error> {
    let tree = StoppedTree::stop(root)?;
    let dump = tree.describe(&[])?;
    dump.write(BufWriter::new(File::create("image").unwrap()))?;
    let outside = dump.outside;
    tree.kill();
    wait_for_all();
    let sockets = std::env::var("SOCKETS").map_or(0, |count| count.parse().unwrap());
    let expected = [vec![OutsideKind::Pipe; 2], vec![OutsideKind::Socket; sockets]].concat();
    assert_eq!(Vec::from_iter(outside.iter().map(|(it, _)| it.kind)), expected);
    Ok(outside)
}

fn wait_for_all() {
    while process::wait(WaitOptions::empty()).is_ok() {}
}

fn restore(
    image: Image<impl Read>,
    options: Options,
    outside: &[(Outside, OwnedFd)],
) -> Result<i32, Error> {
    let replace = |wanted: &Outside| {
        outside.iter().find(|(it, _)| it.number == wanted.number).unwrap().1.try_clone()
    };
    let root = image.restore(options, replace)?.resume();
    let_it_run();
    Ok(root)
}

fn open_image() -> Result<Image<BufReader<File>>, Error> {
    Image::open(BufReader::new(File::open("image").unwrap()))
}

fn finish(root: i32) -> u8 {
    fs::create_dir("moved").unwrap();
    let (_, status) = process::waitpid(Pid::from_raw(root), WaitOptions::empty()).unwrap().unwrap();
    status.exit_status().or(status.terminating_signal().map(|signal| 128 + signal)).unwrap() as u8
}
