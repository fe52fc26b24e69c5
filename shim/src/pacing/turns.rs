//! Taking turns on the board: a federate that is ahead sleeps, but never while a core would idle.

use std::time::{Duration, Instant};

use paceline_monitor::{Board, Seat, SimTime, State};

/// A held federate looks for itself this often, in case whoever would wake it has stopped.
const LOOK: Duration = Duration::from_millis(20);

/// The longest that one request is held back, whatever the board says.
const LONGEST_HOLD: Duration = Duration::from_millis(250);

/// The least that an idle federate sleeps while others have work.
const SHORTEST_IDLE: Duration = Duration::from_millis(2);

pub struct Turns<'a> {
    pub board: &'a Board,
    pub seat: &'a Seat,
}

impl Turns<'_> {
    /// Before an optimistic federate at `time` computes a further `stride`.
    #[inline]
    pub fn hold_back(&self, time: SimTime, stride: SimTime) {
        if !self.is_ahead(time, stride) {
            return;
        }
        let began = Instant::now();
        loop {
            // Said before looking, so that two who stop at once do not each count on the other.
            self.seat.set_state(State::Ready);
            if began.elapsed() > LONGEST_HOLD
                || !self.is_ahead(time, stride)
                || !self.fill_cores(Some(time))
            {
                return self.seat.set_state(State::Running);
            }
            self.seat.sleep(LOOK);
        }
    }

    /// For an optimistic federate with nothing to do. Says whether others had work, so that it slept.
    pub fn idle(&self, waited: Duration) -> bool {
        self.seat.set_state(State::Idle);
        let busy: bool = self.fill_cores(None);
        if busy {
            self.seat.sleep(waited.clamp(SHORTEST_IDLE, LOOK));
        }
        busy
    }

    /// Whether there is a core for every federate on the board.
    #[inline]
    pub fn has_room(&self) -> bool {
        self.others().take(self.board.cores()).count() < self.board.cores()
    }

    /// This federate's core is free.
    #[inline]
    pub fn pass_on(&self) {
        self.fill_cores(None);
    }

    /// This federate's request may have let the others of its federation advance.
    #[inline]
    pub fn announce(&self) {
        self.peers().for_each(Seat::make_ready);
    }

    /// Whether a member that is further back could yet send something into the next stride.
    #[inline]
    fn is_ahead(&self, time: SimTime, stride: SimTime) -> bool {
        self.peers()
            .filter_map(Seat::position)
            .any(|(theirs, lookahead)| theirs < time && (time - theirs) > lookahead - stride)
    }

    /// Wakes ready federates until every core has one, and says whether that came about. Its own
    /// federation's go first, the rearmost of them foremost, and only those before `behind`.
    fn fill_cores(&self, behind: Option<SimTime>) -> bool {
        let mut running: usize = self.others().filter(|seat| seat.is(State::Running)).count();
        while running < self.board.cores() {
            let ready = |seat: &&Seat| seat.is(State::Ready);
            let time = |seat: &Seat| seat.position().map_or(f64::MIN, |(time, _)| time.0);
            let ours = self
                .peers()
                .filter(ready)
                .filter(|seat| behind.is_none_or(|behind| time(seat) < behind.0));
            let strangers = || {
                self.others()
                    .filter(ready)
                    .find(|seat| behind.is_none() && seat.federation() != self.seat.federation())
            };
            let Some(next) = ours.min_by(|a, b| time(a).total_cmp(&time(b))).or_else(strangers)
            else {
                return false;
            };
            running += usize::from(next.wake());
        }
        true
    }

    #[inline]
    fn others(&self) -> impl Iterator<Item = &Seat> {
        self.board
            .seats()
            .iter()
            .filter(|seat| seat.federation() != 0 && !std::ptr::eq(*seat, self.seat))
    }

    #[inline]
    fn peers(&self) -> impl Iterator<Item = &Seat> {
        self.others().filter(|seat| seat.federation() == self.seat.federation())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A board with members of these federations, at these times, with lookahead 100.
    fn board(cores: usize, members: &[(u32, f64, State)]) -> Board {
        let board = Board::reset(&tempfile::tempdir().unwrap().path().join("board")).unwrap();
        board.set_cores(cores);
        for (federation, time, state) in members {
            let seat = board.assign(*federation).unwrap();
            board.seats()[seat].set_position(Some(SimTime(*time)), SimTime(100.0));
            board.seats()[seat].set_state(*state);
        }
        board
    }

    fn first(board: &Board) -> Turns<'_> {
        Turns { board, seat: &board.seats()[0] }
    }

    #[test]
    fn a_federate_is_ahead_only_of_its_own_federation_and_beyond_the_lookahead() {
        let board = board(
            1,
            &[(1, 0.0, State::Running), (1, 500.0, State::Running), (2, 0.0, State::Running)],
        );
        let ahead = [570.0, 571.0].map(|time| first(&board).is_ahead(SimTime(time), SimTime(30.0)));
        assert_eq!(ahead, [false, true]);
    }

    #[test]
    fn the_core_goes_to_the_rearmost_that_is_ready() {
        let members = [
            (1, 500.0, State::Running),
            (1, 300.0, State::Ready),
            (1, 200.0, State::Ready),
            (1, 100.0, State::Idle),
        ];
        let board = board(1, &members);
        assert!(first(&board).fill_cores(Some(SimTime(500.0))));
        assert_eq!(
            [1, 2, 3].map(|seat| board.seats()[seat].is(State::Running)),
            [false, true, false]
        );
    }

    #[test]
    fn there_is_room_up_to_one_federate_a_core() {
        let room = |count| first(&board(2, &vec![(1, 0.0, State::Blocked); count])).has_room();
        assert_eq!([1, 2, 3].map(room), [true, true, false]);
    }

    #[test]
    fn nobody_waits_while_a_core_is_free() {
        let board = board(
            2,
            &[(1, 500.0, State::Running), (1, 0.0, State::Running), (1, 900.0, State::Ready)],
        );
        assert!(!first(&board).fill_cores(Some(SimTime(500.0))));
    }
}
