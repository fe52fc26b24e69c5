//! Real C++ calls: their registers, the objects that they pass and the exceptions that they throw.
//!
//! Every function in the table fits one x86-64 signature, [`Function`]. So a call can be passed on
//! without knowing its row, and with its row a [`Marshal`] turns it into values and back.

mod frame;
mod marshal;
mod object;
mod sets;
mod time;
mod unwind;
mod view;

pub use frame::{Frame, Function, Returned, Word};
pub use marshal::{Factories, Lowered, Marshal, NoRegions, Regions};
pub use object::{Object, Vtable};
pub use time::{TimeReader, Unreadable};
pub use unwind::{catch, observe, throw};
