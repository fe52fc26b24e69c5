//! Tells whether a thread paces itself to a schedule with a fixed origin.
//!
//! A guest that repeats the start-up gets a later origin. If the save leaves the origin out, the
//! guest then waits for as long as the federate had run. A thread that only keeps each step to a
//! length is safe: its sleeps end a constant time after one of its last few readings of the clock.

/// Nanoseconds.
pub type Time = i64;

/// Rounding to microseconds, or to a `double`, changes a time by less.
const SAME: Time = 2_000;

/// This many signs of one kind show a schedule.
const SIGNS: u32 = 3;

/// More than this many sleeps or ticks in one step, each after a read of the clock, are a wait for a time.
const POLLS: u32 = 3;
/// So are this many reads with nothing between them.
const SPINS: u32 = 1_000;

const KEPT: usize = 4;

#[derive(Clone, Copy)]
pub struct Reading {
    pub clock: i32,
    pub time: Time,
}

#[derive(Clone, Copy)]
pub enum Event {
    Read(Reading),
    /// A sleep of this length begins, with its deadline if that is how it was asked for.
    Sleep(Time, Option<Reading>),
    /// A tick has returned, and left an advance pending or not.
    Ticked {
        advancing: bool,
    },
    Requested,
}

#[derive(Clone, Copy)]
struct Sleep {
    length: Time,
    /// How long after each of the last readings it was to end.
    after: [Option<Time>; KEPT],
}

/// Signs of a schedule, which fade so that chance ones in a long run do not add up.
struct Evidence(u32);

impl Evidence {
    /// It takes this many observations without a sign to undo one.
    const SIGN: u32 = 8;

    fn weigh(&mut self, is_sign: bool) {
        self.0 = if is_sign { self.0.saturating_add(Self::SIGN) } else { self.0.saturating_sub(1) };
    }

    fn is_enough(&self) -> bool {
        self.0 >= SIGNS * Self::SIGN
    }
}

/// A step that spun on the clock.
#[derive(Clone, Copy)]
struct Spin {
    end: Time,
    length: Time,
    /// From the end of the one before.
    period: Option<Time>,
    /// How many in a row have kept the period by changing their length.
    streak: u32,
}

pub struct Pace {
    /// Newest first, as are the sleeps.
    readings: [Option<Reading>; KEPT],
    sleeps: [Option<Sleep>; KEPT],
    /// The readings since the last sleep, tick or request, and the first of them.
    reads: u32,
    first_read: Time,
    polls: u32,
    spin: Option<Spin>,
    advancing: bool,
    pub steps: u64,
    sleeping: Evidence,
    polling: Evidence,
}

impl Pace {
    pub const fn new() -> Self {
        Self {
            readings: [None; _],
            sleeps: [None; _],
            reads: 0,
            first_read: 0,
            polls: 0,
            spin: None,
            advancing: false,
            steps: 0,
            sleeping: Evidence(0),
            polling: Evidence(0),
        }
    }

    pub fn keeps_schedule(&self) -> bool {
        self.sleeping.is_enough()
            || self.polling.is_enough()
            || self.spin.is_some_and(|it| it.streak >= SIGNS)
    }

    /// Whether a sleep that begins now may have had its length from the clock.
    pub fn has_read_clock(&self) -> bool {
        self.reads > 0
    }

    pub fn on(&mut self, event: Event) {
        if let Event::Read(reading) = event {
            if self.reads == 0 {
                self.first_read = reading.time;
            }
            self.reads = self.reads.saturating_add(1);
            return push(&mut self.readings, reading);
        }
        let reads = std::mem::take(&mut self.reads);
        if self.steps > 0 && reads >= SPINS {
            self.spun();
        }
        self.polls = self.polls.saturating_add((reads > 0 && !self.advancing).into());
        match event {
            Event::Sleep(length, deadline)
                if self.steps > 0 && (reads > 0 || deadline.is_some()) =>
            {
                self.sleep(length, deadline)
            }
            Event::Ticked { advancing } => self.advancing = advancing,
            Event::Requested => {
                let polled = std::mem::take(&mut self.polls) > POLLS && self.steps > 0;
                self.polling.weigh(polled);
                self.steps += 1;
                self.advancing = true;
            }
            Event::Sleep(..) | Event::Read(_) => {}
        }
    }

    fn sleep(&mut self, length: Time, deadline: Option<Reading>) {
        let from_last = |last: Reading| Reading { time: last.time.saturating_add(length), ..last };
        let Some(end) = deadline.or(self.readings[0].map(from_last)) else { return };
        let after: [Option<Time>; KEPT] = self.readings.map(|reading| {
            Some(end.time.saturating_sub(reading.filter(|it| it.clock == end.clock)?.time))
        });
        // One of a very different length comes from another place in the program.
        let is_alike = |it: &&Sleep| it.length / 2 <= length && length / 2 <= it.length;
        if let Some(before) = self.sleeps.iter().flatten().find(is_alike) {
            let mut pairs = before.after.iter().zip(after).filter_map(|(old, new)| old.zip(new));
            self.sleeping.weigh(!pairs.any(|(old, new)| is_same(old, new)));
        }
        push(&mut self.sleeps, Sleep { length, after });
    }

