//! What the kernel says and does. The crate's `unsafe` is in three modules here, but for one line in `cluster::session`.

pub mod cgroup;
pub mod cpus;
#[allow(unsafe_code)]
pub mod ffi;
pub mod folder_watch;
pub mod kept_file;
pub mod processes;
pub mod quota;
#[allow(unsafe_code)]
pub mod signals;
#[allow(unsafe_code)]
pub mod spawn;
pub mod speed;
pub mod timer;
