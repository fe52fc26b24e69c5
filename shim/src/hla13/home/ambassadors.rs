//! What a home needs of the list of this process's ambassadors, which is kept above it.

use std::sync::Arc;

use paceline_hla::Abi;
use paceline_hla::cxx::Frame;

use crate::hla13::ambassador::Ambassador;

pub trait Ambassadors: Sync {
    /// How many the process has ever made on its RTI.
    fn made(&self) -> u32;

    /// Makes one as the federate would. `None` if there are too many to follow.
    ///
    /// # Safety
    /// `frame` must hold a call of the constructor.
    unsafe fn construct(&self, abi: Abi, frame: &Frame) -> Option<Arc<Ambassador>>;

    /// One has been destroyed.
    fn forget(&self, ambassador: &Ambassador);
}
