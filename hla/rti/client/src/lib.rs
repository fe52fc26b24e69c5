//! The embedded RTI in a federate's process.
