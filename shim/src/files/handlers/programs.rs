//! Finds the file on this host to run or load for a path at home.
//!
//! The host's own tools are used as they are. Any other program is the home's.

#![forbid(unsafe_code)]

use std::collections::VecDeque;
use std::ffi::{CString, c_char};
use std::fs::File;
use std::mem::offset_of;
use std::os::fd::RawFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use paceline_link::files::{Errno, Name, Operation, is_mirrored, read_at};

use super::queries::parse_stat;
use crate::files::{locate, mirror};
use crate::interpose::values::{Text, TextList, as_path, terminated};
use crate::system::locally::locally;

// How much of the working folder a program without hooks is given.
const MOST_NAMES: usize = 1000;
const MOST_BYTES: u64 = 256 << 20;

// The kernel's limits on scripts.
const MOST_INTERPRETERS: usize = 5;
const LONGEST_FIRST_LINE: u64 = 255;

/// The file on this host to load for a path at home. One that both hosts have is used where it is,
/// since it may need libraries that lie beside it.
pub fn local_copy(name: &Name, absolute: PathBuf) -> Result<CString, Errno> {
    let at_home =
        mirror::call(Operation::Stat, std::slice::from_ref(name), true)?.ok_or(libc::ENOENT)?;
    let at_home = parse_stat(&at_home)?;
    let here = locally(|| absolute.metadata()).ok().filter(|it| it.len() == at_home.st_size as u64);
    if here.as_ref().is_some_and(|it| {
        (it.mtime(), it.mtime_nsec()) == (at_home.st_mtime, at_home.st_mtime_nsec)
    }) {
        return Ok(terminated(absolute));
    }
    let replica = mirror::open(name, libc::O_RDONLY, 0)?.ok_or(libc::ENOENT)?;
    let read = |path: &Path| locally(|| std::fs::read(path)).ok();
    let is_same = here.is_some() && read(&absolute) == read(as_path(&replica.path));
    Ok(if is_same { terminated(absolute) } else { replica.path.clone() })
}

/// What to run on this host.
pub struct Program {
    pub file: CString,
    /// For a script: the words that take the place of the first argument.
    words: Vec<CString>,
}

impl Program {
    /// The shell, for a script that names no interpreter.
    pub fn in_shell(self) -> Self {
        Self { file: c"/bin/sh".into(), words: vec![c"/bin/sh".into(), self.file] }
    }

    /// The list of arguments to give it, with a null at its end. It points into `self` and `given`.
    pub fn arguments(&self, given: TextList) -> Vec<*const c_char> {
        let given = given.to_vec().into_iter().skip(self.words.len().min(1)).map(Text::as_ptr);
        let words = self.words.iter().map(|word| word.as_ptr());
        words.chain(given).chain([std::ptr::null()]).collect()
    }
}

/// The kernel would look for a script's interpreter on this host, and give it the replica's path.
fn program(folder: RawFd, path: &Path) -> Result<Program, Errno> {
    let mut program = Program { file: file_to_run(folder, path)?, words: Vec::new() };
    let name = match folder {
        libc::AT_FDCWD => path.to_owned(),
        _ => Path::new("/dev/fd").join(folder.to_string()).join(path),
    };
    for _ in 0..=MOST_INTERPRETERS {
        let file = as_path(&program.file);
        let line = (!locate::is_system_path(file) || is_mirrored(file))
            .then(|| locally(|| interpreter(file)));
        let Some(words) = line.flatten() else { return Ok(program) };
        program.file = file_to_run(libc::AT_FDCWD, as_path(&words[0]))?;
        if program.words.is_empty() {
            program.words.push(terminated(&name));
        }
        program.words.splice(..0, words);
    }
    Err(libc::ELOOP)
}

/// The program in a script's first line, and its one argument if it has one.
fn interpreter(script: &Path) -> Option<Vec<CString>> {
    let head = read_at(&File::open(script).ok()?, 0, LONGEST_FIRST_LINE).ok()?;
    let line = head.strip_prefix(b"#!")?.split(|byte| b"\n\0".contains(byte)).next()?;
    let is_blank = |byte: &u8| b" \t".contains(byte);
    let line = &line[..=line.iter().rposition(|byte| !is_blank(byte))?];
    let unindented = |text: &[u8]| Vec::from_iter(text.iter().copied().skip_while(is_blank));
    unindented(line).splitn(2, is_blank).map(|word| CString::new(unindented(word)).ok()).collect()
}

