//! Compiles C++, each program once for as long as its inputs stay the same.

use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use paceline_stage::{Process, Stage};
use tempfile::NamedTempFile;

use crate::Vendor;

/// A path in the repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name(path)
}

/// Compiles programs into this folder, and keeps them there.
#[derive(Clone, Copy)]
pub struct Compiler(pub &'static str);

impl Compiler {
    /// Compiles a federate against an RTI, and puts the examples' FED file in the stage's folder.
    pub fn federate(
        self,
        stage: &Stage,
        vendor: Vendor,
        source: &Path,
        flags: &[&str],
    ) -> Result<PathBuf> {
        fs::copy(repository("examples/federates/examples.fed"), stage.path("examples.fed"))?;
        let rti: Vec<String> = vendor.flags(stage)?;
        let flags: Vec<&str> =
            flags.iter().copied().chain(rti.iter().map(String::as_str)).collect();
        stage.admit(&self.compile(source, &flags)?)
    }

    /// Compiles one of the examples against an RTI.
    pub fn example(self, stage: &Stage, vendor: Vendor, name: &str) -> Result<PathBuf> {
        self.federate(
            stage,
            vendor,
            &repository(&format!("examples/federates/{name}.cc")),
            &["-O2"],
        )
    }

    /// Compiles one source file, which may include the headers beside it. A change to any other
    /// header of ours goes unnoticed.
    pub fn compile(self, source: &Path, flags: &[&str]) -> Result<PathBuf> {
        let mut hasher = DefaultHasher::new();
        let mut inputs: Vec<PathBuf> = fs::read_dir(source.with_file_name(""))?
            .map(|entry| Ok(entry?.path()))
            .collect::<Result<_>>()?;
        inputs.retain(|path| {
            path == source || path.extension().is_some_and(|extension| extension == "hh")
        });
        inputs.sort();
        (flags, inputs.iter().map(fs::read).collect::<Result<Vec<Vec<u8>>, _>>()?)
            .hash(&mut hasher);

        let folder: PathBuf = Path::new(self.0).join(format!("cxx-{:016x}", hasher.finish()));
        let program: PathBuf = folder.join(source.file_stem().unwrap_or_default());
        let draft: PathBuf = folder.join("draft");
        fs::create_dir_all(&folder)?;
        let turn = File::create(folder.join("lock"))?;
        turn.lock()?;
        if !program.exists() {
            let mut compiler = Command::new("c++");
            Process::run(
                compiler
                    .args(["-Wall", "-Wextra", "-Werror", "-o"])
                    .arg(&draft)
                    .arg(source)
                    .args(flags),
            )?
            .success()?;
            fs::rename(draft, &program)?;
        }
        // Not left to the drop: a child that another thread has just forked shares the lock.
        turn.unlock()?;
        Ok(program)
    }

    /// Writes generated source, and returns its path.
    pub fn generate(self, name: &str, text: &str) -> Result<PathBuf> {
        let mut hasher = DefaultHasher::new();
        text.hash(&mut hasher);
        let folder: PathBuf = Path::new(self.0).join(format!("generated-{:016x}", hasher.finish()));
        fs::create_dir_all(&folder)?;
        let draft = NamedTempFile::new_in(self.0)?;
        fs::write(&draft, text)?;
        draft.persist(folder.join(name))?;
        Ok(folder.join(name))
    }
}
