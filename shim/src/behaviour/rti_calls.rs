//! Takes the federate's calls of the RTI from an adapter, in terms that belong to no one API.

use super::caller::InRtiCall;
use super::time;

/// What a call of the RTI has meant for the federate's steps.
pub enum RtiCall {
    /// It has asked for its time to advance.
    Advance,
    /// It has let the RTI deliver callbacks, and an advance is still pending or not.
    Tick {
        advancing: bool,
    },
    Other,
}

/// Makes a call of the RTI. If it is an outermost one and returns, `kind` is then asked what it was.
#[inline]
pub fn during<T>(call: impl FnOnce() -> T, kind: impl FnOnce() -> RtiCall) -> T {
    let inside = InRtiCall::enter();
    let result = call();
    if inside.is_outermost() {
        match kind() {
            RtiCall::Advance => time::note_advance(),
            RtiCall::Tick { advancing } => time::note_tick(advancing),
            RtiCall::Other => {}
        }
    }
    result
}
