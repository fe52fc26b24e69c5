//! Where the members of one federation stand against each other.

use crate::{SimTime, Totals};

/// One member's standing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Standing {
    /// Simulation time ahead of the slowest member.
    pub lead: Option<SimTime>,
    /// Whether others wait for it: none is further behind, it is not waiting, and another is.
    pub blocking: bool,
}

/// The standing of each member, in the order given.
pub fn standings(members: &[Totals]) -> Vec<Standing> {
    let least = |of: &dyn Fn(&Totals) -> Option<SimTime>| -> Option<SimTime> {
        members.iter().filter_map(of).min_by(|a, b| a.0.total_cmp(&b.0))
    };
    let slowest: Option<SimTime> = least(&|member| member.time);
    let rearmost: Option<SimTime> = least(&|member| member.awaited.or(member.time));
    let awaited: bool = members.iter().any(|member| member.awaited > rearmost);
    let standing = |member: &Totals| Standing {
        lead: member.time.zip(slowest).map(|(time, slowest)| time - slowest),
        blocking: awaited
            && member.awaited.is_none()
            && member.time.is_some()
            && member.time == rearmost,
    };
    members.iter().map(standing).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn member(time: Option<f64>, awaited: Option<f64>) -> Totals {
        Totals { time: time.map(SimTime), awaited: awaited.map(SimTime), ..Totals::default() }
    }

    #[test]
    fn the_one_still_computing_blocks_those_who_wait() {
        let members = [
            member(Some(5.0), None),
            member(Some(5.0), Some(6.0)),
            member(Some(9.0), None),
            member(None, None),
        ];
        let seen: Vec<_> = standings(&members)
            .iter()
            .map(|it| (it.lead.map(|lead| lead.0), it.blocking))
            .collect();
        assert_eq!(
            seen,
            [(Some(0.0), true), (Some(0.0), false), (Some(4.0), false), (None, false)]
        );
    }

    #[test]
    fn nobody_blocks_while_nobody_waits() {
        let members = [member(Some(5.0), None), member(Some(9.0), None)];
        assert!(standings(&members).iter().all(|it| !it.blocking));
    }
}
