//! The protocol of a move, explored in every order that breaks, deaths and time-outs allow.
//!
//! The federate makes a few calls, each of which brings one callback. The links use
//! the real [`RetransmitBuffer`]. Copy 0 is the one at home, whose "link" is a function call.

use std::collections::VecDeque;

use paceline_link::RetransmitBuffer;
use stateright::{Checker, Model, Property};

const CALLS: u8 = 3;
const COPIES: usize = 3;
const FAULTS: u8 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Message {
    Call(u8),
    Callback(u8),
    CallbackEnded,
    Return,
    Emigrate(usize),
    Emigrated,
    Fit,
    Commit,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct End {
    retransmit_buffer: RetransmitBuffer<Message>,
    /// The frames on their way to it.
    inbound: VecDeque<(u64, Message)>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
enum Life {
    #[default]
    Unborn,
    /// It has the state, and waits for the commit.
    Fit,
    Computing,
    InCall,
    Exited,
    Dead,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Copy {
    life: Life,
    /// The federate's own state: its finished calls, and the callbacks that it has heard.
    calls: u8,
    heard: Vec<u8>,
    at_home: End,
    at_guest: End,
    broken: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Home {
    Listening,
    /// It holds a tick, and may begin a move.
    Holding(u8),
    Copying(u8, usize),
    AwaitingFit(u8, usize),
    Delivering,
    Finished,
    Lost,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct World {
    home: Home,
    current: usize,
    /// How many copies have been begun.
    begun: usize,
    copies: [Copy; COPIES],
    /// The calls that have reached the RTI.
    rti: Vec<u8>,
    faults: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Action {
    Home,
    BeginMove,
    TimeOut,
    Guest(usize),
    Break(usize),
    Reconnect(usize),
    Kill(usize),
}

/// Mistakes that the checker has to find, to show that it can.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Flaw {
    NoResend,
    ResendWithoutCount,
    CommitWithoutFit,
    OldCopyResumes,
}

struct Protocol(Option<Flaw>);

fn send(from: &mut End, to: &mut End, broken: bool, message: Message) {
    to.inbound.extend((!broken).then_some((from.retransmit_buffer.received(), message)));
    from.retransmit_buffer.on_send(message);
}

impl End {
    fn receive(&mut self) -> Option<Message> {
        let (acknowledged, message) = self.inbound.pop_front()?;
        self.retransmit_buffer.on_receive(acknowledged, true);
        Some(message)
    }
}

impl Copy {
    fn send_to_guest(&mut self, message: Message) {
        send(&mut self.at_home, &mut self.at_guest, self.broken, message);
    }

    fn send_to_home(&mut self, message: Message) {
        send(&mut self.at_guest, &mut self.at_home, self.broken, message);
    }
}

impl Protocol {
    fn home(&self, world: &mut World) -> Option<()> {
        let current = &mut world.copies[world.current];
        world.home = match world.home {
            Home::Finished | Home::Lost => return None,
            Home::Holding(call) => {
                world.rti.push(call);
                current.send_to_guest(Message::Callback(call));
                Home::Delivering
            }
            Home::AwaitingFit(call, next) => match world.copies[next].at_home.receive() {
                Some(Message::Fit) => self.commit(world, next),
                _ if self.0 == Some(Flaw::CommitWithoutFit) => self.commit(world, next),
                _ if world.copies[next].broken || world.copies[next].life == Life::Dead => {
                    Home::Holding(call)
                }
                _ => return None,
            },
            waiting => match (waiting, current.at_home.receive(), current.life) {
                (Home::Listening, Some(Message::Call(call)), _) => Home::Holding(call),
                (Home::Delivering, Some(Message::CallbackEnded), _) => {
                    current.send_to_guest(Message::Return);
                    Home::Listening
                }
                (Home::Copying(call, next), Some(Message::Emigrated), _) => {
                    Home::AwaitingFit(call, next)
                }
                (_, None, Life::Exited) => Home::Finished,
                // It has spoken out of turn, or it is gone.
                (_, Some(_), _) | (_, None, Life::Dead) => Home::Lost,
                _ => return None,
            },
        };
        Some(())
    }

    fn commit(&self, world: &mut World, next: usize) -> Home {
        if self.0 == Some(Flaw::OldCopyResumes) {
            world.copies[world.current].send_to_guest(Message::Return);
        }
        world.current = next;
        world.copies[next].send_to_guest(Message::Commit);
        Home::Listening
    }

    fn guest(world: &mut World, index: usize) -> Option<()> {
        let copy = &mut world.copies[index];
        match copy.life {
            Life::Unborn | Life::Exited | Life::Dead => return None,
            Life::Computing if copy.calls == CALLS => copy.life = Life::Exited,
            Life::Computing => {
                copy.life = Life::InCall;
                copy.send_to_home(Message::Call(copy.calls));
            }
            Life::Fit | Life::InCall => match copy.at_guest.receive()? {
                // It makes the tick again in which it was copied.
                Message::Commit => copy.life = Life::Computing,
                Message::Callback(number) => {
                    copy.heard.push(number);
                    copy.send_to_home(Message::CallbackEnded);
                }
                Message::Return => (copy.life, copy.calls) = (Life::Computing, copy.calls + 1),
                Message::Emigrate(next) => {
                    copy.send_to_home(Message::Emigrated);
                    let state = (Life::Fit, copy.calls, copy.heard.clone());
                    let next = &mut world.copies[next];
                    if next.life == Life::Unborn {
                        (next.life, next.calls, next.heard) = state;
                        next.send_to_home(Message::Fit);
                    }
                }
                _ => copy.life = Life::Dead,
            },
        }
        Some(())
    }

    fn reconnect(&self, copy: &mut Copy) {
        let resend = |from: &mut End, to: &mut End| {
            if self.0 != Some(Flaw::ResendWithoutCount) {
                from.retransmit_buffer.on_receive(to.retransmit_buffer.received(), false);
            }
            let missing =
                from.retransmit_buffer.unacknowledged().filter(|_| self.0 != Some(Flaw::NoResend));
            to.inbound.extend(missing.map(|message| (from.retransmit_buffer.received(), *message)));
        };
        resend(&mut copy.at_home, &mut copy.at_guest);
        resend(&mut copy.at_guest, &mut copy.at_home);
        copy.broken = false;
    }
}

impl Model for Protocol {
    type State = World;
    type Action = Action;

    fn init_states(&self) -> Vec<World> {
        let mut copies: [Copy; COPIES] = Default::default();
        copies[0].life = Life::Computing;
        vec![World { home: Home::Listening, current: 0, begun: 1, copies, rti: vec![], faults: 0 }]
    }

    fn actions(&self, world: &World, actions: &mut Vec<Action>) {
        actions.extend([Action::Home, Action::BeginMove, Action::TimeOut]);
        actions.extend((0..world.begun).map(Action::Guest));
        for guest in 1..world.begun {
            actions.extend([Action::Break(guest), Action::Reconnect(guest), Action::Kill(guest)]);
        }
    }

    fn next_state(&self, before: &World, action: Action) -> Option<World> {
        let mut world = before.clone();
        let alive = |index: usize| !matches!(before.copies[index].life, Life::Dead | Life::Exited);
        match (action, world.home) {
            (Action::Home, _) => self.home(&mut world)?,
            (Action::Guest(index), _) => Self::guest(&mut world, index)?,
            (Action::BeginMove, Home::Holding(call)) if world.begun < COPIES => {
                world.copies[world.current].send_to_guest(Message::Emigrate(world.begun));
                (world.home, world.begun) = (Home::Copying(call, world.begun), world.begun + 1);
            }
            // Only the current guest's link reconnects.
            (Action::Reconnect(index), _) if index == world.current && alive(index) => {
                world.copies[index].broken.then(|| self.reconnect(&mut world.copies[index]))?
            }
            _ if world.faults == FAULTS => return None,
            (Action::TimeOut, Home::AwaitingFit(call, _)) => world.home = Home::Holding(call),
            (Action::Kill(index), _) if alive(index) => world.copies[index].life = Life::Dead,
            (Action::Break(index), _) if !world.copies[index].broken => {
                let copy = &mut world.copies[index];
                copy.at_home.inbound.clear();
                copy.at_guest.inbound.clear();
                copy.broken = true;
            }
            _ => return None,
        }
        world.faults +=
            u8::from(matches!(action, Action::TimeOut | Action::Kill(_) | Action::Break(_)));
        Some(world)
    }

    fn properties(&self) -> Vec<Property<Self>> {
        fn counts_up(numbers: &[u8]) -> bool {
            numbers.iter().copied().eq(0..numbers.len() as u8)
        }
        vec![
            Property::always("only the current copy computes", |_, world: &World| {
                (0..COPIES)
                    .all(|it| it == world.current || world.copies[it].life != Life::Computing)
            }),
            Property::always("no call or callback is lost or doubled", |_, world: &World| {
                let heard = &world.copies[world.current].heard;
                counts_up(&world.rti)
                    && counts_up(heard)
                    && (world.home != Home::Finished
                        || [world.rti.len(), heard.len()] == [usize::from(CALLS); 2])
            }),
            Property::always("a run is lost only with a guest that was fit", |_, world: &World| {
                let current = &world.copies[world.current];
                world.home != Home::Lost
                    || current.life == Life::Dead
                        && current.at_home.retransmit_buffer.received() > 0
            }),
            Property::always("there is no deadlock", |protocol: &Self, world: &World| {
                let guests =
                    (0..world.begun).flat_map(|it| [Action::Guest(it), Action::Reconnect(it)]);
                matches!(world.home, Home::Finished | Home::Lost)
                    || guests
                        .chain([Action::Home])
                        .any(|it| protocol.next_state(world, it).is_some())
            }),
            Property::sometimes(
                "a run ends well after two moves and all faults",
                |_, world: &World| {
                    (world.home, world.current, world.faults) == (Home::Finished, 2, FAULTS)
                },
            ),
        ]
    }
}

#[test]
fn one_copy_is_current_nothing_is_lost_or_doubled_and_nobody_waits_for_ever() {
    let checker = Protocol(None).checker().spawn_bfs().join();
    checker.assert_properties();
    println!("{} states", checker.unique_state_count());
}

#[test]
fn the_checker_finds_each_flaw() {
    for (flaw, property) in [
        (Flaw::NoResend, "there is no deadlock"),
        (Flaw::ResendWithoutCount, "no call or callback is lost or doubled"),
        (Flaw::CommitWithoutFit, "a run is lost only with a guest that was fit"),
        (Flaw::OldCopyResumes, "only the current copy computes"),
    ] {
        let checker = Protocol(Some(flaw)).checker().target_state_count(200_000).spawn_bfs().join();
        assert!(checker.discovery(property).is_some(), "{flaw:?}");
    }
}
