//! Answers that take long, which a peer comes back for.
//!
//! Zenoh keeps a timer for the whole of a query's time limit, even once the query is answered. With
//! limits as long as a move may take, a controller would grow with each move for an hour.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use crossbeam::channel::{self, Receiver, RecvTimeoutError};
use parking_lot::Mutex;

use crate::protocol::{Answer, Reply, RequestError, fresh_number};

/// The time limit of one query.
pub const QUERY_TIMEOUT: Duration = Duration::from_secs(30);

pub struct SlowReplies {
    /// How long a peer is kept waiting before it is told to come back.
    hold: Duration,
    /// By the number that their peer was given, with when that was.
    waiting: Mutex<HashMap<u64, (Instant, Receiver<Reply>)>>,
}

impl Default for SlowReplies {
    fn default() -> Self {
        Self { hold: QUERY_TIMEOUT / 3, waiting: Mutex::default() }
    }
}

impl SlowReplies {
    /// The reply of `work`, or [`Answer::Later`]. The work goes on whether or not anybody comes back.
    pub fn begin(&self, work: impl FnOnce() -> Reply + Send + 'static) -> Reply {
        let (done, reply) = channel::bounded(1);
        let thread = std::thread::Builder::new().spawn(move || drop(done.send(work())));
        thread.map_err(|error| {
            RequestError::System(format!("the controller cannot start a thread: {error}"))
        })?;
        self.wait(fresh_number(), reply)
    }

    /// The same again, for a peer that has come back.
    pub fn collect(&self, number: u64) -> Reply {
        let (_, reply) = self.waiting.lock().remove(&number).ok_or(RequestError::Restarted)?;
        self.wait(number, reply)
    }

    fn wait(&self, number: u64, reply: Receiver<Reply>) -> Reply {
        match reply.recv_timeout(self.hold) {
            Ok(reply) => reply,
            Err(RecvTimeoutError::Disconnected) => Err(RequestError::Panicked),
            Err(RecvTimeoutError::Timeout) => {
                let waiting = &mut self.waiting.lock();
                waiting.retain(|_, (since, _)| since.elapsed() < 2 * QUERY_TIMEOUT);
                waiting.insert(number, (Instant::now(), reply));
                Ok(Answer::Later(number))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slow_work_is_done_once_and_its_reply_is_collected_once() {
        let slow = SlowReplies { hold: Duration::from_millis(1), ..SlowReplies::default() };
        let (release, released) = channel::unbounded();
        let work = move || Ok(Answer::Name(released.recv().unwrap()));
        let Ok(Answer::Later(number)) = slow.begin(work) else { panic!() };
        assert!(matches!(slow.collect(number), Ok(Answer::Later(same)) if same == number));
        release.send("a".to_owned()).unwrap();
        let mut replies = std::iter::repeat_with(|| slow.collect(number));
        let reply = replies.find(|reply| !matches!(reply, Ok(Answer::Later(_))));
        assert!(matches!(reply, Some(Ok(Answer::Name(name))) if name == "a"));
        assert!(slow.collect(number).err().unwrap().to_string().contains("restarted"));
    }
}
