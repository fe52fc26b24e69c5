//! The copy of the federate that a move starts from: the one in this process, or a guest.

use paceline_hla::cxx::NoRegions;
use paceline_hla::{Callback, Thrown, Value};
use paceline_link::calls::{Chunk, RuntimeState};
use paceline_link::failure::Failure;
use paceline_link::inspection::Inspection;
use paceline_link::order::Order;
use paceline_monitor::Nanos;

use crate::hla13::ambassador::Ambassador;
use crate::hla13::callbacks::deliver_values;
use crate::home::save;
use crate::image::{self, Side};

pub trait Source {
    /// Has it look at itself.
    fn inspect(&self) -> Inspection;
    /// Times a round trip to it, if it is a guest.
    fn ping(&self) -> Option<Nanos>;
    /// Copies its process to where the order says.
    fn send_image(&self, order: &Order) -> Result<Side, Failure>;
    /// Delivers a callback of the save protocol, and returns what it threw.
    fn deliver(&self, callback: Callback, arguments: Vec<Value>) -> Option<Thrown>;
    /// See [`save::begin`].
    fn begin_save(&self, label: &str);
    /// See [`save::abort`].
    fn abort_save(&self);
    /// See [`save::collect`].
    fn collect_save(&self) -> Result<(Vec<Chunk>, RuntimeState), Failure>;
}

/// The federate in this process.
pub struct Local<'a>(pub &'a Ambassador);

impl Source for Local<'_> {
    fn inspect(&self) -> Inspection {
        image::inspect()
    }

    fn ping(&self) -> Option<Nanos> {
        None
    }

    fn send_image(&self, order: &Order) -> Result<Side, Failure> {
        image::send(&order.endpoint, self.0.rti.address())
    }

    fn deliver(&self, callback: Callback, arguments: Vec<Value>) -> Option<Thrown> {
        deliver_values(self.0, &NoRegions, callback, &arguments)
    }

    fn begin_save(&self, label: &str) {
        save::begin(label);
    }

    fn abort_save(&self) {
        save::abort();
    }

    fn collect_save(&self) -> Result<(Vec<Chunk>, RuntimeState), Failure> {
        save::collect(&self.0.meter)
    }
}
