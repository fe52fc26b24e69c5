//! What a program's or a library's file says about it. Nothing is run but the system's loader.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::fs::File;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use anyhow::{Result, bail};
use object::read::elf::{ElfFile64, ProgramHeader};
use object::{Architecture, Endianness, FileKind, Object, ObjectSymbol, ReadCache, ReadRef};

/// The loader that the x86-64 ABI names. A program's own choice is not trusted to be one.
const LOADER: &str = "/lib64/ld-linux-x86-64.so.2";

pub enum Kind {
    Script,
    /// For 32 bits, or for another processor.
    Foreign,
    Native(Elf),
}

#[derive(Default)]
pub struct Elf {
    /// The dynamic linker that it asks for.
    pub loader: Option<PathBuf>,
    /// The symbols that it takes from libraries.
    pub imports: BTreeSet<String>,
    /// Those that it has itself.
    pub own: BTreeSet<String>,
}

pub fn read(path: &Path) -> Result<Kind> {
    let cache: ReadCache<File> = ReadCache::new(File::open(path)?);
    match FileKind::parse(&cache) {
        _ if (&cache).read_bytes_at(0, 2) == Ok(b"#!") => return Ok(Kind::Script),
        Ok(FileKind::Elf32) => return Ok(Kind::Foreign),
        Ok(FileKind::Elf64) => {}
        _ => bail!("it is neither a Linux program nor a script"),
    }
    let file = ElfFile64::<Endianness, _>::parse(&cache)?;
    if file.architecture() != Architecture::X86_64 {
        return Ok(Kind::Foreign);
    }
    let mut headers = file.elf_program_headers().iter();
    let loader = headers.find_map(|header| header.interpreter(file.endian(), &cache).ok()?);
    let mut elf: Elf =
        Elf { loader: loader.map(|it| OsStr::from_bytes(it).into()), ..Elf::default() };
    for symbol in file.dynamic_symbols().chain(file.symbols()) {
        let name: &str = symbol.name().unwrap_or_default().split('@').next().unwrap_or_default();
        if symbol.is_undefined() { &mut elf.imports } else { &mut elf.own }.insert(name.to_owned());
    }
    Ok(Kind::Native(elf))
}

/// The libraries that a program would load now, and the loader's complaints.
pub fn libraries(program: &Path, preload: Option<&Path>) -> Result<(Vec<PathBuf>, Vec<String>)> {
    let Output { stdout, stderr, .. } = Command::new(LOADER)
        .arg(program.canonicalize()?)
        .env("LD_TRACE_LOADED_OBJECTS", "1")
        .envs(preload.map(|shim| ("LD_PRELOAD", shim)))
        .stdin(Stdio::null())
        .output()?;
    let (mut found, mut complaints): (Vec<PathBuf>, Vec<String>) = Default::default();
    for line in String::from_utf8_lossy(&[stdout, stderr].concat()).lines().map(str::trim) {
        match line
            .rsplit_once(" (0x")
            .map(|(entry, _)| entry.rsplit(" => ").next().unwrap_or(entry))
        {
            Some(path) if Some(Path::new(path)) == preload => {}
            Some(path) => found.extend(path.contains('/').then(|| path.into())),
            None => complaints.push(line.replace(" => ", " is ")),
        }
    }
    Ok((found, complaints))
}
