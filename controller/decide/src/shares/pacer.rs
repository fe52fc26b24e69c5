//! What a pacer is given, and what it answers.

/// What was seen of one federate.
#[derive(Clone, Copy, Debug, Default)]
pub struct Observed {
    /// Stays the same from one interval to the next.
    pub id: u64,
    /// Federates are compared only with those that have the same number here.
    pub federation: u32,
    /// Over this interval's clean epochs, if it had any.
    pub speed: Option<f64>,
    /// Likewise.
    pub cost: Option<f64>,
    /// How far it has computed.
    pub time: Option<f64>,
    /// By how much even the rearmost member here is ahead of the federation's slowest on any host.
    pub host_lead: f64,
    /// The cores that it has lately used, polling included.
    pub used: f64,
    /// The part of its time in which it has lately been kept waiting for a CPU.
    pub delayed: f64,
    /// The part of its CPUs' time that a hypervisor has lately taken.
    pub stolen: f64,
    /// Whether it sleeps to keep in step with the wall clock. It is then never slowed.
    pub wall_paced: bool,
}

impl Observed {
    /// One with no time management has no other clock to keep to.
    pub(super) fn is_exempt(&self) -> bool {
        self.wall_paced || self.time.is_none()
    }
}

/// What one federate gets.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Share {
    /// Its weight within its federation, where 1 is the mean. It counts only while others want CPU.
    pub weight: f64,
    /// The most cores that it may use.
    pub cap: Option<f64>,
    /// Whether its shim holds it back while it is ahead and others can use its core.
    pub steered: bool,
}

impl Share {
    /// The share of a federate that is left alone.
    pub const FREE: Self = Self { weight: 1.0, cap: None, steered: false };
}

/// Shares out a host's CPU.
pub trait Pacer: Send {
    /// A share for each member, in the order given.
    fn shares(&mut self, cores: f64, members: &[Observed]) -> Vec<Share>;
}

/// The indices of each federation's members.
pub(super) fn federations(members: &[Observed]) -> Vec<Vec<usize>> {
    let mut indices: Vec<usize> = (0..members.len()).collect();
    indices.sort_by_key(|index| members[*index].federation);
    indices
        .chunk_by(|a, b| members[*a].federation == members[*b].federation)
        .map(<[usize]>::to_vec)
        .collect()
}
