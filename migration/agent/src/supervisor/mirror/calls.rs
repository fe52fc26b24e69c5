//! Makes a guest's call at home, and keeps the mirror in step with what it has changed there.

use std::io;
use std::path::{Path, PathBuf};

use paceline_link::files::{Answer, Call, Inode, Location, Name, Operation, Target, at_home};

use super::push::Depth;
use super::replica::Usage;
use super::state::{Mirror, unexpected_answer};
use super::synchronize::Trigger;

impl Mirror {
    pub(super) fn call(&mut self, call: Call<Name>) -> io::Result<Answer> {
        if let (Operation::List(_) | Operation::RemoveFolder, [Name::Relative(folder, path)]) =
            (&call.operation, &call.names[..])
        {
            self.adopt_untracked(&self.place_of(&at_home(folder.as_ref()).join(path)), 1);
        }
        let mut names = Vec::new();
        for name in &call.names {
            let Some(target) = self.target(name)? else { return Ok(Answer::Local) };
            names.push(target);
        }
        let call = Call { operation: call.operation, names, follows: call.follows };
        self.synchronize(Trigger::Call);
        self.push_named(&call)?;
        if let (Operation::TestLock(_), [target]) = (&call.operation, &call.names[..]) {
            return self.lock(target, &call).map(|()| Answer::Done(Default::default()));
        }
        let (bytes, locations) = self.call_at_home(call.clone())?;
        self.follow(&call.operation, &locations)?;
        Ok(Answer::Done(bytes.into()))
    }

    /// Before a call that relies on a file's content being complete, sends all of that. If it cannot be sent, the
    /// call fails: a rename would otherwise replace a good file with a broken one.
    fn push_named(&mut self, call: &Call<Target>) -> io::Result<()> {
        use Operation::*;
        let is_pending = |usage: &Usage| usage.may_differ() || usage.failure.is_some();
        let needs_content =
            matches!(call.operation, Sync | Rename(_) | Link | SetTimes(_) | SetLength(1..));
        if !needs_content || !self.open.values().any(is_pending) {
            return Ok(());
        }
        let mut named: Vec<Inode> = match &call.names[..] {
            [Target::Open(inode), ..] => vec![*inode],
            _ if matches!(call.operation, Sync) => Vec::new(),
            _ => {
                let (_, locations) =
                    self.call_at_home(Call { operation: Locate, ..call.clone() })?;
                let Some(first) = locations.first() else { return Err(unexpected_answer()) };
                let below = self.below(&self.place_of(first.path.as_ref()));
                below.into_iter().map(|(_, inode)| inode).chain(first.inode).collect()
            }
        };
        named.sort();
        named.dedup();
        named.retain(|inode| self.open.contains_key(inode));
        for inode in &named {
            self.open_file(*inode).1.is_behind = false;
        }
        self.push(&named, Depth::Whole);
        let failure = named.iter().find_map(|inode| self.open[inode].failure);
        failure.map_or(Ok(()), |errno| Err(io::Error::from_raw_os_error(errno)))
    }

    /// The guest locks only its replica. That is refused if the file is seen to be shared.
    fn lock(&mut self, target: &Target, call: &Call<Target>) -> io::Result<()> {
        let (shown, is_stale) = match target {
            Target::Open(inode) => {
                self.check(&[*inode]);
                (self.shown(*inode), self.open.get(inode).is_some_and(|usage| usage.is_stale))
            }
            Target::Absolute(folder) | Target::Relative(folder, ..) => {
                (folder.display().to_string(), false)
            }
        };
        let result = match is_stale {
            true => Err(io::Error::from_raw_os_error(libc::ENOLCK)),
            false => self.call_at_home(call.clone()).map(drop),
        };
        self.notify(match result {
            Ok(()) => format!(
                "the federate's guest has locked {shown}, but programs on other hosts do not see that \
                 lock; if one of them uses the file, keep the federate at home"
            ),
            Err(_) => format!(
                "the federate's guest cannot lock {shown}, which another program is using; keep the \
                 federate at home"
            ),
        });
        result
    }

    /// Changes the mirror as the call has changed the home.
    fn follow(&mut self, operation: &Operation, locations: &[Location]) -> io::Result<()> {
        let places: Vec<PathBuf> =
            locations.iter().map(|it| self.place_of(it.path.as_ref())).collect();
        match (operation, locations) {
            (Operation::Unlink, [removed]) => self.drop_name(removed),
            (Operation::RemoveFolder, [_]) => self.remove_folder(&places[0]),
            (Operation::Rename(_), [from, to]) if from.inode == to.inode => Ok(()),
            (Operation::Rename(flags), [_, _]) if flags & libc::RENAME_EXCHANGE != 0 => {
                let aside = places[1].exists().then(|| self.set_aside(&places[1])).transpose()?;
                self.relocate(&places[0], &places[1])?;
                aside.map_or(Ok(()), |aside| self.relocate(&aside, &places[0]))
            }
            (Operation::Rename(_), [_, replaced]) => {
                self.drop_name(replaced)?;
                self.relocate(&places[0], &places[1])
            }
            (Operation::MakeNode(creation, _), [_])
                if creation.mode & libc::S_IFMT == libc::S_IFIFO =>
            {
                self.make_fifo(&places[0])
            }
            (Operation::SetLength(length), [Location { inode: Some(inode), .. }]) => {
                match self.open.contains_key(inode) {
                    true => self.set_length(*inode, *length),
                    false => Ok(()),
                }
            }
            _ => Ok(()),
        }
    }

    fn drop_name(&mut self, location: &Location) -> io::Result<()> {
        if let Some(inode) = location.inode.filter(|_| location.is_last_link) {
            self.forget(inode);
        }
        let place = self.place_of(location.path.as_ref());
        if place.is_dir() { self.remove_folder(&place) } else { self.vacate(&place) }
    }

    /// `None` for a descriptor whose file the mirror has released.
    pub(super) fn target(&mut self, name: &Name) -> io::Result<Option<Target>> {
        Ok(match name {
            Name::Absolute(path) => {
                self.adopt_untracked(&self.place_of(path.as_ref()), 0);
                Some(Target::Absolute(path.clone()))
            }
            Name::Relative(folder, path) => {
                let folder = Path::new(folder);
                let original = self.originals.get(&Inode::of(&folder.metadata()?)).copied();
                self.adopt_untracked(&self.place_of(&at_home(folder).join(path)), 0);
                Some(match original {
                    Some(inode) => Target::Relative(at_home(folder).into(), inode, path.clone()),
                    None => Target::Absolute(at_home(folder).join(path).into()),
                })
            }
            Name::Descriptor(local) => {
                let original = self.originals.get(local).filter(|it| self.open.contains_key(it));
                original.copied().map(Target::Open)
            }
        })
    }
}
