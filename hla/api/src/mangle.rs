//! The linker's names for services, by the Itanium C++ ABI.

use crate::{Abi, Kind, Service};

impl Service {
    /// The symbols that an RTI exports for it. A constructor or destructor has two: the first
    /// for a whole object, the second for a base class.
    pub fn symbols(self, abi: Abi) -> Vec<String> {
        let names: Vec<String> = match self {
            Self::Construct => vec!["C1".to_owned(), "C2".to_owned()],
            Self::Destruct => vec!["D1".to_owned(), "D2".to_owned()],
            _ => vec![counted(self.row().name)],
        };
        let params: String = parameters(self.row().params, abi);
        names.iter().map(|name| format!("_ZN3RTI13RTIambassador{name}E{params}")).collect()
    }
}

fn counted(name: &str) -> String {
    format!("{}{name}", name.len())
}

fn parameters(kinds: &[Kind], abi: Abi) -> String {
    if kinds.is_empty() {
        return "v".to_owned();
    }
    let mut mangler = Mangler { abi, seen: vec!["RTI::RTIambassador"] };
    kinds.iter().map(|kind| mangler.mangle(kind.spelling())).collect()
}

struct Mangler {
    abi: Abi,
    /// The types written so far, which are written again by number. `S_` is `RTI` itself.
    seen: Vec<&'static str>,
}

impl Mangler {
    fn mangle(&mut self, spelling: &'static str) -> String {
        if let Some(code) = self.builtin(spelling) {
            return code.to_owned();
        }
        if let Some(index) = self.seen.iter().position(|seen| *seen == spelling) {
            let digit = char::from_digit(index as u32, 36).expect("no row has 36 types");
            return format!("S{}_", digit.to_ascii_uppercase());
        }
        let mangled: String = if let Some(inner) = spelling.strip_suffix('*') {
            format!("P{}", self.mangle(inner))
        } else if let Some(inner) = spelling.strip_suffix('&') {
            format!("R{}", self.mangle(inner))
        } else if let Some(inner) = spelling.strip_prefix("const ") {
            format!("K{}", self.mangle(inner))
        } else {
            format!("NS_{}E", counted(spelling.trim_start_matches("RTI::")))
        };
        self.seen.push(spelling);
        mangled
    }

    fn builtin(&self, spelling: &str) -> Option<&'static str> {
        Some(match (spelling, self.abi) {
            ("char", _) => "c",
            ("RTI::TickTime", _) => "d",
            ("RTI::ULong", Abi::Wide) => "m",
            ("RTI::ULong", Abi::Narrow) => "j",
            ("RTI::Long", Abi::Wide) => "l",
            ("RTI::Long", Abi::Narrow) => "i",
            _ => return None,
        })
    }
}
