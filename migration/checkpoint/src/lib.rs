//! Dumps a process to a sink, and restores it.
