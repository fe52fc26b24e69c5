//! Each check, on made-up sources that it must refuse and others that it must accept.

use std::fs;
use std::path::Path;

use paceline_layers::{
    Crate, Cycle, crates, cycles, floor_violations, layer_violations, mentions_outside,
    string_errors,
};
use tempfile::TempDir;

fn tree(files: &[(impl AsRef<Path>, impl AsRef<str>)]) -> TempDir {
    let root = TempDir::new().unwrap();
    for (file, text) in files {
        let file = root.path().join(file);
        fs::create_dir_all(file.parent().unwrap()).unwrap();
        fs::write(file, text.as_ref()).unwrap();
    }
    root
}

fn library(text: &str) -> Crate {
    crates(tree(&[("src/lib.rs", text)]).path()).unwrap().remove(0)
}

fn members_of_cycles(text: &str) -> Vec<String> {
    cycles(&library(text)).iter().map(|cycle| cycle.members.join(" ")).collect()
}

/// The violations of a workspace in which `from` has `to` in this table of its manifest.
fn floors(from: &str, table: &str, to: &str) -> Vec<String> {
    let root = tree(&[
        ("Cargo.toml".to_owned(), format!("workspace.members = ['{from}', '{to}']")),
        (format!("{from}/Cargo.toml"), format!("package.name = 'from'\n[{table}]\nto = '1'")),
        (format!("{to}/Cargo.toml"), "package.name = 'to'".to_owned()),
    ]);
    floor_violations(root.path()).unwrap()
}

#[test]
fn a_dependency_may_run_down_or_along_a_floor() {
    for (from, to) in [
        ("shim", "migration/link"),
        ("controller/cli", "controller/daemon"),
        ("migration/link", "hla/api"),
        ("migration/checkpoint", "common/wire"),
        ("monitor", "common/wire"),
    ] {
        assert_eq!(floors(from, "dependencies", to), [""; 0]);
    }
    assert_eq!(floors("controller/cli", "dev-dependencies", "tests"), [""; 0]);
}

#[test]
fn a_dependency_may_not_run_up_or_between_shim_and_controller() {
    for (from, table, to) in [
        ("shim", "dependencies", "controller/decide"),
        ("controller/cli", "build-dependencies", "shim"),
        ("migration/agent", "dev-dependencies", "controller/daemon"),
        ("hla/api", "target.'cfg(unix)'.dependencies", "migration/link"),
        ("monitor", "dependencies", "hla/api"),
        ("controller/cli", "dependencies", "tests"),
        ("migration/checkpoint", "dependencies", "hla/api"),
        ("migration/checkpoint", "dependencies", "migration/link"),
    ] {
        let found = floors(from, table, to);
        let expected = format!("{from}/Cargo.toml: imports to");
        assert!(found.len() == 1 && found[0].starts_with(&expected), "{from}, {to}: {found:?}");
    }
}

