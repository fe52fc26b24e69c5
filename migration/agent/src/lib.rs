//! What stands between a moved federate and its home: supervisor, file server and relay.

pub mod image;
pub mod restorer;
