//! What planners do with whole clusters.

mod auto;
mod clusters;
mod every_policy;
mod gauge;
mod world;
