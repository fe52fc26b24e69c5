//! Compiles the C++ side of the embedded RTI and installs it, for the build script of `paceline`.

#![forbid(unsafe_code)]

mod table;

use std::borrow::Cow;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::{env, fs, io};

pub use paceline_hla::Abi;
use tempfile::TempDir;

macro_rules! embed {
    ($folder:literal: $($name:literal)*) => {
        &[$(($name, include_str!(concat!("../../", $folder, "/", $name)))),*]
    };
}

const HEADERS: &[(&str, &str)] = embed!("include":
    "RTI.hh" "NullFederateAmbassador.hh" "fedtime.hh"
    "rti_callbacks.hh" "rti_exceptions.hh" "rti_services.hh" "rti_values.hh"
);
const SOURCES: &[(&str, &str)] =
    embed!("cxx": "ambassador.cc" "exception.cc" "fedtime.cc" "sets.cc");

const CLIENT: &str = "libpaceline_rti_client.so";

/// Fills `prefix` with `include/*.hh` and `lib/*.so` for one ABI. The result may be moved.
///
/// `client_library` is the built `paceline-rti-client`. The compiler is `$CXX`, or `c++`.
pub fn install(abi: Abi, client_library: &Path, prefix: &Path) -> io::Result<()> {
    let prefix: PathBuf = std::path::absolute(prefix)?;
    let include: PathBuf = prefix.join("include");
    let lib: PathBuf = prefix.join("lib");
    fs::create_dir_all(&include)?;
    fs::create_dir_all(&lib)?;
    for (name, text) in HEADERS {
        fs::write(include.join(name), header(abi, name, text))?;
    }
    fs::copy(client_library, lib.join(CLIENT)).map_err(|error| {
        io::Error::new(error.kind(), format!("cannot copy {}: {error}", client_library.display()))
    })?;

    let work: TempDir = tempfile::tempdir()?;
    for (name, text) in SOURCES {
        fs::write(work.path().join(name), text)?;
    }
    fs::write(work.path().join("table.inc"), table::source())?;
    run(compiler(work.path())
        .args(["-std=c++14", "-O2", "-fPIC", "-Wall", "-Wextra", "-Werror", "-c"])
        .args(["-DPACELINE_RTI_BUILD", "-fvisibility=hidden", "-I"])
        .arg(&include)
        .args(SOURCES.iter().map(|(name, _)| name)))?;

    let link = |name: &str, inputs: &[&str]| {
        run(compiler(work.path())
            .args(["-shared", "-Wl,-z,defs", "-Wl,-rpath,$ORIGIN", &format!("-Wl,-soname,{name}")])
            .args([Path::new("-L"), &lib, Path::new("-o"), &lib.join(name)])
            .arg("exception.o")
            .args(inputs))
    };
    link("libFedTime.so", &["fedtime.o"])?;
    link("libRTI-NG.so", &["ambassador.o", "sets.o", "-lFedTime", &format!("-l:{CLIENT}")])
}

/// A header as it is installed, which chooses its ABI without a flag from the user.
fn header(abi: Abi, name: &str, text: &str) -> String {
    match (abi, name) {
        (Abi::Narrow, "RTI.hh") => {
            format!("#ifndef PACELINE_RTI_NARROW\n#define PACELINE_RTI_NARROW\n#endif\n\n{text}")
        }
        _ => text.to_owned(),
    }
}

/// The C++ compiler, to be run in `folder`.
///
/// `$CXX` may hold a wrapper or flags as well as the compiler, as in `ccache g++`.
pub fn compiler(folder: &Path) -> Command {
    let line: String = env::var("CXX").unwrap_or_default();
    let mut words = line.split_whitespace();
    let mut command = Command::new(words.next().unwrap_or("c++"));
    command.args(words).current_dir(folder);
    command
}

fn run(command: &mut Command) -> io::Result<()> {
    let program: OsString = command.get_program().to_owned();
    let output: Output = command.output().map_err(|error| {
        let advice: &str = "install a C++ compiler, or name one in CXX";
        io::Error::new(error.kind(), format!("cannot run {}: {error}; {advice}", program.display()))
    })?;
    if output.status.success() {
        return Ok(());
    }
    let complaint: Cow<str> = String::from_utf8_lossy(&output.stderr);
    Err(io::Error::other(format!("{command:?} failed:\n{complaint}")))
}
