//! Finds out whether a guest's start-up has chosen the same names for its output as the original's.
//!
//! Whatever the original's start-up made is there already. So what a guest had to make anew has a
//! name of its own: the next free number, the time or its process id.

use std::path::{Path, PathBuf};

use paceline_link::failure::{Failure, Kind};

const REMEDY: &str = "give it a fixed name, or have its restore go back to the first";

/// What a guest has made and has open, beside what the copy before it has open. All are real paths.
pub struct Names {
    pub new_folders: Vec<PathBuf>,
    pub new_files: Vec<PathBuf>,
    pub open: Vec<PathBuf>,
    pub open_before: Vec<PathBuf>,
}

impl Names {
    /// Fails if its output would surely be split between two names. Otherwise there may be a warning.
    pub fn check(&self) -> Result<Option<String>, Failure> {
        let dropped = self.open_before.iter().find(|it| !self.open.contains(it));
        let is_new = |path: &&PathBuf| self.new_files.contains(path);
        let split = |what: &Path, instead: String| {
            Kind::Federate.permanent(format!(
                "its start-up picks a new name each time: a second run makes {}{instead}, which \
                 would split its output; {REMEDY}",
                what.display()
            ))
        };
        // Its restore has gone back to the files of the copy before it.
        let went_back = dropped.is_none()
            && !self.open_before.is_empty()
            && !self.open.iter().any(|path| is_new(&path));
        if let Some((new, old)) = self.open.iter().find(is_new).zip(dropped) {
            return Err(split(new, format!(" where the first writes {}", old.display())));
        } else if let Some(folder) = self.new_folders.first().filter(|_| !went_back) {
            return Err(split(folder, String::new()));
        }
        let dropped = dropped.map(|path| {
            format!(
                "it is writing {}, which a restored copy does not have open and may empty or \
                 give another name; have its restore open that file",
                path.display()
            )
        });
        Ok(dropped.or_else(|| {
            Some(format!(
                "a second run of its start-up makes {}, so later output may go there; {REMEDY}",
                self.new_folders.iter().chain(&self.new_files).next()?.display()
            ))
        }))
    }
}
