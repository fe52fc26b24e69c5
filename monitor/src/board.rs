//! The board on which a host's federates see how far each other is, and pass the CPU on.
//!
//! A lead can grow from nothing to a rollback within one of the kernel's time slices, which is far
//! sooner than a controller could act. So the controller only hands out seats, and the shims do
//! the rest among themselves.

use std::io;
use std::path::Path;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed, Ordering::SeqCst};
use std::time::Duration;

use rustix::thread::futex;
use zerocopy::FromBytes;

use crate::SimTime;
use crate::mapped::{Mapped, Shared};

const SEATS: usize = 1024;

/// What a seat's federate is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum State {
    /// It waits for the RTI, and nobody here can wake it.
    Blocked,
    /// It is computing, or has been woken to.
    Running,
    /// It sleeps on its seat, and could use a core.
    Ready,
    /// It sleeps on its seat, with nothing to do until another member advances.
    Idle,
}

/// One federate's place on the board.
#[derive(FromBytes)]
#[repr(C, align(64))]
pub struct Seat {
    state: AtomicU32,
    /// Zero while the seat is vacant.
    federation: AtomicU32,
    time: AtomicU64,
    lookahead: AtomicU64,
    optimistic: AtomicU32,
}

#[derive(FromBytes)]
#[repr(C)]
struct Layout {
    cores: AtomicU32,
    /// No seat from this one on is taken.
    used: AtomicU32,
    seats: [Seat; SEATS],
}

impl Shared for Layout {
    const STAMP: [u8; 8] = *b"PLBRD_01";
}

/// One host's board.
pub struct Board(Mapped<Layout>);

impl Board {
    /// For the controller: the board with every seat vacant. One that shims may have mapped is kept.
    pub fn reset(path: &Path) -> io::Result<Self> {
        let board = Self::open(path).or_else(|_| Mapped::create(path, |_, _| Ok(())).map(Self))?;
        board.seats().iter().for_each(Seat::vacate);
        Ok(board)
    }

    /// For a shim.
    pub fn open(path: &Path) -> io::Result<Self> {
        Mapped::open(path).map(Self)
    }

    /// How many federates can compute at once.
    #[inline]
    pub fn cores(&self) -> usize {
        self.0.cores.load(Relaxed) as usize
    }

    /// For the controller.
    pub fn set_cores(&self, cores: usize) {
        self.0.cores.store(cores as u32, Relaxed);
    }

    /// Every seat that may be taken.
    #[inline]
    pub fn seats(&self) -> &[Seat] {
        &self.0.seats[..SEATS.min(self.0.used.load(Relaxed) as usize)]
    }

    /// For the controller: seats a member of this federation, whose number is not zero.
    pub fn assign(&self, federation: u32) -> Option<usize> {
        let index: usize = self.0.seats.iter().position(|seat| seat.federation() == 0)?;
        let seat: &Seat = &self.0.seats[index];
        seat.clear();
        seat.federation.store(federation, SeqCst);
        self.0.used.fetch_max(index as u32 + 1, SeqCst);
        Some(index)
    }
}

impl Seat {
    /// For the controller.
    pub fn vacate(&self) {
        self.federation.store(0, SeqCst);
    }

    /// Its federate is nowhere, and needs no core.
    pub fn clear(&self) {
        self.set_position(None, SimTime(0.0));
        self.set_optimistic(false);
        self.set_state(State::Blocked);
    }

    /// Whether its federate runs ahead of its grants, and so waits its turn here when it is too far.
    pub fn is_optimistic(&self) -> bool {
        self.optimistic.load(Relaxed) != 0
    }

    /// For its own federate.
    #[inline]
    pub fn set_optimistic(&self, optimistic: bool) {
        self.optimistic.store(optimistic.into(), Relaxed);
    }

    /// Zero while it is vacant.
    #[inline]
    pub fn federation(&self) -> u32 {
        self.federation.load(Relaxed)
    }

    /// How far its federate has computed, and its lookahead.
    #[inline]
    pub fn position(&self) -> Option<(SimTime, SimTime)> {
        let [time, lookahead]: [f64; 2] =
            [&self.time, &self.lookahead].map(|word| f64::from_bits(word.load(SeqCst)));
        (!time.is_nan()).then_some((SimTime(time), SimTime(lookahead)))
    }

    /// For its own federate.
    #[inline]
    pub fn set_position(&self, time: Option<SimTime>, lookahead: SimTime) {
        self.lookahead.store(lookahead.0.to_bits(), Relaxed);
        self.time.store(time.map_or(f64::NAN, |time| time.0).to_bits(), Relaxed);
    }

    /// Whether its federate is in this state.
    #[inline]
    pub fn is(&self, state: State) -> bool {
        self.state.load(SeqCst) == state as u32
    }

    /// For its own federate.
    #[inline]
    pub fn set_state(&self, state: State) {
        self.state.store(state as u32, SeqCst);
    }

    /// Something has happened that an idle federate may have been waiting for.
    #[inline]
    pub fn make_ready(&self) {
        if self.is(State::Idle) {
            let _ = self.state.compare_exchange(
                State::Idle as u32,
                State::Ready as u32,
                SeqCst,
                SeqCst,
            );
        }
    }

    /// Gives a core to a federate that is ready, and says whether it still was.
    pub fn wake(&self) -> bool {
        let woken: bool = self
            .state
            .compare_exchange(State::Ready as u32, State::Running as u32, SeqCst, SeqCst)
            .is_ok();
        if woken {
            let _ = futex::wake(&self.state, futex::Flags::empty(), 1);
        }
        woken
    }

    /// For its own federate: sleeps until it is woken, a signal comes, or the time is up.
    pub fn sleep(&self, longest: Duration) {
        let longest = futex::Timespec {
            tv_sec: longest.as_secs() as i64,
            tv_nsec: longest.subsec_nanos().into(),
        };
        let state: u32 = self.state.load(SeqCst);
        if state != State::Running as u32 {
            let _ = futex::wait(&self.state, futex::Flags::empty(), state, Some(&longest));
        }
    }
}
