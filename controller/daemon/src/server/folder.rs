//! A controller's hold on its runtime folder, which it makes again if that is deleted.

use std::fs::File;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::net::UnixListener;
use std::path::Path;
use std::sync::atomic::Ordering;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use paceline_link::socket::at_socket;
use paceline_monitor::RuntimeDir;

use crate::controller::Controller;
use crate::roster::KeptFile;

/// Tells a file from one that has taken its name.
type FileId = (u64, u64);

fn file_id(path: &Path) -> Option<FileId> {
    path.metadata().ok().map(|it| (it.dev(), it.ino()))
}

pub struct Folder {
    dir: RuntimeDir,
    lock: File,
    listener: UnixListener,
    socket: Option<FileId>,
    records: Option<FileId>,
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
            socket: file_id(&dir.socket()),
            records: file_id(&dir.federates()),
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
    pub fn repair(&mut self, controller: &Controller) -> Result<bool> {
        if self.is_whole() && !controller.host.lock().roster.has_deleted_records() {
            self.damaged = false;
            return Ok(false);
        }
        // It waits for one more look, or it would make an `rm -r` that is still at work fail.
        if !std::mem::replace(&mut self.damaged, true) {
            return Ok(false);
        }
        let place = self.dir.path().display().to_string();
        self.make_again(controller).with_context(|| {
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
            && file_id(&self.dir.socket()) == self.socket
            && file_id(&self.dir.federates()) == self.records
            && !self.board.as_ref().is_some_and(KeptFile::is_deleted)
    }

    fn holds_lock(&self) -> bool {
        self.lock.metadata().is_ok_and(|it| file_id(&self.dir.lock()) == Some((it.dev(), it.ino())))
    }

    fn make_again(&mut self, controller: &Controller) -> Result<()> {
        let dir = &self.dir;
        // Whoever has removed the folder around ours, as at the end of a session, wants it gone.
        ensure!(dir.path().parent().is_none_or(Path::exists), "the folder around it is gone too");
        dir.prepare().with_context(|| unusable(dir))?;
        if !self.holds_lock() {
            self.lock = lock(dir)?;
        }
        controller.host.lock().roster.restore_records().context("cannot restore a record")?;
        self.board.iter().try_for_each(KeptFile::restore).context("cannot restore the board")?;
        if controller.drained.load(Ordering::Relaxed) {
            controller.set_drained(true)?;
        }
        let old = std::mem::replace(&mut self.listener, listen(dir)?);
        // SAFETY: the descriptor is open. This wakes the thread that accepts on it.
        unsafe { libc::shutdown(old.as_raw_fd(), libc::SHUT_RDWR) };
        self.socket = file_id(&dir.socket());
        self.records = file_id(&dir.federates());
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
