//! The real ambassadors behind those that a guest makes after its move.
//!
//! A guest cannot connect by itself: the RTI may be out of its host's reach, and an image holds
//! what the RTI's library knew of threads that stayed behind.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::Arc;

use paceline_hla::cxx::{Frame, Word, catch};
use paceline_hla::{Abi, ExceptionKind, Outcome, Service, Value};
use paceline_link::calls::Call;

use super::Home;
use crate::hla13::ambassador::Ambassador;
use crate::hla13::hooks::Hook;
use crate::hla13::registry;
use crate::hla13::services;

/// Far more than any RTI's `RTIambassador`, which is a pointer or two.
type Room = Box<[Word; 512]>;

/// By their addresses in the guest.
#[derive(Default)]
pub struct Siblings(RefCell<HashMap<Word, (Arc<Ambassador>, Room)>>);

impl Siblings {
    pub fn execute(&self, home: &Home, abi: Abi, sibling: Word, call: &Call) -> Outcome {
        if let Call::Service(Service::Construct, _) = call {
            return self.construct(abi, sibling);
        }
        let found = self.0.borrow().get(&sibling).map(|(ambassador, _)| Arc::clone(ambassador));
        let ambassador: Arc<Ambassador> =
            found.ok_or_else(|| ExceptionKind::RTIinternalError.because("it was never made"))?;
        let outcome: Outcome = home.execute(&ambassador, call);
        if let Call::Service(Service::Destruct, _) = call {
            registry::remove(ambassador.this);
            self.0.borrow_mut().remove(&sibling);
        }
        outcome
    }

    fn construct(&self, abi: Abi, sibling: Word) -> Outcome {
        let mut room: Room = Box::new([0; _]);
        let mut frame = Frame::default();
        frame.words[0] = room.as_mut_ptr() as Word;
        // SAFETY: the frame is a constructor's, with room for its object, which we keep.
        let made: Option<Arc<Ambassador>> = catch(|| unsafe {
            services::enter(Hook::of(Service::Construct, abi), &frame);
            registry::find(frame.this()).map(registry::share)
        })?;
        let made =
            made.ok_or_else(|| ExceptionKind::RTIinternalError.because("there are too many"))?;
        self.0.borrow_mut().insert(sibling, (made, room));
        Ok(Value::Nothing)
    }
}
