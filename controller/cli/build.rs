//! Builds what `paceline` carries inside it: the shim, the embedded RTI and the demo's federates.
//!
//! `cargo install` installs nothing but the program, and stable Cargo cannot hand one package
//! another's library. So the libraries come from a Cargo of our own, in a folder that all profiles
//! share.

use std::fmt::Write;
use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use paceline_rti_build::Abi;

const SOURCES: [&str; 8] = [
    "Cargo.lock",
    "Cargo.toml",
    "common",
    "examples/federates",
    "hla",
    "migration",
    "monitor",
    "shim",
];
const EXAMPLES: [&str; 2] = ["vehicles", "game_servers"];

fn main() -> Result<()> {
    let variable = |name: &str| {
        std::env::var_os(name).map(PathBuf::from).with_context(|| format!("cargo sets {name}"))
    };
    let root: PathBuf = variable("CARGO_MANIFEST_DIR")?.join("../..").canonicalize()?;
    let out: PathBuf = variable("OUT_DIR")?;
    SOURCES
        .iter()
        .for_each(|source| println!("cargo::rerun-if-changed={}", root.join(source).display()));
    // From target/PROFILE/build/PACKAGE/out.
    let shared: PathBuf = out.ancestors().nth(4).unwrap_or(&out).join("carried");

    let mut cargo = Command::new(variable("CARGO")?);
    cargo.args([
        "build",
        "--locked",
        "--profile",
        "embedded",
        "-p",
        "paceline-shim",
        "-p",
        "paceline-rti-client",
        "--target-dir",
    ]);
    // Clippy's wrapper would make the libraries differ from one outer command to the next, and ring
    // is built again whenever the `OUT_DIR` that Cargo inherits has changed.
    cargo
        .arg(&shared)
        .current_dir(&root)
        .env_remove("RUSTC_WORKSPACE_WRAPPER")
        .env_remove("OUT_DIR")
        .env_remove("CARGO_BUILD_TARGET");
    run(&mut cargo)?;

    let client: PathBuf = shared.join("embedded/libpaceline_rti_client.so");
    let rti: PathBuf = shared.join("rti");
    let mut inputs: Vec<PathBuf> = vec![client.clone(), root.join("controller/cli/build.rs")];
    ["hla/rti", "examples/federates"]
        .iter()
        .try_for_each(|folder| list(&root.join(folder), &mut inputs))?;
    let stamp: PathBuf = shared.join("rti.stamp");
    let wanted: String = digest(&inputs)?;
    if fs::read_to_string(&stamp).ok().as_ref() != Some(&wanted) {
        let _ = (fs::remove_file(&stamp), fs::remove_dir_all(&rti));
        compile_cxx(&root, &client, &rti)?;
        fs::write(stamp, wanted)?;
    }

    let mut files: Vec<PathBuf> = Vec::new();
    list(&rti, &mut files)?;
    let mut named: Vec<(&Path, PathBuf)> =
        vec![(Path::new("libpaceline_shim.so"), shared.join("embedded/libpaceline_shim.so"))];
    for file in &files {
        named.push((file.strip_prefix(&shared)?, file.clone()));
    }
    let mut code = String::from("pub const FILES: &[(&str, &[u8])] = &[\n");
    for (name, file) in &named {
        writeln!(code, "({name:?}, include_bytes!({file:?})),")?;
    }
    writeln!(code, "];\nconst DIGEST: &str = {:?};", digest(named.iter().map(|(_, file)| file))?)?;
    Ok(fs::write(out.join("carried.rs"), code)?)
}

/// The RTI in both ABIs, and the examples beside the wide one.
fn compile_cxx(root: &Path, client: &Path, rti: &Path) -> Result<()> {
    in_parallel(Abi::ALL, |abi| {
        Ok(paceline_rti_build::install(abi, client, &rti.join(abi.name()))?)
    })?;
    let sources: PathBuf = root.join("examples/federates");
    let prefix: PathBuf = rti.join(Abi::Wide.name());
    fs::create_dir(prefix.join("bin"))?;
    fs::copy(sources.join("examples.fed"), prefix.join("bin/examples.fed"))?;
    in_parallel(EXAMPLES, |name| {
        run(paceline_rti_build::compiler(&prefix)
            .args([
                "-std=c++14",
                "-O2",
                "-s",
                "-Wall",
                "-Wextra",
                "-Werror",
                "-isystem",
                "include",
                "-o",
                &format!("bin/{name}"),
            ])
            .arg(sources.join(name).with_extension("cc"))
            .args(["-Llib", "-Wl,-rpath,$ORIGIN/../lib", "-lRTI-NG", "-lFedTime"]))
    })
}

fn in_parallel<T: Send, const N: usize>(
    items: [T; N],
    work: impl Fn(T) -> Result<()> + Sync,
) -> Result<()> {
    std::thread::scope(|scope| {
        let threads = items.map(|item| scope.spawn(|| work(item)));
        threads.into_iter().try_for_each(|thread| thread.join().expect("a build step panicked"))
    })
}

fn run(command: &mut Command) -> Result<()> {
    ensure!(
        command.status().with_context(|| format!("cannot run {command:?}"))?.success(),
        "{command:?} failed"
    );
    Ok(())
}

fn list(folder: &Path, files: &mut Vec<PathBuf>) -> Result<()> {
    let mut paths: Vec<PathBuf> =
        fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<Result<_>>()?;
    paths.sort();
    for path in paths {
        if path.is_dir() { list(&path, files)? } else { files.push(path) }
    }
    Ok(())
}

fn digest<'a>(files: impl IntoIterator<Item = &'a PathBuf>) -> Result<String> {
    let mut hasher = DefaultHasher::new();
    for file in files {
        fs::read(file)?.hash(&mut hasher);
    }
    Ok(format!("{:016x}", hasher.finish()))
}
