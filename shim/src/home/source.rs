//! The copy of the federate that a move starts from: the one in this process, or a guest.

use paceline_hla::cxx::NoRegions;
use paceline_hla::{Callback, Thrown, Value};
use paceline_link::calls::{Chunk, RuntimeState};
use paceline_link::inspection::Inspection;
use paceline_link::order::Order;
use paceline_monitor::Nanos;

use crate::conduct;
use crate::files::{self, Watch, mirror};
use crate::hla13::ambassador::Ambassador;
use crate::hla13::callbacks::deliver_values;
use crate::image::{self, Side};
use crate::system::stdio;

pub trait Source {
    /// Delivers a callback of the save protocol, and returns what it threw.
    fn deliver(&self, callback: Callback, arguments: Vec<Value>) -> Option<Thrown>;
    /// Begins to watch for the files of a save.
    fn watch(&self, label: &str);
    /// Tidies them away.
    fn unwatch(&self);
    /// Takes them, and tidies them away.
    fn pack(&self) -> Result<(Vec<Chunk>, RuntimeState), String>;
    /// Copies its process to where the order says.
    fn send_image(&self, order: &Order) -> Result<Side, String>;
    /// Has it look at itself.
    fn inspect(&self) -> Inspection;
    /// Times a round trip to it, if it is a guest.
    fn ping(&self) -> Option<Nanos>;
}

/// The federate in this process.
pub struct Local<'a>(pub &'a Ambassador);

impl Source for Local<'_> {
    fn deliver(&self, callback: Callback, arguments: Vec<Value>) -> Option<Thrown> {
        deliver_values(self.0, &NoRegions, callback, &arguments)
    }

    fn watch(&self, label: &str) {
        files::with(|files| files.watch = Some(Watch::new(label.to_owned())));
    }

    fn send_image(&self, order: &Order) -> Result<Side, String> {
        image::send(self.0, &order.endpoint)
    }

    fn inspect(&self) -> Inspection {
        image::inspect()
    }

    fn ping(&self) -> Option<Nanos> {
        None
    }

    fn unwatch(&self) {
        files::with(|files| files.watch.take().map(Watch::tidy));
    }

    fn pack(&self) -> Result<(Vec<Chunk>, RuntimeState), String> {
        stdio::flush();
        let chunks: Result<Vec<Chunk>, String> =
            files::with(|files| files.watch.as_ref().map_or(Ok(Vec::new()), Watch::chunks));
        self.unwatch();
        mirror::flush()?;
        Ok((
            chunks?,
            RuntimeState {
                monitor: self.0.meter.monitor(),
                typed_ahead: stdio::input().ahead.into(),
                conduct: conduct::describe(),
            },
        ))
    }
}
