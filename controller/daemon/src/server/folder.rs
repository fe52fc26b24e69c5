//! A controller's hold on its runtime folder, which it makes again if that is deleted.

use std::fs::File;
use std::net::Shutdown;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixListener;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use paceline_link::files::Inode;
use paceline_link::socket::at_socket;
use paceline_monitor::RuntimeDir;
use socket2::SockRef;

use crate::host::LocalHost;
use crate::system::kept_file::KeptFile;

fn inode(path: &Path) -> Option<Inode> {
    path.metadata().ok().map(|it| Inode::of(&it))
}

pub struct Folder {
    dir: RuntimeDir,
    lock: File,
    listener: UnixListener,
    socket: Option<Inode>,
    records: Option<Inode>,
    board: Option<KeptFile>,
    /// Whether something was missing at the last look.
    damaged: bool,
}

impl Folder {
    pub fn take(dir: &RuntimeDir) -> Result<Self> {
        dir.prepare().with_context(|| unusable(dir))?;
        let lock = lock(dir)?;
        let listener = listen(dir)?;
        Ok(Self {
            dir: dir.clone(),
            lock,
            listener,
            socket: inode(&dir.socket()),
            records: inode(&dir.federates()),
            board: None,
            damaged: false,
        })
    }

    /// Its socket. When that is replaced, `accept` fails with `InvalidInput`.
    pub fn listener(&self) -> std::io::Result<UnixListener> {
        self.listener.try_clone()
    }

    /// Call it once the board has been made.
    pub fn keep_board(&mut self) {
        self.board = KeptFile::open(&self.dir.board());
    }

    /// Makes again what has been deleted, and says whether it did. There is then a new socket.
    pub fn repair(&mut self, host: &LocalHost) -> Result<bool> {
        if self.is_whole() && !host.has_deleted_records() {
            self.damaged = false;
            return Ok(false);
        }
        // It waits for one more look, or it would make an `rm -r` that is still at work fail.
        if !std::mem::replace(&mut self.damaged, true) {
            return Ok(false);
        }
        let place = self.dir.path().display().to_string();
        self.make_again(host).with_context(|| {
            format!(
                "the runtime folder {place} has been deleted, so this controller ends and its \
                 federates run on without it"
            )
        })?;
        self.damaged = false;
        tracing::warn!(
            "the runtime folder {place}, or a part of it, was deleted and has been made again"
        );
        Ok(true)
    }

    fn is_whole(&self) -> bool {
        self.holds_lock()
            && inode(&self.dir.socket()) == self.socket
            && inode(&self.dir.federates()) == self.records
            && !self.board.as_ref().is_some_and(KeptFile::is_deleted)
    }

    fn holds_lock(&self) -> bool {
        self.lock.metadata().is_ok_and(|it| inode(&self.dir.lock()) == Some(Inode::of(&it)))
    }

    fn make_again(&mut self, host: &LocalHost) -> Result<()> {
        let dir = &self.dir;
        // Whoever has removed the folder around ours, as at the end of a session, wants it gone.
        ensure!(dir.path().parent().is_none_or(Path::exists), "the folder around it is gone too");
        dir.prepare().with_context(|| unusable(dir))?;
        if !self.holds_lock() {
            self.lock = lock(dir)?;
        }
        host.restore_files()?;
        self.board.iter().try_for_each(KeptFile::restore).context("cannot restore the board")?;
        let old = std::mem::replace(&mut self.listener, listen(dir)?);
        // This wakes the thread that accepts on it.
        let _ = SockRef::from(&old).shutdown(Shutdown::Both);
        self.socket = inode(&dir.socket());
        self.records = inode(&dir.federates());
        Ok(())
    }

    /// Removes its socket, unless that is another controller's by now.
    pub fn leave(&self) {
        if self.holds_lock() {
            let _ = std::fs::remove_file(self.dir.socket());
            self.board.iter().for_each(KeptFile::remove_link);
        }
    }
}

fn unusable(dir: &RuntimeDir) -> String {
    format!("cannot use {} as the runtime folder; choose another with --dir", dir.path().display())
}

fn lock(dir: &RuntimeDir) -> Result<File> {
    let lock = File::create(dir.lock()).with_context(|| unusable(dir))?;
    // A shim that asks whether a controller runs holds the lock for a moment.
    if !(0..20).any(|_| {
        lock.try_lock().inspect_err(|_| std::thread::sleep(Duration::from_millis(10))).is_ok()
    }) {
        let place = dir.path().display();
        bail!("another controller runs in {place}; stop it, or give this one its own --dir");
    }
    Ok(lock)
}

fn listen(dir: &RuntimeDir) -> Result<UnixListener> {
    let _ = std::fs::remove_file(dir.socket());
    let listener =
        at_socket(&dir.socket(), |path| UnixListener::bind(path)).with_context(|| unusable(dir))?;
    std::fs::set_permissions(dir.socket(), std::fs::Permissions::from_mode(0o600))?;
    Ok(listener)
}