#[test]
fn a_cycle_is_reported_with_its_files_and_imports() {
    let root = tree(&[
        ("src/lib.rs", "mod outer;"),
        ("src/outer/mod.rs", "mod a; mod b; mod c; mod bystander;"),
        ("src/outer/a.rs", "mod inner; pub struct A;"),
        ("src/outer/a/inner.rs", "\nuse crate::outer::b::B;"),
        ("src/outer/b.rs", "pub struct B(super::c::C);"),
        ("src/outer/c.rs", "use super::a::A; pub struct C;"),
        ("src/outer/bystander.rs", "use super::a::A;"),
    ]);
    let found = cycles(&crates(root.path()).unwrap()[0]);
    assert_eq!(
        found.iter().map(Cycle::to_string).collect::<Vec<_>>(),
        ["a cycle in src/outer, among a, b, c:
    a -> b: src/outer/a/inner.rs:2: `crate::outer::b::B`
    b -> c: src/outer/b.rs:1: `super::c::C`
    c -> a: src/outer/c.rs:1: `super::a::A`"]
    );
}

/// A crate in which `b` imports `a`, and `a` has this code.
fn with_way_back(code: &str) -> String {
    format!(
        "pub use b::{{B as Exported, f}};
         mod a {{ pub struct A; {code} }}
         #[macro_use] mod b {{ use crate::a::A; pub struct B; pub fn f() {{}} macro_rules! m {{ () => {{}} }} }}"
    )
}

#[test]
fn every_way_to_write_an_import_counts() {
    for code in [
        "use crate::b::B;",
        "use super::b::B as Other;",
        "use self::super::b;",
        "use crate::{a, b::{self, B}};",
        "use crate::b::*;",
        "pub use crate::b::B;",
        "use crate::Exported;",
        "use super::*; fn g() { f() }",
        "use super::*; fn g() { b::f() }",
        "fn g() { use crate::b::f; }",
        "fn g() { crate::b::f() }",
        "fn g() -> Vec<crate::b::B> {}",
        "impl crate::b::B {}",
        "fn g() { println!(\"{:?}\", [crate::b::f()]) }",
        "fn g() { m!() }",
        "macro_rules! n { () => { $crate::b::f() } }",
        "macro_rules! n { () => { use $crate::{b::{f}}; } }",
        "#[arg(value_parser = crate::b::f)] struct S;",
    ] {
        assert_eq!(members_of_cycles(&with_way_back(code)), ["a b"], "{code}");
    }
}

#[test]
fn tests_comments_variables_and_other_crates_do_not_count() {
    for code in [
        "#[cfg(test)] mod tests { use crate::b::B; }",
        "#[cfg(test)] use crate::b::B;",
        "/// See [`crate::b::B`].\nconst S: &str = \"crate::b::B\";",
        "use super::*; fn g(f: u8) -> u8 { f }",
        "use other::b; fn g() { b::f() }",
        "pub(in crate::b) struct S;",
    ] {
        assert_eq!(members_of_cycles(&with_way_back(code)), [""; 0], "{code}");
    }
}

#[test]
fn a_parent_may_pass_on_the_names_of_a_child_that_uses_it_but_may_not_use_them() {
    let source = |code: &str| {
        format!("struct Shared; mod child {{ use super::Shared; pub fn f() {{}} }} {code}")
    };
    assert_eq!(members_of_cycles(&source("pub use child::f;")), [""; 0]);
    for code in ["fn g() { child::f() }", "use self::child::f;", "pub use child::f; fn g() { f() }"]
    {
        assert_eq!(members_of_cycles(&source(code)), ["child self"], "{code}");
    }
}

#[test]
fn an_import_may_run_down_the_layers_but_not_up() {
    let source = library("mod low { pub fn f() {} }\nmod high { use crate::low::f; }");
    assert_eq!(layer_violations(&source, &["low", "high"]), [""; 0]);
    assert_eq!(
        layer_violations(&source, &["high", "low"]),
        ["src/lib.rs:2: `crate::low::f` runs up from high to low"]
    );
    assert_eq!(layer_violations(&source, &["low"]), ["src/lib.rs: high is in no layer"]);
}

#[test]
fn only_its_owner_may_name_a_crate() {
    let source = library(
        "mod adapter { mod inner { use hla::Service; } }
         mod other { fn f() { dbg!(hla::TABLE); } }",
    );
    assert_eq!(
        mentions_outside(&source, "adapter", "hla"),
        ["src/lib.rs:2: `hla::TABLE` is outside adapter"]
    );
}

#[test]
fn text_as_an_error_type_is_found_and_text_as_a_value_is_not() {
    let found = |code: &str| string_errors(tree(&[("a.rs", code)]).path()).unwrap();
    for code in [
        "fn f() -> Result<(), String> {}",
        "fn f() -> Result<HashMap<u8, u8>, &'static str> {}",
        "fn f() -> Result<\nBox<dyn Fn() -> u8>,\nstd::string::String,\n> {}",
        "fn f() { read::<Option<Result<u8, String>>>() }",
        "fn f() { assert!(Result::<u8, String>::Ok(1).is_ok()) }",
    ] {
        let found = found(code);
        assert!(found.len() == 1 && found[0].function.as_deref() == Some("f"), "{code}: {found:?}");
    }
    let in_a_trait = found("fn f() {}\nimpl FromStr for S { type Err = String; }");
    assert_eq!(in_a_trait[0].to_string(), "a.rs:2: the error type is a string");
    assert_eq!(in_a_trait[0].function, None);
    for code in [
        "fn f() -> Result<String> {}",
        "fn f() -> Result<String, Error> {}",
        "fn f() -> Result<HashMap<u8, String>> {}",
        "fn f() -> Result<(u8, String)> {} // Result<(), String>",
    ] {
        assert!(found(code).is_empty(), "{code}");
    }
}
