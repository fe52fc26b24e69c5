//! What a controller is started with.

mod address;
mod name;
mod settings;

pub use address::{Address, AddressError};
pub use name::{Name, NameError};
pub use settings::{Network, Settings, ShareMethod};
