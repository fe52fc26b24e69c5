//! Talks to the federate that keeps logs and answers each line of its input.

use std::fs;
use std::io::Write;
use std::path::Path;
use std::process::{ChildStdin, Command};

use paceline_daemon::processes::is_stopped;
use paceline_testbed::{Host, Process, Rti, Stage};

use crate::{eventually, probe, until_it_advances};

pub struct LogWriter {
    pub process: Process,
    pub input: ChildStdin,
    _rti: Option<Rti>,
}

impl LogWriter {
    /// Starts one on an embedded RTI of its own.
    pub fn start(stage: &Stage, host: &Host, carrier: &str, quirk: &str, first_line: &str) -> Self {
        let rti = stage.embedded_rti().unwrap();
        let mut command =
            stage.run(Some(host), &["--migrate", carrier], probe(stage, "log_writer", &[]));
        command.arg(quirk).envs(rti.environment.clone());
        Self { _rti: Some(rti), ..Self::run(command, host, first_line) }
    }

    /// Runs the command, and returns once its federate advances.
    pub fn run(mut command: Command, host: &Host, first_line: &str) -> Self {
        let mut process = Process::start(&mut command).unwrap();
        let mut input = process.take_input().unwrap();
        writeln!(input, "{first_line}").unwrap();
        until_it_advances(host, "log_writer");
        Self { process, input, _rti: None }
    }

    /// The process that heard it.
    pub fn say(&mut self, word: &str) -> u32 {
        writeln!(self.input, "{word}").unwrap();
        let answer = self.process.wait_for(&format!("{word} in process ")).unwrap();
        answer.split(' ').next().unwrap().parse().unwrap()
    }

    /// Returns once its home is stopped.
    pub fn freeze(&self) {
        self.process.signal(libc::SIGSTOP);
        eventually("the home to stop", || is_stopped(self.process.pid() as i32));
    }
}

/// Holds the logs in a log writer's folder to the last step that its output names.
#[track_caller]
pub fn assert_logs_are_complete(folder: &Path, output: &str) {
    let steps: u32 = output.trim().rsplit(' ').next().unwrap().parse().unwrap();
    let expected: String = (1..steps).map(|step| format!("{step}\n")).collect();
    for log in ["stdio.log", "stream.log"] {
        assert_eq!(fs::read_to_string(folder.join(log)).unwrap(), format!("begun\n{expected}"));
    }
}
