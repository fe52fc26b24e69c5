//! Reading FED files, and looking names up in them.

use paceline_hla::{ExceptionKind, Service, Value};
use paceline_rti::protocol::Call;
use paceline_rti::{Fom, fed};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const FARM: &str = ";; Café farm
(FED
  (Federation Farm) (FEDversion v1.3)
  (spaces (space Field (dimension North) (dimension East)))
  (objects
    (class ObjectRoot
      (attribute privilegeToDelete reliable timestamp)
      (class Animal
        (attribute Weight reliable timestamp Field) ; kilograms
        (class Goat (attribute Horns best_effort receive))
        (class Young))
      (class Plant (class Young) (class Animal))))
  (interactions
    (class InteractionRoot reliable receive
      (class Feed reliable timestamp (parameter Amount)))))
";

fn farm() -> Fom {
    fed::read(FARM.as_bytes()).unwrap()
}

fn ask(fom: &Fom, service: Service, arguments: &[Value]) -> Result<Value, ExceptionKind> {
    let answer = fom.look_up(&Call { service, arguments: arguments.to_vec() });
    answer.map(Option::unwrap).map_err(|exception| exception.kind)
}

fn class_path(fom: &Fom, name: &str) -> Result<Value, ExceptionKind> {
    let handle = ask(fom, Service::GetObjectClassHandle, &[Value::text(name)])?;
    ask(fom, Service::GetObjectClassName, &[handle])
}

#[test]
fn every_way_of_saving_a_file_reads_the_same() {
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{FEFF}{FARM}");
    let variants: [Vec<u8>; 9] = [
        marked.clone().into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(FARM, u16::to_le_bytes),
        FARM.chars().map(|letter| letter as u8).collect(),
        (FARM.replace('\n', "\r\n") + "\x1A").into(),
        FARM.replace('\n', "\r").into(),
        FARM.replace(' ', "\t").into(),
        FARM.replace("class", "CLASS")
            .replace("reliable", "HLAreliable")
            .replace("Goat", "\"Goat\"")
            .into(),
    ];
    for (index, variant) in variants.iter().enumerate() {
        assert_eq!(fed::read(variant), Ok(farm()), "variant {index}");
    }
}

#[test]
fn missing_sections_and_roots_are_supplied() {
    assert_eq!(
        class_path(&fed::read(b"(FED)").unwrap(), "objectroot"),
        Ok(Value::text("ObjectRoot"))
    );
    let fom = fed::read(b"(FED (objects (class Hen) (class Fox)))").unwrap();
    assert_eq!(class_path(&fom, "Fox"), Ok(Value::text("ObjectRoot.Fox")));
    let privilege = [Value::text("privilegeToDelete"), Value::Number(3)];
    assert_eq!(ask(&fom, Service::GetAttributeHandle, &privilege), Ok(Value::Number(1)));
}

#[test]
fn a_class_is_found_in_any_case_with_or_without_its_ancestors() {
    for name in ["ObjectRoot.Animal.Goat", "animal.GOAT", "goat"] {
        assert_eq!(class_path(&farm(), name), Ok(Value::text("ObjectRoot.Animal.Goat")));
    }
    assert_eq!(class_path(&farm(), "Animal"), Ok(Value::text("ObjectRoot.Animal")));
    for name in ["Young", "Plant.Goat", "", "Goat."] {
        assert_eq!(class_path(&farm(), name), Err(ExceptionKind::NameNotFound), "{name}");
    }
}

#[test]
fn an_inherited_attribute_keeps_its_handle_and_its_space() {
    let animal = Value::Number(2);
    let goat = Value::Number(3);
    let weight = Value::text("WEIGHT");
    let handle = ask(&farm(), Service::GetAttributeHandle, &[weight.clone(), animal]).unwrap();
    assert_eq!(
        ask(&farm(), Service::GetAttributeHandle, &[weight, goat.clone()]),
        Ok(handle.clone())
    );
    let space = ask(&farm(), Service::GetAttributeRoutingSpaceHandle, &[handle, goat]).unwrap();
    assert_eq!(ask(&farm(), Service::GetRoutingSpaceName, &[space]), Ok(Value::text("Field")));
}

#[test]
fn an_error_names_its_line_and_its_cause() {
    for (from, to, line, cause) in [
        ("best_effort", "sometimes", 10, "found \"sometimes\""),
        ("Horns best_effort receive", "Horns", 10, "must be followed by reliable"),
        ("(attribute Weight", "(atribute Weight", 9, "found (atribute"),
        ("timestamp Field", "timestamp Meadow", 9, "routing space"),
        ("(class Young))", "(class goat))", 11, "declared on line 10"),
        ("(objects", "((objects", 5, "keyword"),
        ("timestamp Field)", "timestamp Field", 2, "never closed"),
        ("(class Animal))))", "(class Animal)))))", 13, "on line 12"),
        ("Feed", "\"Feed", 15, "quotation mark"),
        ("(FED\n", "<?xml", 2, "XML"),
    ] {
        for end in ["\n", "\r\n"] {
            let text = FARM.replacen(from, to, 1).replace('\n', end);
            let error = fed::read(text.as_bytes()).unwrap_err();
            assert!(error.line == line && error.problem.contains(cause), "{to}: {error}");
        }
    }
}

#[test]
fn a_name_in_a_legacy_code_page_is_refused_and_not_guessed() {
    let error = fed::read(b"(FED\n(objects (class Ch\xE8vre)))").unwrap_err();
    assert_eq!(
        error.to_string(),
        "line 2: a name here is not Unicode text; save the file as UTF-8"
    );
}

#[test]
fn size_and_depth_are_limited() {
    let problem = |text: String| fed::read(text.as_bytes()).unwrap_err().problem;
    assert!(problem(" ".repeat(fed::MAX_SIZE + 1)).contains("limit of 8 MiB"));
    assert!(problem("(class a ".repeat(100_000)).contains("nested more than 64"));
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(13),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_damaged_file_is_read_or_blamed_on_one_of_its_lines(
        start in 0..FARM.len(),
        length in 0..12usize,
        bytes in prop::collection::vec(any::<u8>(), 0..4),
    ) {
        let mut file = FARM.as_bytes().to_vec();
        file.splice(start..FARM.len().min(start + length), bytes);
        if let Err(error) = fed::read(&file) {
            prop_assert!((1..=FARM.lines().count() + 4).contains(&error.line));
        }
    }
}
