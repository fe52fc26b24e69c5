//! A guest receives the federate's state, checks itself, and takes over at the commit.

use std::path::PathBuf;

use paceline_link::calls::{Behaviour, Chunk, ToGuest, ToHome};
use paceline_link::failure::{Failure, Kind};
use paceline_monitor::{Identity, Monitor};

use super::exit::Exit;
use super::{commands, input};
use crate::behaviour;
use crate::files::{self, Backups, Overlay};
use crate::image::Restored;
use crate::measure::meter::Meter;
use crate::system::role::Guest;
use crate::system::stdio;

/// Makes an image's copy the federate. Returns after the commit, and otherwise ends this process.
pub fn from_image(restored: Restored, meter: &Meter) {
    let guest = restored.guest;
    let wait_for_commit = || {
        restored.fit.clone()?;
        let mut link = guest.link();
        link.send(&ToHome::Fit(None), meter.totals())?;
        match link.receive_soon()? {
            ToGuest::Commit(identity, monitor) => Ok((identity, monitor)),
            _ => Err(Exit::OutOfTurn),
        }
    };
    let (identity, monitor) = wait_for_commit().unwrap_or_else(|exit| exit.now(guest));
    guest.forward_output();
    meter.take_over(identity, monitor);
    restored.resume();
}

/// Stores part of the files of a save, where the federate's restore will look for them.
pub fn receive(chunk: &Chunk) -> Result<(), Failure> {
    on_overlay(|overlay| {
        overlay.receive(chunk).map_err(|error| {
            Kind::Destination.transient(format!("its state cannot be stored there: {error}"))
        })
    })
}

/// After a restore from a save: fails unless this copy can go on as the one before would. It may
/// have a warning about that.
pub fn check(guest: &Guest, before: &Behaviour, by_user: bool) -> Result<Option<String>, Failure> {
    input::end_start_up(guest);
    stdio::flush();
    let warning = compare_files(before)?;
    behaviour::check_viewers(before)?;
    behaviour::continue_contacts(before);
    behaviour::continue_waits(before);
    // A guest that the home is about to turn down must make no real file or folder.
    if by_user || warning.is_none() {
        on_overlay(Overlay::prepare)?;
    }
    Ok(warning)
}

/// A guest that was restored from a save is the federate from now on.
pub fn commit(guest: &Guest, meter: &Meter, identity: Identity, monitor: Option<Box<Monitor>>) {
    files::with(|files| files.overlay.take().map(Overlay::commit));
    guest.forward_output();
    meter.take_over(identity, monitor);
}

fn compare_files(before: &Behaviour) -> Result<Option<String>, Failure> {
    let open: Vec<PathBuf> = behaviour::outputs();
    let not_reopened = before.outputs.iter().map(PathBuf::from).filter(|it| !open.contains(it));
    let backups = Backups::of(not_reopened);
    let compared = files::with(|files| Some(files.overlay.as_ref()?.compare(open, before)));
    let warning = compared.unwrap_or(Ok(None))?;
    commands::check_writers()?;
    files::with(|files| files.backups = backups);
    Ok(warning)
}

fn on_overlay(work: impl FnOnce(&mut Overlay) -> Result<(), Failure>) -> Result<(), Failure> {
    files::with(|files| files.overlay.as_mut().map_or(Ok(()), work))
}
