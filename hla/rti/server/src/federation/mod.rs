//! One federation execution. `state` holds its data, and `dispatch` hands each call to the module
//! that serves it.

mod advance;
mod advice;
mod advisories;
mod declarations;
mod delivery;
mod dispatch;
mod inbox;
mod instance;
mod member;
mod messages;
mod objects;
mod saves;
mod state;
mod synchronization;

pub(crate) use state::Federation;
