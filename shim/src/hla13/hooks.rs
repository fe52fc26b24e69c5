//! The exported functions that stand in for the RTI's services, made from the table.

use paceline_hla::entry_point;

use super::services;
use super::symbols::SYMBOLS;

macro_rules! hook {
    ($name:ident, $index:literal, $symbol:literal) => {
        entry_point! {
            #[unsafe(export_name = $symbol)]
            fn $name(frame) {
                // SAFETY: the symbol's name fixes what its caller passes.
                unsafe { services::enter(&SYMBOLS[$index], frame) }
            }
        }
    };
}

include!(concat!(env!("OUT_DIR"), "/hooks.rs"));
