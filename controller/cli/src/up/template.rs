//! The `{placeholders}` in a manifest's text.

use std::collections::BTreeMap;

use paceline_text::suggest;

/// What each placeholder stands for. `{env.NAME}` is a variable of our own environment.
pub type Values = BTreeMap<&'static str, String>;

/// Braces that are none of ours, as in JSON or a shell's `${NAME}`, stay as they are.
pub fn fill(text: &str, values: &Values) -> Result<String, String> {
    let mut parts = text.split('{');
    let mut filled = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let inside = part.split_once('}').filter(|_| !filled.ends_with('$'));
        match inside.map(|(name, rest)| Ok::<_, String>(value(name, values)?.zip(Some(rest)))) {
            Some(Ok(Some((value, rest)))) => filled.extend([&value, rest]),
            Some(Err(problem)) => return Err(problem),
            _ => filled.extend(["{", part]),
        }
    }
    Ok(filled)
}

fn value(name: &str, values: &Values) -> Result<Option<String>, String> {
    if let Some(variable) = name.strip_prefix("env.") {
        let found =
            std::env::var(variable).map_err(|_| format!("set the variable {variable} first"));
        return found.map(Some);
    }
    let is_word: bool = name.chars().all(|letter| letter.is_ascii_alphabetic());
    match (values.get(name), suggest(name, values.keys().copied()).filter(|_| is_word)) {
        (None, Some(meant)) => Err(format!("unknown `{{{name}}}`; did you mean `{{{meant}}}`?")),
        (value, _) => Ok(value.cloned()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn placeholders_are_filled_and_other_braces_left() {
        let values = Values::from([("index", "3".to_owned())]);
        let text = r#"a{index}{index} ${index} {"index": {index}} {x} {"#;
        assert_eq!(fill(text, &values).unwrap(), r#"a33 ${index} {"index": 3} {x} {"#);
        assert_eq!(fill("{env.CARGO_PKG_NAME}", &values).unwrap(), "paceline");
        assert!(fill("{indx}", &values).unwrap_err().contains("did you mean `{index}`"));
        assert!(fill("{env.NOT_SET}", &values).unwrap_err().contains("NOT_SET"));
    }
}
