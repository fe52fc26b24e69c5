//! In a guest with a mirror: the calls that run a program.
//!
//! The host's own tools are used as they are. Any other program is the home's, and a child keeps the
//! mirror whatever environment it is given.

use std::collections::VecDeque;
use std::ffi::{CString, OsStr, OsString, c_char};
use std::fs::File;
use std::os::fd::RawFd;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use paceline_hla::cxx::{Frame, Word};
use paceline_link::files::{Errno, Name, Operation, is_mirrored, read_at};
use paceline_link::settings;

use super::queries::parse_stat;
use super::redirect::{Call, Outcome, path_at, text};
use super::{kernel, locate, mirror};
use crate::system::locally::locally;

const PRELOAD: &[u8] = b"LD_PRELOAD=";

// How much of the working folder a program without hooks is given.
const MOST_NAMES: usize = 1000;
const MOST_BYTES: u64 = 256 << 20;

// The kernel's limits on scripts.
const MOST_INTERPRETERS: usize = 5;
const LONGEST_FIRST_LINE: u64 = 255;

pub fn terminated(path: impl Into<OsString>) -> CString {
    CString::new(path.into().into_vec()).unwrap_or_default()
}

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
    let stand_in = mirror::open(name, libc::O_RDONLY, 0)?.ok_or(libc::ENOENT)?;
    let read = |path: &OsStr| locally(|| std::fs::read(path)).ok();
    let is_same = here.is_some()
        && read(absolute.as_ref()) == read(OsStr::from_bytes(stand_in.path.to_bytes()));
    Ok(if is_same { terminated(absolute) } else { stand_in.path.clone() })
}

/// What to run on this host.
pub struct Program {
    pub file: CString,
    /// For a script: the words that take the place of the first argument.
    words: Vec<CString>,
}

impl Program {
    /// The list of arguments to give it, which lives no longer than it does.
    ///
    /// # Safety
    /// `given` must be a list of strings that ends in null, or null.
    pub unsafe fn arguments(&self, given: Word) -> Vec<Word> {
        // SAFETY: the caller's promise.
        let given = unsafe { list(given) }.into_iter().skip(self.words.len().min(1));
        self.words.iter().map(|word| word.as_ptr() as Word).chain(given).chain([0]).collect()
    }
}

