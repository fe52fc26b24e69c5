//! Sets of CPUs: naming them, confining threads to them, and how busy they are.

use std::collections::BTreeSet;
use std::io;

use paceline_monitor::Nanos;
use rustix::thread::{CpuSet, Pid, sched_getaffinity, sched_setaffinity};

/// A set of CPUs that is not empty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cpus(BTreeSet<usize>);

/// A part of a list that is not a CPU or a range.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0:?} is not a CPU or a range of CPUs; write a list such as 0,2-3")]
pub struct CpuListError(String);

const MOST: usize = CpuSet::MAX_CPU;

/// `None` stands for the calling thread.
fn thread_id(thread: i32) -> io::Result<Option<Pid>> {
    if thread < 0 { Err(rustix::io::Errno::SRCH.into()) } else { Ok(Pid::from_raw(thread)) }
}

impl Cpus {
    /// The set of these, if there are any.
    pub fn of(cpus: impl IntoIterator<Item = usize>) -> Option<Self> {
        Some(Self(cpus.into_iter().collect())).filter(|cpus| cpus.count() > 0)
    }

    /// Those on which a thread may run. Zero is the calling thread.
    pub fn allowed(thread: i32) -> io::Result<Self> {
        let set = sched_getaffinity(thread_id(thread)?)?;
        Ok(Self((0..MOST).filter(|cpu| set.is_set(*cpu)).collect()))
    }

    /// Confines a thread. It does not allocate, so a forked child may call it.
    pub fn confine(&self, thread: i32) -> io::Result<()> {
        let mut set = CpuSet::new();
        self.iter().for_each(|cpu| set.set(cpu));
        Ok(sched_setaffinity(thread_id(thread)?, &set)?)
    }

    /// Their numbers, in order.
    pub fn iter(&self) -> impl Iterator<Item = usize> {
        self.0.iter().copied()
    }

    /// How many there are.
    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// Those that are in both.
    pub fn common(&self, other: &Self) -> Option<Self> {
        Self::of(self.0.intersection(&other.0).copied())
    }

    /// Where their time has gone since boot. `procfs_core` is no help here: it drops the CPUs'
    /// numbers, which have gaps where one is offline.
    pub(crate) fn times(&self) -> Times {
        /// `/proc/stat` counts in hundredths of a second on every x86-64 Linux.
        const TICK: u64 = 10_000_000;
        let times = |line: &str| -> Option<[u64; 2]> {
            let (cpu, times) = line.strip_prefix("cpu")?.split_once(' ')?;
            let times: Vec<u64> = times.split(' ').map_while(|time| time.parse().ok()).collect();
            let [user, nice, system, _idle, _waiting, hard, soft, stolen, ..] = times[..] else {
                return None;
            };
            self.0
                .contains(&cpu.parse().ok()?)
                .then_some([user + nice + system + hard + soft + stolen, stolen])
        };
        let text: String = std::fs::read_to_string("/proc/stat").unwrap_or_default();
        let [busy, stolen]: [u64; 2] = text
            .lines()
            .filter_map(times)
            .fold([0, 0], |sum, one| [sum[0] + one[0], sum[1] + one[1]]);
        Times { busy: Nanos(busy * TICK), stolen: Nanos(stolen * TICK) }
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Times {
    /// Running anything, or stolen.
    pub busy: Nanos,
    /// Taken by a hypervisor.
    pub stolen: Nanos,
}

impl std::str::FromStr for Cpus {
    type Err = CpuListError;

    fn from_str(list: &str) -> Result<Self, CpuListError> {
        let mut cpus: BTreeSet<usize> = BTreeSet::new();
        for part in list.split(',') {
            let (first, last) = part.split_once('-').unwrap_or((part, part));
            match (first.trim().parse::<usize>(), last.trim().parse::<usize>()) {
                (Ok(first), Ok(last)) if first <= last && last < MOST => cpus.extend(first..=last),
                _ => return Err(CpuListError(part.to_owned())),
            }
        }
        Ok(Self(cpus))
    }
}

impl std::fmt::Display for Cpus {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let cpus: Vec<usize> = self.iter().collect();
        let range = |run: &[usize]| match run {
            [first, .., last] => format!("{first}-{last}"),
            _ => run[0].to_string(),
        };
        formatter.write_str(
            &cpus.chunk_by(|a, b| a + 1 == *b).map(range).collect::<Vec<String>>().join(","),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_is_read_and_written_as_taskset_has_it() {
        assert_eq!("5, 0-2,3,7".parse::<Cpus>().unwrap().to_string(), "0-3,5,7");
        for wrong in ["", "3-1", "a", "0,,1", "99999"] {
            assert!(wrong.parse::<Cpus>().unwrap_err().to_string().contains("such as"));
        }
    }
}
