//! Compiles the C++ that throws and catches, with a class for each exception in the table.

use std::path::PathBuf;

macro_rules! exceptions {
    ($($name:ident,)*) => {
        const EXCEPTIONS: &[&str] = &[$(stringify!($name),)*];
    };
}

include!("src/exception/names.rs");

fn main() -> std::io::Result<()> {
    println!("cargo::rerun-if-changed=src/cxx/unwind.cc");
    let out: PathBuf = std::env::var_os("OUT_DIR").expect("cargo sets OUT_DIR").into();
    let list: String = EXCEPTIONS.iter().map(|name| format!("EXCEPTION({name})\n")).collect();
    std::fs::write(out.join("exceptions.inc"), list)?;
    cc::Build::new()
        .cpp(true)
        .std("c++14")
        .flag("-fvisibility=hidden")
        .warnings_into_errors(true)
        .include(out)
        .file("src/cxx/unwind.cc")
        .compile("paceline_unwind");
    Ok(())
}
