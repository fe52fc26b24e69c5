//! An order to move, and its outcome: two files beside the federate's record.
//!
//! Whoever removes a file has it. So a controller can withdraw an order that no shim has taken,
//! and once a shim has taken it, the move needs no controller.

use std::fs::File;
use std::io::{self, Write};
use std::net::SocketAddr;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use paceline_wire::Error;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::credentials::Credentials;
use crate::failure::{MoveError, Phase};
use crate::format::FORMAT;
use crate::settings::Carrier;

/// Where a supervisor waits for a home.
#[derive(Clone, Serialize, Deserialize)]
pub struct Endpoint {
    /// Its listening socket.
    pub address: SocketAddr,
    /// What a caller must hold.
    pub credentials: Credentials,
}

/// Tells a home to move its federate.
#[derive(Clone, Serialize, Deserialize)]
pub struct Order {
    /// Tells this move from all others.
    pub id: u64,
    /// The destination's name.
    pub to: String,
    /// The supervisor that waits there.
    pub endpoint: Endpoint,
    /// Where the federate's present host reaches that supervisor, if it is not at home.
    pub onward: SocketAddr,
    /// Whether a user has named this federate, which then moves in spite of a warning.
    pub by_user: bool,
}

/// Asks a home to give up a move that it has not committed. The home alone decides, so the order's
/// outcome says whether this came in time.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Cancel {
    /// The order's.
    pub id: u64,
}

/// A move that was committed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Moved {
    /// How long the federate could not compute.
    pub pause: Duration,
    /// The size of its state.
    pub bytes: u64,
    /// What carried it.
    pub carrier: Carrier,
    /// Why it may behave differently from here on.
    pub warning: Option<String>,
}

/// How an order ended.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct MoveOutcome {
    /// The order's.
    pub id: u64,
    /// The move, or why the federate stays where it was.
    pub result: Result<Moved, MoveError>,
    /// The phases that the home went through, in order, and how long each took.
    pub phases: Vec<(Phase, Duration)>,
}

/// The disk space that [`MessageFile::reserve`] takes.
const RESERVED: usize = 4096;

fn draft(record: &Path, extension: &str) -> io::Result<(PathBuf, File)> {
    let path = record.with_extension(format!("{extension}-draft"));
    let file = File::options().write(true).create(true).truncate(false).mode(0o600).open(&path)?;
    Ok((path, file))
}

/// A message that is passed as a file beside a record.
pub trait MessageFile: Serialize + DeserializeOwned {
    /// What its name ends in.
    const EXTENSION: &str;

    /// Sets disk space aside, so that it can be posted even if the disk fills up meanwhile.
    fn reserve(record: &Path) -> io::Result<()> {
        draft(record, Self::EXTENSION)?.1.write_all(&[0; RESERVED])
    }

    /// Writes it, whole or not at all.
    fn post(&self, record: &Path) -> Result<(), Error> {
        // The reserved bytes are overwritten and not truncated, since a frame says where it ends.
        let (path, mut file) = draft(record, Self::EXTENSION)?;
        file.write_all(&FORMAT.encode(self)?)?;
        Ok(std::fs::rename(path, record.with_extension(Self::EXTENSION))?)
    }

    /// Whether it is there.
    fn is_posted(record: &Path) -> bool {
        record.with_extension(Self::EXTENSION).exists()
    }

    /// Removes it unread, and any room that was set aside for it.
    fn discard(record: &Path) {
        let _ = std::fs::remove_file(record.with_extension(Self::EXTENSION));
        let _ = std::fs::remove_file(record.with_extension(format!("{}-draft", Self::EXTENSION)));
    }

    /// Takes it, if it is there and nobody else takes it first.
    fn take(record: &Path) -> Result<Option<Self>, Error> {
        let path = record.with_extension(Self::EXTENSION);
        match std::fs::read(&path).and_then(|bytes| std::fs::remove_file(&path).map(|()| bytes)) {
            Ok(bytes) => FORMAT.decode(&bytes).map(Some),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            Err(error) => Err(error.into()),
        }
    }
}

impl MessageFile for Order {
    const EXTENSION: &str = "order";
}

impl MessageFile for MoveOutcome {
    const EXTENSION: &str = "outcome";
}

impl MessageFile for Cancel {
    const EXTENSION: &str = "cancel";
}
