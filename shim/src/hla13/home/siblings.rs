//! The real ambassadors behind those that a guest makes after its move.
//!
//! A guest cannot connect by itself: the RTI may be out of its host's reach, and an image holds
//! what the RTI's library knew of threads that stayed behind.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::Arc;

use paceline_hla::cxx::{Frame, Word, catch};
use paceline_hla::{ExceptionKind, Outcome, Service, Value};
use paceline_link::calls::Call;

use super::ambassadors::Ambassadors;
use super::executor::Executor;
use crate::hla13::ambassador::Ambassador;

/// Far more than any RTI's `RTIambassador`, which is a pointer or two.
type Room = Box<[Word; 512]>;

pub struct Siblings {
    ambassadors: &'static dyn Ambassadors,
    /// By their addresses in the guest.
    made: RefCell<HashMap<Word, (Arc<Ambassador>, Room)>>,
}

impl Siblings {
    pub fn new(ambassadors: &'static dyn Ambassadors) -> Self {
        Self { ambassadors, made: RefCell::default() }
    }

    /// Makes a sibling, whose callbacks go where those of the `first` ambassador do.
    pub fn construct(&self, first: &Ambassador, sibling: Word) -> Outcome {
        let mut room: Room = Box::new([0; _]);
        let frame = Frame::of([room.as_mut_ptr() as Word]);
        // SAFETY: the frame is a constructor's, with room for its object, which we keep.
        let made = catch(|| unsafe { self.ambassadors.construct(first.rti.abi, &frame) })?
            .ok_or_else(|| ExceptionKind::RTIinternalError.because("there are too many"))?;
        if let Some(server) = first.forwarder() {
            made.forward_callbacks(server);
        }
        self.made.borrow_mut().insert(sibling, (made, room));
        Ok(Value::Nothing)
    }

    pub fn execute(&self, executor: &Executor, sibling: Word, call: &Call) -> Outcome {
        let found = self.made.borrow().get(&sibling).map(|(ambassador, _)| Arc::clone(ambassador));
        let ambassador =
            found.ok_or_else(|| ExceptionKind::RTIinternalError.because("it was never made"))?;
        let outcome = executor.execute(&ambassador, call);
        if let Call::Service(Service::Destruct, _) = call {
            self.ambassadors.forget(&ambassador);
            self.made.borrow_mut().remove(&sibling);
        }
        outcome
    }
}
