//! The connections that a home makes to a supervisor's port.

/// One of the connections between a home and a destination.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StreamKind {
    /// To the supervisor: see [`console`](crate::console).
    Console,
    /// To the supervisor: see [`files`](crate::files).
    Files,
    /// To the guest: its image, if it has one, and then [`calls`](crate::calls).
    Guest,
    /// To the supervisor, and it carries nothing. So when the home ends, its kernel closes this one
    /// in good order, where the others may have data unread and look merely broken. A close can be
    /// forged, so the supervisor believes it only if the home does not open another.
    Liveness,
}

impl StreamKind {
    /// In the order of their numbers in a preamble.
    pub(crate) const ALL: [Self; 4] = [Self::Console, Self::Files, Self::Guest, Self::Liveness];
}
