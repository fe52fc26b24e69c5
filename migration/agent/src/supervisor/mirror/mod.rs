//! Local replicas of the home's files, for a guest on a host that does not have them.
//!
//! The files at home are the originals. Each call is made there, after what the guest has written
//! before it. A replica is brought up to date when it is opened, and only the bytes that the guest
//! changes go back. Where that cannot be exact, the call fails or the user is told.
//!
//! A *place* is a path in the mirror, as opposed to the path at home. [`Mirror`]'s methods are spread
//! over these modules, each of which calls only those listed after it:
//!
//! | Module | Job |
//! |---|---|
//! | `serve` | Takes the guest's requests |
//! | `calls`, `open` | Makes one call at home |
//! | `synchronize` | Keeps the open files in step |
//! | `fetch`, `push` | Copies content from and to the home |
//! | `tree` | Makes and clears places |
//! | `untracked` | Adopts files that were made past the hooks |
//! | `index` | Records which replica is where |
//! | `notices` | Tells the user what could not be exact |
//! | `state`, `replica` | The data, and the connection to the file server |

mod calls;
mod fetch;
mod index;
mod notices;
mod open;
mod push;
mod replica;
mod serve;
mod state;
mod synchronize;
mod tree;
mod untracked;

pub use serve::serve;
pub use state::{DeliveryError, FileServer, Mirror};