/// The kernel would look for a script's interpreter on this host, and give it the stand-in's path.
fn program(folder: RawFd, path: &Path) -> Result<Program, Errno> {
    let mut program = Program { file: file_to_run(folder, path)?, words: Vec::new() };
    let name = match folder {
        libc::AT_FDCWD => path.to_owned(),
        _ => Path::new("/dev/fd").join(folder.to_string()).join(path),
    };
    for _ in 0..=MOST_INTERPRETERS {
        let file = Path::new(OsStr::from_bytes(program.file.to_bytes()));
        let line = (!locate::is_the_systems(file) || is_mirrored(file))
            .then(|| locally(|| interpreter(file)));
        let Some(words) = line.flatten() else { return Ok(program) };
        program.file =
            file_to_run(libc::AT_FDCWD, OsStr::from_bytes(words[0].to_bytes()).as_ref())?;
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
    let is_a_tool = locate::is_the_systems(&absolute) && locally(|| absolute.is_file());
    let program = if is_a_tool {
        terminated(absolute)
    } else {
        mirror::call(Operation::Access(libc::X_OK, 0), std::slice::from_ref(&name), true)?;
        local_copy(&name, absolute)?
    };
    if locally(|| escapes_hooks(Path::new(OsStr::from_bytes(program.to_bytes())))) == Some(true) {
        tell_of_unhooked(&format!("{}, which is static, 32-bit or setuid", path.display()));
        if !is_a_tool {
            fetch_working_folder();
        }
    }
    Ok(program)
}

/// Gives stand-ins to what a program without hooks is likely to use, nearest first.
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

fn tell_of_unhooked(what: &str) {
    mirror::tell(format_args!(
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
    if is_privileged || head.get(4) != Some(&libc::ELFCLASS64) {
        return Some(true);
    }
    let start = number(32)?;
    let size = number(54)?;
    let count = number(56)?;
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
            Ok(found)
                if locally(|| Path::new(OsStr::from_bytes(found.file.to_bytes())).is_file()) =>
            {
                return Ok(found);
            }
            Ok(_) | Err(libc::EACCES) => failure = libc::EACCES,
            Err(_) => {}
        }
    }
    Err(failure)
}

/// A child's variables, with those that lead to the mirror.
pub struct Environment {
    _added: Vec<CString>,
    pointers: Vec<Word>,
}

impl Environment {
    /// # Safety
    /// `given` must be a list of strings that ends in null, or null.
    pub unsafe fn with_mirror(given: Word) -> Self {
        // SAFETY: the caller's promise.
        let (mut pointers, entry) = unsafe { (list(given), |word: &Word| text(*word)) };
        let mut added = Vec::new();
        if let Some(crate::system::state::MirrorSettings { scratch, shim }) = mirror::settings() {
            let files = [settings::FILES.to_bytes(), b"="].concat();
            let others = pointers.iter().find_map(|it| entry(it).strip_prefix(PRELOAD));
            let others = others.map(|others| OsStr::from_bytes(others).to_owned());
            if !others.iter().flat_map(std::env::split_paths).any(|path| path == *shim) {
                pointers.retain(|it| !entry(it).starts_with(PRELOAD));
                added.push([PRELOAD, settings::preload(shim.into(), others).as_bytes()].concat());
            }
            pointers.retain(|it| !entry(it).starts_with(&files));
            added.push([&files, scratch.as_os_str().as_bytes()].concat());
        }
        let added: Vec<CString> = added.into_iter().flat_map(CString::new).collect();
        pointers.extend(added.iter().map(|it| it.as_ptr() as Word).chain([0]));
        Self { _added: added, pointers }
    }

    pub fn address(&self) -> Word {
        self.pointers.as_ptr() as Word
    }
}

/// # Safety
/// It must be a list of addresses that ends in null, or null.
unsafe fn list(start: Word) -> Vec<Word> {
    if start == 0 {
        return Vec::new();
    }
    // SAFETY: the caller's promise.
    let at = |index: usize| unsafe { *(start as *const Word).add(index) };
    (0..).map(at).take_while(|word| *word != 0).collect()
}

fn own_environment() -> Word {
    unsafe extern "C" {
        static environ: Word;
    }
    // SAFETY: it is only read.
    unsafe { environ }
}

/// Gives only the reason why it has failed.
unsafe fn replace_process(program: &Program, arguments: Word, environment: Word) -> Errno {
    // SAFETY: the caller gives two lists of strings.
    unsafe {
        let environment = Environment::with_mirror(environment);
        let arguments = program.arguments(arguments);
        let frame = Frame::of([
            program.file.as_ptr() as Word,
            arguments.as_ptr() as Word,
            environment.address(),
        ]);
        kernel::system_call(libc::SYS_execve, &frame);
    }
    kernel::last_errno()
}

/// `execve`, and its relatives that search `PATH` or take no environment.
pub unsafe fn execute<const SEARCHES: bool, const HAS_ENVIRONMENT: bool>(call: &Call) -> Outcome {
    let environment = if HAS_ENVIRONMENT { call.after(2) } else { own_environment() };
    // SAFETY: its arguments are a path and lists of strings.
    unsafe {
        let program = find(libc::AT_FDCWD, path_at(call.after(0)), SEARCHES)?;
        match replace_process(&program, call.after(1), environment) {
            libc::ENOEXEC if SEARCHES => {
                let shell = Program {
                    file: c"/bin/sh".into(),
                    words: vec![c"/bin/sh".into(), program.file],
                };
                Err(replace_process(&shell, call.after(1), environment))
            }
            errno => Err(errno),
        }
    }
}

pub unsafe fn execute_at(call: &Call) -> Outcome {
    // SAFETY: its arguments are a folder, a path and lists of strings.
    unsafe {
        let path = path_at(call.after(1));
        if path.as_os_str().is_empty() {
            return call.pass(&[(3, Environment::with_mirror(call.after(3)).address())]);
        }
        Err(replace_process(&program(call.after(0) as RawFd, path)?, call.after(2), call.after(3)))
    }
}

/// `system` and `popen`, whose shell gets this process's own variables.
pub fn run_shell(call: &Call) -> Outcome {
    let preloaded = std::env::var_os("LD_PRELOAD").unwrap_or_default();
    let has_mirror = mirror::settings().is_some_and(|ours| {
        std::env::split_paths(&preloaded).any(|path| path == ours.shim)
            && std::env::var_os(OsStr::from_bytes(settings::FILES.to_bytes())).is_some()
    });
    if !has_mirror {
        tell_of_unhooked("a shell without LD_PRELOAD or PACELINE_FILES");
    }
    call.pass(&[])
}

/// Turns the arguments of `execl` and its relatives, which begin in registers and go on on the
/// stack, into one list, and gives `$then` the path and that list.
macro_rules! listed {
    ($($name:ident => $then:path),*) => {$(
        #[unsafe(naked)]
        #[unsafe(no_mangle)]
        extern "C" fn $name() {
            std::arch::naked_asm!(
                "pop r11",
                "push r9", "push r8", "push rcx", "push rdx", "push rsi",
                "mov rsi, rsp", "push r11", "call {}", "pop r11",
                "add rsp, 40", "push r11", "ret",
                sym $then,
            )
        }
    )*};
}

listed!(execl => libc::execv, execlp => libc::execvp, execle => execute_listed);

unsafe extern "C" fn execute_listed(path: *const c_char, arguments: *const *const c_char) -> i32 {
    // SAFETY: the environment follows the null that ends the arguments.
    unsafe {
        let count = (0..).take_while(|index| !(*arguments.add(*index)).is_null()).count();
        libc::execve(path, arguments, (*arguments.add(count + 1)).cast())
    }
}
