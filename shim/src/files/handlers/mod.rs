//! What each file function does in a guest with a mirror, where paths mean the home's files.

pub mod call;
pub mod changes;
pub mod exec;
pub mod listing;
pub mod loading;
pub mod locks;
pub mod opening;
mod programs;
pub mod queries;
pub mod records;
pub mod spawning;
mod tables;
pub mod temporary;
pub mod unsupported;
pub mod walks;
