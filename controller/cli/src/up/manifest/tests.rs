//! Manifests that are right, wrong and damaged.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

const SAMPLE: &str = r#"
[environment]
PORT = 60400
[rti]
command = ["rtig", "-l", "127.0.0.1"]
port = 60400
[[federate]]
command = "bin/radar --id {index} 'of {members}'"
count = 2
host = "b"
[[federate]]
name = "log"
command = ["{examples}/logger", "{member}"]
environment = { PORT = "1" }
"#;

fn parse(text: &str) -> Result<Manifest, TomlError> {
    Manifest::parse(text, "/work".as_ref(), "/my examples".as_ref())
}

#[test]
fn each_copy_gets_its_own_numbers_and_label() {
    let federates = parse(SAMPLE).unwrap().federates;
    let shown = federates.iter().map(|Federate { program, migrate, .. }| {
        let Program { label, words, environment, .. } = program;
        format!("{label}: {} {} {}", words.join("|"), environment["PORT"], migrate.name())
    });
    assert_eq!(
        Vec::from_iter(shown),
        [
            "radar-0: bin/radar|--id|0|of 3 60400 auto",
            "radar-1: bin/radar|--id|1|of 3 60400 auto",
            "log: /my examples/logger|2 1 off"
        ]
    );
}

#[test]
fn each_copy_is_waited_for_by_its_own_text() {
    let manifest = parse("[[federate]]\ncommand = 'a'\ncount = 2\nready = 'a{index} joined'");
    assert_eq!(manifest.unwrap().federates[1].program.ready.as_deref(), Some("a1 joined"));
}

#[test]
fn a_mistake_is_named_with_its_line() {
    for (right, wrong, expected) in [
        ("count", "cuont", "line 9: unknown key `cuont`; did you mean `count`?"),
        ("count = 2", "count = 4000000000", "line 11: there are 4000000001 federates; give 1 to"),
        ("{index}", "{indx}", "line 8: unknown `{indx}`"),
        ("'of", "of", "line 8: a quote"),
        ("count = 2", "carrier = 'off'", "line 10: it gets to a `host` by moving"),
        ("count = 2", "carrier = 'bus'", "line 9: \"bus\" is not one of"),
        ("port = 60400", "embedded = true", "line 4: give the RTI a `command`"),
        ("\n", "version = 2\n", "line 1: this release reads version 1 only"),
        ("\n", "version = '2'\nnew = 1\n", "line 1: this release reads version 1 only"),
        ("\n", "version = 'one'\n", "line 1: `version` is the number of the file's format"),
    ] {
        let error = parse(&SAMPLE.replacen(right, wrong, 1)).unwrap_err().to_string();
        assert!(error.starts_with(expected), "{error}");
    }
}

#[test]
fn the_version_may_be_in_quotes() {
    assert_eq!(parse(&format!("version = \"1\"\n{SAMPLE}")).unwrap(), parse(SAMPLE).unwrap());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 2000, ..ProptestConfig::default() })]

    #[test]
    fn a_damaged_manifest_is_read_or_refused_with_a_line(
        at in 0..SAMPLE.len(), cut in 0..12usize, junk in "[\\[\\]{}'\"=\n0-9é\\\\ -]{0,4}"
    ) {
        let text = [&SAMPLE[..at], &junk, &SAMPLE[(at + cut).min(SAMPLE.len())..]].concat();
        match parse(&text) {
            Ok(manifest) => prop_assert!(manifest.federates.iter().all(|it| !it.program.words.is_empty())),
            Err(error) => prop_assert!(error.to_string().starts_with("line "), "{error}"),
        }
    }
}
