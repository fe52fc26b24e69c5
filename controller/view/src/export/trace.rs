//! Records as a timeline in Chrome's JSON trace format, which Perfetto opens.
//!
//! Each federation and each host is a process. A federate is a thread, with a slice for each stay
//! on a host and, inside it, one for each stretch of an activity. Figures are counters.

use std::collections::{BTreeMap, HashMap};
use std::io::{self, Write};

use paceline_history::{Event, Federate, Record, Sample};
use paceline_text::{json_line, plain};
use serde_json::{Value, json};

use crate::{clock, words};

/// A thread's process and its name.
type Key = (u64, String);

/// A thread that was in the last sample.
struct Thread {
    id: u64,
    /// Its open slices, the outermost first.
    slices: Vec<String>,
}

pub(super) struct Trace<'a> {
    out: &'a mut dyn Write,
    /// The moment of the first record, which is the timeline's zero.
    origin: Option<f64>,
    /// Microseconds from there. It never goes back, or slices would end before they begin.
    now: u64,
    last_id: u64,
    processes: HashMap<String, u64>,
    threads: BTreeMap<Key, Thread>,
}

impl<'a> Trace<'a> {
    pub fn new(out: &'a mut dyn Write) -> Self {
        let (processes, threads): (HashMap<String, u64>, BTreeMap<Key, Thread>) =
            Default::default();
        Self { out, origin: None, now: 0, last_id: 0, processes, threads }
    }

    pub fn add(&mut self, record: &Record) -> io::Result<()> {
        match record {
            Record::Sample(sample) => self.sample(sample),
            Record::Event(event) => self.event(event),
        }
    }

    pub fn finish(mut self) -> io::Result<()> {
        let open: BTreeMap<Key, Thread> = std::mem::take(&mut self.threads);
        self.close(open)?;
        self.out.write_all(b"\n]}\n")
    }

    fn offset(&mut self, at: f64) -> io::Result<u64> {
        if self.origin.is_none() {
            let start: String = clock::show(at, clock::EXACT);
            let mark: Value =
                json!({"ph": "i", "s": "g", "ts": 0, "pid": 0, "tid": 0, "name": start});
            write!(self.out, "{{\"traceEvents\":[\n{mark}")?;
        }
        Ok(((at - *self.origin.get_or_insert(at)) * 1e6).round() as u64)
    }

    fn sample(&mut self, sample: &Sample) -> io::Result<()> {
        self.now = self.now.max(self.offset(sample.at)?);
        for host in &sample.hosts {
            let process: u64 = self.process("host", &host.name)?;
            let forecast: Option<f64> = host.forecast.map(|loads| loads[0]);
            self.counters(process, "host", &[("load", host.load), ("next load", forecast)])?;
        }
        let mut before: BTreeMap<Key, Thread> = std::mem::take(&mut self.threads);
        for federate in &sample.federates {
            let Federate { name, home, pid, time, lead, share, .. } = federate;
            let process: u64 = self.process("federation", &federate.federation)?;
            let name: String = plain(&format!("{name} ({home}:{pid})"));
            self.counters(process, &name, &[("time", *time), ("lead", *lead), ("share", *share)])?;
            let blocks: &str = if federate.blocking { ", others wait" } else { "" };
            let doing = format!("{}{blocks}", words::activity(federate.activity));
            let place = format!("on {}", plain(&federate.host));
            self.thread(&mut before, (process, name), vec![place, doing])?;
        }
        for stall in &sample.stalls {
            let process: u64 = self.process("federation", &stall.federation)?;
            let who = words::awaited(stall, &words::silent_hosts(stall, sample), "is");
            let slice = format!("waits for {who}");
            self.thread(&mut before, (process, "stalls".to_owned()), vec![slice])?;
        }
        self.close(before)
    }

    fn event(&mut self, event: &Event) -> io::Result<()> {
        let at: u64 = self.offset(event.at)?;
        let process: u64 = self.process("federation", &event.federation)?;
        let Event { federate, from, to, outcome, .. } = event;
        let name = format!("{}: {federate} from {from} to {to}", words::outcome(outcome));
        self.emit(json!({
            "ph": "i", "s": "p", "ts": at, "pid": process, "tid": process, "name": plain(&name),
            "args": {"reason": event.reason, "outcome": outcome},
        }))
    }

    fn process(&mut self, kind: &str, name: &str) -> io::Result<u64> {
        let name = format!("{kind} {}", plain(name));
        if let Some(id) = self.processes.get(&name) {
            return Ok(*id);
        }
        self.last_id += 1;
        let id: u64 = self.last_id;
        self.emit(json!({"ph": "M", "pid": id, "name": "process_name", "args": {"name": name}}))?;
        self.processes.insert(name, id);
        Ok(id)
    }

    /// Carries a thread over from `before`, or starts it, with these slices open.
    fn thread(
        &mut self,
        before: &mut BTreeMap<Key, Thread>,
        key: Key,
        slices: Vec<String>,
    ) -> io::Result<()> {
        let mut thread: Thread = match before.remove(&key).or_else(|| self.threads.remove(&key)) {
            Some(thread) => thread,
            None => {
                self.last_id += 1;
                self.emit(json!({
                    "ph": "M", "pid": key.0, "tid": self.last_id, "name": "thread_name",
                    "args": {"name": key.1},
                }))?;
                Thread { id: self.last_id, slices: Vec::new() }
            }
        };
        self.change(key.0, &mut thread, slices)?;
        self.threads.insert(key, thread);
        Ok(())
    }

    fn change(&mut self, process: u64, thread: &mut Thread, slices: Vec<String>) -> io::Result<()> {
        let same: usize = thread.slices.iter().zip(&slices).take_while(|(a, b)| a == b).count();
        let ends = thread.slices[same..].iter().rev().map(|name| ("E", name));
        for (phase, name) in ends.chain(slices[same..].iter().map(|name| ("B", name))) {
            self.emit(
                json!({"ph": phase, "ts": self.now, "pid": process, "tid": thread.id, "name": name}),
            )?;
        }
        thread.slices = slices;
        Ok(())
    }

    fn close(&mut self, threads: BTreeMap<Key, Thread>) -> io::Result<()> {
        threads.into_iter().try_for_each(|(key, mut it)| self.change(key.0, &mut it, Vec::new()))
    }

    fn counters(&mut self, pid: u64, name: &str, all: &[(&str, Option<f64>)]) -> io::Result<()> {
        let known =
            all.iter().filter_map(|(key, it)| Some((*key, it.filter(|it| it.is_finite())?)));
        match known.collect::<BTreeMap<&str, f64>>() {
            none if none.is_empty() => Ok(()),
            args => self
                .emit(json!({"ph": "C", "ts": self.now, "pid": pid, "name": name, "args": args})),
        }
    }

    fn emit(&mut self, event: Value) -> io::Result<()> {
        self.out.write_all(b",\n")?;
        self.out.write_all(json_line(&event)?.as_bytes())
    }
}
