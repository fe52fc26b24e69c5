//! Writes a hook for each symbol that the table names in either ABI, and compiles the shim's C++.

use std::fmt::Write;
use std::path::PathBuf;

use paceline_hla::{Abi, Service};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=src/interpose/catch.cc");
    cc::Build::new()
        .cpp(true)
        .std("c++14")
        .flag("-fvisibility=hidden")
        .warnings_into_errors(true)
        .file("src/interpose/catch.cc")
        .compile("paceline_catch");

    let mut symbols: Vec<(Service, String)> = Vec::new();
    let mut by_service = String::new();
    for service in Service::ALL {
        let firsts: [usize; 2] = Abi::ALL.map(|abi| {
            let indices: Vec<usize> = service
                .symbols(abi)
                .into_iter()
                .map(|symbol| {
                    let known: Option<usize> =
                        symbols.iter().position(|(_, known)| *known == symbol);
                    known.unwrap_or_else(|| {
                        symbols.push((*service, symbol));
                        symbols.len() - 1
                    })
                })
                .collect();
            indices[0]
        });
        write!(by_service, "{firsts:?},")?;
    }

    let mut code = format!("const BY_SERVICE: &[[usize; 2]] = &[{by_service}];\n");
    writeln!(code, "pub static SYMBOLS: [Symbol; {}] = [", symbols.len())?;
    for (service, symbol) in &symbols {
        writeln!(code, "Symbol::new(Service::{service:?}, c{symbol:?}),")?;
    }
    writeln!(code, "];")?;
    let mut hooks = String::new();
    for (index, (_, symbol)) in symbols.iter().enumerate() {
        writeln!(hooks, "hook!(hook_{index}, {index}, {symbol:?});")?;
    }
    let out: PathBuf = std::env::var_os("OUT_DIR").ok_or("cargo sets OUT_DIR")?.into();
    println!("cargo::rerun-if-changed=build.rs");
    std::fs::write(out.join("symbols.rs"), code)?;
    Ok(std::fs::write(out.join("hooks.rs"), hooks)?)
}
