//! Catching and throwing C++ exceptions, through `unwind.cc`.

use std::ffi::{CStr, CString, c_char, c_void};

use crate::{Exception, ExceptionKind, Thrown};

type Body = unsafe extern "C-unwind" fn(*mut c_void);
type Caught = unsafe extern "C" fn(*mut c_void, bool, *const c_char, u32, *const c_char) -> bool;

unsafe extern "C-unwind" {
    fn paceline_try(body: Body, caught: Caught, context: *mut c_void);
    fn paceline_throw(kind: u32, serial: u32, reason: *const c_char) -> !;
    fn paceline_throw_other(description: *const c_char) -> !;
}

/// Runs `body`, and stops any C++ exception that it throws.
pub fn catch<T>(body: impl FnOnce() -> T) -> Result<T, Thrown> {
    let mut caught: Option<Thrown> = None;
    let result: Option<T> = attempt(body, |thrown| {
        caught = Some(thrown);
        false
    });
    result.ok_or_else(|| caught.expect("a body that did not return has thrown"))
}

/// Runs `body`. A C++ exception that it throws is shown to `witness` and goes on untouched.
pub fn observe<T>(body: impl FnOnce() -> T, mut witness: impl FnMut(Thrown)) -> T {
    let result: Option<T> = attempt(body, |thrown| {
        witness(thrown);
        true
    });
    result.expect("an exception was thrown again")
}

/// Throws into the C++ code that called us.
pub fn throw(thrown: impl Into<Thrown>) -> ! {
    match thrown.into() {
        Thrown::Hla(Exception { kind, serial, reason }) => {
            let reason: CString = c_string(&reason);
            // SAFETY: both sides number the kinds from one list, and the reason is copied.
            unsafe { paceline_throw(kind as u32, serial, reason.as_ptr()) }
        }
        Thrown::Other(description) => {
            let description: CString = c_string(description.as_bytes());
            // SAFETY: the description is copied.
            unsafe { paceline_throw_other(description.as_ptr()) }
        }
    }
}

/// `bytes` as far as its first NUL, which is all that C would see of it.
pub(super) fn c_string(bytes: &[u8]) -> CString {
    let text: &[u8] = bytes.split(|byte| *byte == 0).next().unwrap_or_default();
    CString::new(text).unwrap_or_default()
}

struct Attempt<B, H, T> {
    body: Option<B>,
    handler: H,
    result: Option<T>,
}

/// Runs `body`; `handler` is given what it throws, and says whether that goes on unwinding.
fn attempt<B: FnOnce() -> T, H: FnMut(Thrown) -> bool, T>(body: B, handler: H) -> Option<T> {
    unsafe extern "C-unwind" fn run<B: FnOnce() -> T, H, T>(context: *mut c_void) {
        // SAFETY: the context is the `Attempt` below, which nothing else uses meanwhile.
        let attempt: &mut Attempt<B, H, T> = unsafe { &mut *context.cast() };
        attempt.result = attempt.body.take().map(|body| body());
    }

    unsafe extern "C" fn handle<B, H: FnMut(Thrown) -> bool, T>(
        context: *mut c_void,
        hla: bool,
        class: *const c_char,
        serial: u32,
        reason: *const c_char,
    ) -> bool {
        // SAFETY: as in `run`; the strings belong to the exception that is being handled.
        let (attempt, class, reason): (&mut Attempt<B, H, T>, &CStr, &CStr) = unsafe {
            let reason: &CStr = if reason.is_null() { c"" } else { CStr::from_ptr(reason) };
            (&mut *context.cast(), CStr::from_ptr(class), reason)
        };
        (attempt.handler)(describe(hla, &class.to_string_lossy(), serial, reason))
    }

    let mut attempt: Attempt<B, H, T> = Attempt { body: Some(body), handler, result: None };
    // SAFETY: both functions are instantiated for the type that the context points to.
    unsafe { paceline_try(run::<B, H, T>, handle::<B, H, T>, (&raw mut attempt).cast()) };
    attempt.result
}

/// `class` is mangled, as in `N3RTI14ObjectNotKnownE`.
fn describe(hla: bool, class: &str, serial: u32, reason: &CStr) -> Thrown {
    if !hla {
        return Thrown::Other(format!("{class}: {}", reason.to_string_lossy()));
    }
    let name: Option<&str> = class
        .strip_prefix("N3RTI")
        .and_then(|rest| rest.trim_start_matches(char::is_numeric).strip_suffix('E'));
    let kind = ExceptionKind::ALL
        .iter()
        .copied()
        .find(|kind| Some(kind.name()) == name)
        .unwrap_or(ExceptionKind::RTIinternalError);
    Thrown::Hla(Exception { serial, ..kind.because(reason.to_bytes()) })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_exception_is_caught_as_it_was_thrown() {
        for kind in ExceptionKind::ALL {
            let exception = Exception { serial: 7, ..kind.because("why") };
            assert_eq!(catch(|| throw(exception.clone())), Err::<(), _>(exception.into()));
        }
    }

    #[test]
    fn an_observed_exception_goes_on() {
        let mut seen = None;
        let thrown =
            catch(|| observe::<()>(|| throw(Thrown::Other("odd".into())), |it| seen = Some(it)));
        assert!(seen.as_ref().unwrap().to_string().ends_with(": odd"));
        assert_eq!(thrown.err(), seen);
    }

    #[test]
    fn a_panic_is_not_mistaken_for_an_exception() {
        assert!(std::panic::catch_unwind(|| catch(|| panic!("on purpose"))).is_err());
    }
}
