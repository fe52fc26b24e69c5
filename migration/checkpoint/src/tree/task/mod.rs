//! What the kernel keeps for a process and its threads, besides memory and descriptors.

pub mod attributes;
pub mod ended_child;
pub mod limits;
pub mod signals;
pub mod thread;
pub mod timers;
pub mod xstate;