/// The file on this host that stands for a program's path.
fn file_to_run(folder: RawFd, path: &Path) -> Result<CString, Errno> {
    let absolute = locate::absolute(folder, path).ok_or(libc::ENOENT)?;
    let Some(name) = locate::path(folder, path, true) else {
        return if path.as_os_str().is_empty() {
            Err(libc::ENOENT)
        } else {
            Ok(terminated(absolute))
        };
    };
    let is_a_tool = locate::is_system_path(&absolute) && locally(|| absolute.is_file());
    let program = if is_a_tool {
        terminated(absolute)
    } else {
        mirror::call(Operation::Access(libc::X_OK, 0), std::slice::from_ref(&name), true)?;
        local_copy(&name, absolute)?
    };
    if locally(|| escapes_hooks(as_path(&program))) == Some(true) {
        warn_of_unhooked(&format!("{}, which is static, 32-bit or setuid", path.display()));
        if !is_a_tool {
            fetch_working_folder();
        }
    }
    Ok(program)
}

/// Gives replicas to what a program without hooks is likely to use, nearest first.
fn fetch_working_folder() {
    let mut folders = VecDeque::from([PathBuf::from(".")]);
    let mut names = 0;
    let mut bytes = 0;
    while let Some(folder) = folders.pop_front() {
        for entry in folder.read_dir().into_iter().flatten().flatten().take(MOST_NAMES - names) {
            names += 1;
            match entry.metadata() {
                Ok(found) if found.is_dir() => folders.push_back(entry.path()),
                Ok(found) if found.is_file() && bytes + found.len() <= MOST_BYTES => {
                    // Not by a descriptor, whose closing would end this process's record locks.
                    let _ = locate::path(libc::AT_FDCWD, &entry.path(), true)
                        .map(|name| mirror::open(&name, libc::O_RDONLY, 0));
                    bytes += found.len();
                }
                _ => {}
            }
        }
    }
    // At this call the supervisor sees that the last is closed.
    let _ = Path::new(".").metadata();
}

pub fn warn_of_unhooked(what: &str) {
    mirror::warn(format_args!(
        "runs {what}, and so sees that host's files and not its home's; if it needs those, keep the \
         federate at home"
    ));
}

/// Whether the dynamic linker would not load the shim into a program.
fn escapes_hooks(program: &Path) -> Option<bool> {
    let file = File::open(program).ok()?;
    let head = read_at(&file, 0, 4096).ok().filter(|head| head.starts_with(b"\x7fELF"))?;
    let number = |at: usize| Some(usize::from(u16::from_le_bytes(*head.get(at..)?.first_chunk()?)));
    let is_privileged = file.metadata().ok()?.mode() & (libc::S_ISUID | libc::S_ISGID) != 0;
    if is_privileged || head.get(libc::EI_CLASS) != Some(&libc::ELFCLASS64) {
        return Some(true);
    }
    let start = number(offset_of!(libc::Elf64_Ehdr, e_phoff))?;
    let size = number(offset_of!(libc::Elf64_Ehdr, e_phentsize))?;
    let count = number(offset_of!(libc::Elf64_Ehdr, e_phnum))?;
    Some(!(0..count).any(|index| number(start + index * size) == Some(libc::PT_INTERP as usize)))
}

/// As [`program`], for a name that is looked for on `PATH` if it `searches`.
pub fn find(folder: RawFd, name: &Path, searches: bool) -> Result<Program, Errno> {
    if !searches || name.as_os_str().is_empty() || name.as_os_str().as_bytes().contains(&b'/') {
        return program(folder, name);
    }
    let mut failure = libc::ENOENT;
    for place in std::env::split_paths(&std::env::var_os("PATH").unwrap_or("/bin:/usr/bin".into()))
    {
        match program(folder, &place.join(name)) {
            Ok(found) if locally(|| as_path(&found.file).is_file()) => {
                return Ok(found);
            }
            Ok(_) | Err(libc::EACCES) => failure = libc::EACCES,
            Err(_) => {}
        }
    }
    Err(failure)
}
