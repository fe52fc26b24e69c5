//! The doctor's look at a federate's program: preloading, its RTI, and whether it can move.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use paceline_history::Federate;
use paceline_hla::{Abi, Service};

use super::elf::{self, Elf, Kind};
use super::findings::Findings;
use super::sanitizer::{self, Sanitizer};

const AMBASSADOR: &str = "_ZN3RTI13RTIambassador";

/// Imports that may leave a program with something that an image cannot carry.
const TIES: [(&str, &[&str]); 4] = [
    ("threads", &["pthread_create", "_ZNSt6thread15_M_start_thread", "GOMP_parallel"]),
    ("sockets", &["socket"]),
    ("child processes", &["fork", "popen", "posix_spawn"]),
    ("shared memory", &["shm_open", "shmat"]),
];

pub fn examine(all: &mut Findings, name: &OsStr, shim: Option<&Path>, running: &[Federate]) {
    let mut look = || -> Result<()> {
        let path: PathBuf = find(name).context("there is no such program")?;
        match elf::read(&path)? {
            Kind::Script => all.note(
                "program",
                format!("{} is a script, and the shim passes through scripts", path.display()),
                "give the doctor the program that it starts",
            ),
            Kind::Foreign => all.problem(
                "preloading",
                "it is a 32-bit program or for another processor, and the shim is x86-64",
                "rebuild it for x86-64; as it is, it can only be a member without the shim",
            ),
            Kind::Native(program) => native(all, &path, &program, shim, running)?,
        }
        Ok(())
    };
    if let Err(error) = look() {
        all.problem(
            "program",
            format!("{}: {error:#}", name.display()),
            "name the federate's executable",
        );
    }
}

fn find(name: &OsStr) -> Option<PathBuf> {
    if name.as_bytes().contains(&b'/') {
        return Some(PathBuf::from(name)).filter(|path| path.is_file());
    }
    let folders = std::env::var_os("PATH")?;
    std::env::split_paths(&folders).map(|folder| folder.join(name)).find(|path| path.is_file())
}

fn native(
    all: &mut Findings,
    path: &Path,
    program: &Elf,
    shim: Option<&Path>,
    running: &[Federate],
) -> Result<()> {
    if !program.dynamic {
        all.problem(
            "preloading",
            "it is linked statically, so it loads no library",
            "link it without -static",
        );
        return Ok(());
    }
    let (libraries, complaints): (Vec<PathBuf>, Vec<String>) = elf::libraries(path, shim)?;
    if gains_rights(path)? {
        all.problem(
            "preloading",
            "it is setuid or setgid or has capabilities, so the loader ignores LD_PRELOAD",
            "run a copy of it, made with cp",
        );
    } else if complaints.is_empty() {
        all.ok("preloading", format!("{} loads with the shim", path.display()));
    }
    for complaint in complaints {
        all.problem("libraries", complaint, "set LD_LIBRARY_PATH as you would to run it");
    }
    let native = |path: &PathBuf| match elf::read(path) {
        Ok(Kind::Native(library)) => Some((path.clone(), library)),
        _ => None,
    };
    let libraries: Vec<(PathBuf, Elf)> = libraries.iter().filter_map(native).collect();
    let sanitizer = Sanitizer::of(program, &libraries);
    if let Some(sanitizer) = sanitizer {
        sanitizer::examine(all, sanitizer, program, &libraries);
    }
    if rti(all, program, &libraries) {
        // The federate's own code is the program, and the libraries that call the RTI.
        let callers = libraries.iter().map(|it| &it.1).filter(|it| has(&it.imports, AMBASSADOR));
        moving(all, path, &Vec::from_iter(callers.chain([program])), sanitizer, running);
    }
    Ok(())
}

fn has(symbols: &std::collections::BTreeSet<String>, prefix: &str) -> bool {
    symbols.range(prefix.to_owned()..).next().is_some_and(|symbol| symbol.starts_with(prefix))
}

fn gains_rights(path: &Path) -> Result<bool> {
    let file = path.metadata()?;
    // With no room for the value, only its size is asked for.
    let size = rustix::fs::getxattr(path, "security.capability", &mut [0_u8; 0]);
    let capable = size.is_ok_and(|size| size > 0);
    Ok(capable || file.mode() & (libc::S_ISUID | libc::S_ISGID) != 0)
}