    /// Busy work is often timed by spinning too, so only spins that end on a grid count.
    fn spun(&mut self) {
        let Some(Reading { time: end, .. }) = self.readings[0] else { return };
        let length = end.saturating_sub(self.first_read);
        let period: Option<Time> = self.spin.map(|before| end.saturating_sub(before.end));
        let streak: u32 = match self.spin.and_then(|it| Some((it, it.period?, period?))) {
            Some((before, old, new)) if is_same(old, new) => {
                before.streak + u32::from(before.length.abs_diff(length) > 3 * SAME as u64)
            }
            _ => 0,
        };
        self.spin = Some(Spin { end, length, period, streak: streak.min(SIGNS) });
    }
}

fn is_same(one: Time, other: Time) -> bool {
    one.abs_diff(other) <= SAME as u64
}

fn push<T>(newest_first: &mut [Option<T>; KEPT], item: T) {
    newest_first.rotate_right(1);
    newest_first[0] = Some(item);
}

#[cfg(test)]
mod tests {
    use super::*;

    const MILLI: Time = 1_000_000;
    const STEP: Time = 8 * MILLI;

    /// A thread on a host where everything takes a little longer than asked.
    struct Thread {
        pace: Pace,
        now: Time,
        seed: u64,
        /// The last time at which it woke.
        woke: Time,
        flagged: bool,
    }

    impl Thread {
        fn jitter(&mut self, most: Time) -> Time {
            self.seed = self.seed.wrapping_mul(6364136223846793005).wrapping_add(1);
            (self.seed >> 33) as Time % most
        }

        fn read(&mut self) -> Time {
            self.now += 500;
            self.pace.on(Event::Read(Reading { clock: 1, time: self.now }));
            self.now
        }

        fn sleep(&mut self, length: Time) {
            if length > 0 {
                self.pace.on(Event::Sleep(length, None));
                self.now += length + 50_000 + self.jitter(200_000);
            }
        }
    }

    /// For how many of 8 seeds a way of ending a step, which is due at a time, is ever flagged.
    fn flagged(wait: impl Fn(&mut Thread, Time)) -> usize {
        let run = |seed: &u64| {
            let mut it = Thread { pace: Pace::new(), now: 0, seed: *seed, woke: 0, flagged: false };
            for step in 1..40 {
                it.pace.on(Event::Requested);
                it.now += 100_000 + it.jitter(300_000);
                it.pace.on(Event::Ticked { advancing: false });
                wait(&mut it, step * STEP);
                it.flagged |= it.pace.keeps_schedule();
            }
            it.flagged
        };
        (0..8).filter(run).count()
    }

    #[test]
    fn every_way_of_waiting_for_a_time_since_the_start_is_found() {
        let ways: [fn(&mut Thread, Time); 6] = [
            |it, due| {
                let now = it.read();
                it.sleep(due - now)
            },
            |it, due| {
                let now = it.read();
                it.sleep((due / MILLI - now / MILLI) * MILLI)
            },
            |it, due| {
                it.pace.on(Event::Sleep(due - it.now, Some(Reading { clock: 1, time: due })));
                it.now = due + it.jitter(200_000);
            },
            |it, due| {
                while it.read() < due {
                    it.sleep(MILLI);
                }
            },
            |it, due| {
                while it.read() < due {
                    it.now += 30_000;
                    it.pace.on(Event::Ticked { advancing: false });
                }
            },
            |it, due| while it.read() < due {},
        ];
        assert_eq!(ways.map(flagged), [8; 6]);
    }

    #[test]
    fn steps_that_are_only_timed_or_kept_to_a_length_are_not() {
        let ways: [fn(&mut Thread, Time); 5] = [
            |it, _| _ = it.read(),
            |it, _| {
                it.read();
                it.sleep(MILLI);
                it.read();
                it.sleep(STEP);
            },
            |it, _| {
                it.now += it.jitter(2 * STEP);
                let left = STEP - (it.read() - it.woke);
                it.sleep(left / 1_000 * 1_000);
                it.woke = it.read();
            },
            |it, _| {
                let end = it.read() + STEP / 10;
                while it.read() < end {}
            },
            |it, _| {
                let length = it.jitter(STEP);
                it.sleep(length)
            },
        ];
        assert_eq!(ways.map(flagged), [0; 5]);
    }
}
