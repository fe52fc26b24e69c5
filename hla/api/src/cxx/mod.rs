//! Real C++ calls: their registers, the objects that they pass and the exceptions that they throw.
//!
//! Every function in the table fits one x86-64 signature, [`Function`]. So a call can be passed on
//! without knowing its row, and with its row a [`Marshal`] turns it into values and back.

mod factories;
mod frame;
mod marshal;
mod object;
mod region;
mod sets;
mod time;
mod unwind;
mod view;

pub use factories::{Factories, MissingSymbol};
pub use frame::{Frame, Function, Returned, Word};
pub use marshal::{Lowered, Marshal};
pub use object::{Class, Object, Vtable};
pub use region::{NoRegions, Region, Regions};
pub use time::{OwnedTime, TimeReader, Unreadable};
pub use unwind::{catch, observe, throw};