/// Says whether the shim will see its calls.
fn rti(all: &mut Findings, program: &Elf, libraries: &[(PathBuf, Elf)]) -> bool {
    let abi = |library: &Elf| {
        Abi::ALL
            .into_iter()
            .find(|abi| library.own.contains(&Service::UpdateAttributeValuesAt.symbols(*abi)[0]))
    };
    let uses = |prefix: &str| has(&program.imports, prefix);
    if abi(program).is_some() {
        all.problem(
            "RTI",
            "it is linked into the program, out of the shim's reach",
            "link against libRTI-NG.so",
        );
    } else if let Some((path, abi)) = libraries.iter().find_map(|(path, it)| Some((path, abi(it)?)))
    {
        let beside = |name: &str| {
            let mut files = libraries.iter().filter_map(|it| it.0.file_name());
            files.any(|file| file.as_bytes().starts_with(name.as_bytes()))
        };
        let vendor: &str = match () {
            () if beside("libCERTI") => "CERTI",
            () if beside("libOpenRTI") => "OpenRTI",
            () if beside("libpaceline_rti") => "the embedded RTI",
            () => "an RTI that Paceline has not been tested with",
        };
        let abi = abi.name();
        let path = path.display();
        all.ok(
            "RTI",
            format!("{vendor}, in the {abi} ABI: {path} (which RTI is a guess from file names)"),
        );
        return true;
    } else if ["_ZN5rti13", "_ZN7rti1516", "_ZN8rti1516e"].into_iter().any(uses) {
        all.problem(
            "RTI",
            "it uses IEEE 1516 or the rti13 namespace, which the shim does not see",
            "build it against the classic HLA 1.3 API, or run it as a member without the shim",
        );
    } else if uses(AMBASSADOR) {
        all.problem(
            "RTI",
            "no library has HLA 1.3 in an ABI that the shim knows",
            "use CERTI or OpenRTI",
        );
    } else {
        all.note(
            "RTI",
            "it is not linked against one, but the shim also sees one that is loaded later",
            "start it with `paceline run`, and look for it in `paceline status`",
        );
    }
    false
}

fn moving(
    all: &mut Findings,
    path: &Path,
    code: &[&Elf],
    sanitizer: Option<Sanitizer>,
    running: &[Federate],
) {
    let is_it = |it: &&Federate| {
        std::fs::read_link(format!("/proc/{}/exe", it.pid)).ok() == path.canonicalize().ok()
    };
    for Federate { name, carrier, obstacle, .. } in running.iter().filter(is_it) {
        match (carrier, obstacle) {
            (Some(carrier), _) => {
                all.ok("moving", format!("{name}, which runs now, can move by {carrier}"))
            }
            (_, Some(obstacle)) => all.note(
                "moving",
                format!("{name}, which runs now, cannot move: {obstacle}"),
                "it is still measured and paced",
            ),
            _ => {}
        }
    }
    let imports = |prefix: &str| code.iter().any(|elf| has(&elf.imports, prefix));
    let calls = |service: Service| imports(&service.symbols(Abi::Wide)[0]);
    let ties = TIES.iter().filter(|(_, symbols)| symbols.iter().copied().any(imports));
    let ties: String = Vec::from_iter(ties.map(|tie| tie.0)).join(", ");
    let saves: bool =
        calls(Service::FederateSaveComplete) && calls(Service::FederateRestoreComplete);
    const SURE: &str =
        "start it with `paceline run --migrate auto`, and `paceline status` will say";
    if let Some(sanitizer) = sanitizer {
        let name = sanitizer.name();
        let finding = match saves {
            _ if sanitizer == Sanitizer::Thread => format!("it cannot move with {name}"),
            true => {
                format!("it cannot move by an image with {name}, but it has save code to move by")
            }
            false => format!("it has no save code, and cannot move by an image with {name}"),
        };
        return all.note("moving", finding, "it is still measured and paced");
    }
    match (ties.is_empty(), saves) {
        _ if !imports(&format!("{AMBASSADOR}4tick"))
            && !imports(&format!("{AMBASSADOR}5tick2")) =>
        {
            all.note("moving", "it does not seem to call tick, where a move happens", SURE)
        }
        (true, _) => all.ok(
            "moving",
            "nothing in its code stands against an image; start it with `--migrate auto`",
        ),
        (false, true) => all.note(
            "moving",
            format!(
                "it may use {ties}, which an image cannot carry, but it has save code to move by"
            ),
            SURE,
        ),
        (false, false) => all.note(
            "moving",
            format!("it has no save code, and cannot move while it has {ties} of its own"),
            SURE,
        ),
    }
}
