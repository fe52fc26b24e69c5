//! Carries an image over a channel: the sink in the federate, and the source in the restorer.

use std::time::Duration;

use paceline_checkpoint::{Error, Record, Sink, Source};
use paceline_link::failure::{Failure, Kind};
use paceline_link::image::{FromRestorer, ToRestorer};
use paceline_link::order::Endpoint;
use paceline_link::{Channel, StreamKind};

/// How long the restorer may take to accept, to take more bytes, or to answer.
const TIMEOUT: Duration = Duration::from_secs(30);

/// Why an image did not reach the restorer, or was not restored.
#[derive(Debug, thiserror::Error)]
pub enum TransferError {
    /// The dump or the restore failed at this end.
    #[error(transparent)]
    Checkpoint(#[from] Error),
    /// The channel failed.
    #[error(transparent)]
    Link(#[from] paceline_link::Error),
    /// The restorer gave up, and said why.
    #[error(transparent)]
    Refused(Failure),
    /// The restorer said nothing.
    #[error("the restorer there does not answer")]
    NoAnswer,
}

impl TransferError {
    pub(crate) fn kind(&self) -> Kind {
        match self {
            Self::Checkpoint(error) => kind_of(error),
            Self::Link(paceline_link::Error::Closed | paceline_link::Error::Io(_)) => Kind::Network,
            Self::Link(_) => Kind::Protocol,
            Self::Refused(failure) => failure.kind,
            Self::NoAnswer => Kind::Timeout,
        }
    }

    /// The failure of a move whose sending end met this.
    pub fn into_failure(self) -> Failure {
        match self {
            Self::Refused(failure) => failure,
            Self::NoAnswer => self.kind().transient(self.to_string()),
            _ => self.kind().transient(format!("its image could not be sent: {self}")),
        }
    }
}

/// The failure of a move whose restored copy met this. Another host may do better.
pub fn restore_failure(error: Error) -> Failure {
    kind_of(&error).transient(error.to_string())
}

fn kind_of(error: &Error) -> Kind {
    match error {
        Error::Io(_) | Error::ScriptTooLong => Kind::System,
        Error::Mismatch(_)
        | Error::TooLarge { .. }
        | Error::NoAddresses
        | Error::MapMemory(_)
        | Error::MapFile(_)
        | Error::NotExecutable(_)
        | Error::Directory(..)
        | Error::OpenFile(..) => Kind::Destination,
        Error::NoLayout
        | Error::SecondLayout
        | Error::Inconsistent
        | Error::StrayBytes
        | Error::Checksum => Kind::Protocol,
    }
}

/// The federate's end of the channel to a restorer.
pub struct ImageSender(Channel<ToRestorer, FromRestorer>);

impl ImageSender {
    /// Connects to the restorer at an endpoint.
    pub fn dial(endpoint: &Endpoint) -> Result<Self, TransferError> {
        let failed = |error| TransferError::Link(paceline_link::Error::Io(error));
        let channel = Channel::dial(endpoint, StreamKind::Guest, TIMEOUT).map_err(failed)?;
        channel.limit_sending(Some(TIMEOUT)).map_err(failed)?;
        Ok(Self(channel))
    }

    /// After the dump, waits until the restorer has accepted the whole image.
    pub fn confirm(mut self) -> Result<(), TransferError> {
        self.answer().map(drop)
    }

    /// Drops it in the restored copy, which does not have its descriptor.
    pub fn abandon(self) {
        self.0.abandon();
    }

    fn answer(&mut self) -> Result<Vec<bool>, TransferError> {
        let answer = self.0.receive_within(TIMEOUT)?.ok_or(TransferError::NoAnswer)?;
        answer.map_err(TransferError::Refused)
    }
}

impl Sink for ImageSender {
    type Error = TransferError;

    fn write(&mut self, record: &Record, bytes: &[u8]) -> Result<(), TransferError> {
        Ok(self.0.send_with(record, bytes)?)
    }

    fn files_present(&mut self) -> Result<Vec<bool>, TransferError> {
        self.answer()
    }
}

/// The restorer's end.
pub(crate) struct ImageReceiver(pub Channel<FromRestorer, ToRestorer>);

impl Source for ImageReceiver {
    type Error = TransferError;

    fn read(&mut self) -> Result<Record, TransferError> {
        Ok(self.0.receive()?)
    }

    fn read_bytes(&mut self, place: &mut [u8]) -> Result<(), TransferError> {
        Ok(self.0.receive_bytes(place)?)
    }

    fn report_files(&mut self, present: Vec<bool>) -> Result<(), TransferError> {
        Ok(self.0.send(&Ok(present))?)
    }
}
