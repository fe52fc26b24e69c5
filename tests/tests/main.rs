//! Whole federations, run as users run them: real processes, a real `LD_PRELOAD`, real sockets.

mod embedded_rti;

use paceline_testbed::{Stage, Workshop};

const WORKSHOP: Workshop = Workshop(env!("CARGO_TARGET_TMPDIR"));

fn stage() -> Stage {
    Stage::new(env!("CARGO_BIN_EXE_paceline")).unwrap()
}
