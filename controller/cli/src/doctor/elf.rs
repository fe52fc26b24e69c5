//! What a program's or a library's file says about it. Nothing is run but the system's loader.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{Read, Seek};
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use anyhow::{Result, bail};
use object::elf::PT_INTERP;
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
    /// Whether it asks for a dynamic linker.
    pub dynamic: bool,
    /// The symbols that it takes from libraries.
    pub imports: BTreeSet<String>,
    /// Those that it has itself.
    pub own: BTreeSet<String>,
}

pub fn read(path: &Path) -> Result<Kind> {
    parse(File::open(path)?)
}

fn parse(file: impl Read + Seek) -> Result<Kind> {
    let cache = ReadCache::new(file);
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
    let dynamic: bool = headers.any(|header| header.p_type(file.endian()) == PT_INTERP);
    let mut elf = Elf { dynamic, ..Elf::default() };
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

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn program() -> &'static [u8] {
        crate::carried::FILES.iter().find(|(name, _)| name.ends_with("/vehicles")).unwrap().1
    }

    #[test]
    fn a_program_gives_its_imports() {
        let Ok(Kind::Native(elf)) = parse(Cursor::new(program())) else { panic!("not native") };
        assert!(elf.dynamic && elf.imports.contains("_ZN3RTI13RTIambassador4tickEv"));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 2000, ..ProptestConfig::default() })]

        #[test]
        fn a_damaged_program_is_read_or_refused(
            edits in prop::collection::vec((
                // The file's header, the tables that follow it, and the section headers at its end.
                prop_oneof![0..64usize, 0..8192usize, program().len() - 2048..program().len()],
                prop_oneof![0..20u8, Just(255u8), any::<u8>()],
                1..=8usize,
            ), 0..12),
            length in prop_oneof![6 => Just(usize::MAX), 1 => 0..128usize, 1 => 0..program().len()],
        ) {
            let mut bytes = program().to_vec();
            for (at, byte, count) in edits {
                bytes[at..].iter_mut().take(count).for_each(|it| *it = byte);
            }
            bytes.truncate(length);
            if let Ok(Kind::Native(Elf { imports, own, .. })) = parse(Cursor::new(&bytes)) {
                prop_assert!(imports.iter().chain(&own).map(String::len).sum::<usize>() < bytes.len());
            }
        }
    }
}
