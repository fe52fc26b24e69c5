//! Output files that appear whole or not at all, and never in place of an input.

use std::fs::{File, Metadata, Permissions};
use std::io::{self, BufWriter, Seek, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use paceline_history::Reader;
use tempfile::{Builder, NamedTempFile};

/// Replaces `path` with what `fill` writes, unless `fill` fails.
pub(crate) fn write<T>(
    path: &Path,
    inputs: &[&Path],
    fill: impl FnOnce(&mut dyn Write) -> Result<T>,
) -> Result<T> {
    let cannot = || format!("cannot write {}", path.display());
    // A link is written through, not replaced.
    let target: PathBuf = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let old: Option<Metadata> = path.metadata().ok();
    let identity = |file: &Metadata| (file.dev(), file.ino());
    let is_input = |input: &&Path| {
        input.metadata().is_ok_and(|input| Some(identity(&input)) == old.as_ref().map(identity))
    };
    ensure!(!target.is_dir(), "{}: it is a folder; give --out a file's name", cannot());
    ensure!(!inputs.iter().any(is_input), "{}: it is the input; choose another name", cannot());
    ensure!(!Reader::recognises(&target), "{}: that is a history's name; choose another", cannot());

    let filled = |file: &File| -> Result<T> {
        let mut buffer: BufWriter<&File> = BufWriter::with_capacity(1 << 16, file);
        let result: T = fill(&mut buffer)?;
        buffer.flush().with_context(cannot)?;
        Ok(result)
    };
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        // A pipe or a device cannot be renamed over.
        return filled(&File::options().write(true).open(path).with_context(cannot)?);
    }
    let folder: &Path =
        target.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // It has no name while the long work goes on, so a signal leaves nothing behind.
    let spool: File = tempfile::tempfile_in(folder).with_context(cannot)?;
    let result: T = filled(&spool)?;
    install(spool, folder, &target, old.map(|old| old.permissions())).with_context(cannot)?;
    Ok(result)
}

fn install(mut spool: File, folder: &Path, to: &Path, mode: Option<Permissions>) -> io::Result<()> {
    let mut named: NamedTempFile =
        Builder::new().permissions(Permissions::from_mode(0o666)).tempfile_in(folder)?;
    if let Some(mode) = mode {
        named.as_file().set_permissions(mode)?;
    }
    spool.rewind()?;
    io::copy(&mut spool, named.as_file_mut())?;
    named.as_file().sync_data()?;
    named.persist(to)?;
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failure_leaves_the_old_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out");
        std::fs::write(&path, "old").unwrap();
        let failed: Result<()> = write(&path, &[], |out| {
            out.write_all(&[0; 1 << 17])?;
            anyhow::bail!("broken")
        });
        assert!(failed.is_err());
        assert_eq!(std::fs::read(&path).unwrap(), b"old");
        assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    }

    #[test]
    fn a_link_is_written_through_and_the_file_keeps_its_mode() {
        let folder = tempfile::tempdir().unwrap();
        let [file, link] = ["file", "link"].map(|name| folder.path().join(name));
        std::fs::write(&file, "old").unwrap();
        std::fs::set_permissions(&file, Permissions::from_mode(0o640)).unwrap();
        std::os::unix::fs::symlink(&file, &link).unwrap();
        write(&link, &[], |out| Ok(out.write_all(b"new")?)).unwrap();
        assert_eq!(std::fs::read(&file).unwrap(), b"new");
        assert_eq!(file.metadata().unwrap().mode() & 0o777, 0o640);
        let refused = write(&link, &[&file], |_| Ok(())).unwrap_err();
        assert!(refused.to_string().contains("it is the input"), "{refused}");
    }
}
