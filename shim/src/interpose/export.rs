//! Gives one of our functions the name of one of the C library's.

/// Each is a naked jump, so that the optimiser sees no definition at odds with the standard
/// library's declaration of the same name.
macro_rules! export {
    ($($name:ident => $hook:path),*) => {$(
        #[unsafe(naked)]
        #[unsafe(no_mangle)]
        extern "C" fn $name() {
            std::arch::naked_asm!("jmp {}", sym $hook)
        }
    )*};
}

pub(crate) use export;
