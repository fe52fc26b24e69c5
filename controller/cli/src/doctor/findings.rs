//! What the doctor has found.

use serde::Serialize;

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Level {
    Ok,
    /// It works, with a limit.
    Note,
    Problem,
}

#[derive(Serialize)]
pub struct Finding {
    pub topic: &'static str,
    pub level: Level,
    pub finding: String,
    pub remedy: Option<String>,
}

#[derive(Default, Serialize)]
pub struct Findings {
    pub findings: Vec<Finding>,
}

impl Findings {
    fn add(&mut self, topic: &'static str, level: Level, finding: String, remedy: Option<String>) {
        self.findings.push(Finding { topic, level, finding, remedy });
    }

    pub fn ok(&mut self, topic: &'static str, finding: impl Into<String>) {
        self.add(topic, Level::Ok, finding.into(), None);
    }

    pub fn note(
        &mut self,
        topic: &'static str,
        finding: impl Into<String>,
        remedy: impl Into<String>,
    ) {
        self.add(topic, Level::Note, finding.into(), Some(remedy.into()));
    }

    pub fn problem(
        &mut self,
        topic: &'static str,
        finding: impl Into<String>,
        remedy: impl Into<String>,
    ) {
        self.add(topic, Level::Problem, finding.into(), Some(remedy.into()));
    }

    /// From one of our own errors, which end in the next step.
    pub fn error(&mut self, topic: &'static str, error: &anyhow::Error, otherwise: &str) {
        let text = format!("{error:#}");
        let (finding, remedy): (&str, &str) = text.rsplit_once("; ").unwrap_or((&text, otherwise));
        self.problem(topic, finding, remedy);
    }
}
