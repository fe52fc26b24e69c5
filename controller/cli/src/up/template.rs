//! The `{placeholders}` in a manifest's text.

use std::collections::BTreeMap;

use paceline_text::suggest;

/// What each placeholder stands for. `{env.NAME}` is a variable of our own environment.
pub type Values = BTreeMap<&'static str, String>;

#[derive(Debug, thiserror::Error)]
pub enum PlaceholderError {
    #[error("set the variable {0} first")]
    Unset(String),
    #[error("unknown `{{{name}}}`; did you mean `{{{meant}}}`?")]
    Mistyped { name: String, meant: &'static str },
}

/// Braces that are none of ours, as in JSON or a shell's `${NAME}`, stay as they are.
pub fn fill(text: &str, values: &Values) -> Result<String, PlaceholderError> {
    let mut parts = text.split('{');
    let mut filled = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let inside = part.split_once('}').filter(|_| !filled.ends_with('$'));
        if let Some((name, rest)) = inside
            && let Some(value) = value(name, values)?
        {
            filled.extend([&value, rest]);
        } else {
            filled.extend(["{", part]);
        }
    }
    Ok(filled)
}

fn value(name: &str, values: &Values) -> Result<Option<String>, PlaceholderError> {
    if let Some(variable) = name.strip_prefix("env.") {
        let found =
            std::env::var(variable).map_err(|_| PlaceholderError::Unset(variable.to_owned()));
        return found.map(Some);
    }
    let is_word: bool = name.chars().all(|letter| letter.is_ascii_alphabetic());
    match (values.get(name), suggest(name, values.keys().copied()).filter(|_| is_word)) {
        (None, Some(meant)) => Err(PlaceholderError::Mistyped { name: name.to_owned(), meant }),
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
        assert!(
            fill("{indx}", &values).unwrap_err().to_string().contains("did you mean `{index}`")
        );
        assert!(fill("{env.NOT_SET}", &values).unwrap_err().to_string().contains("NOT_SET"));
    }
}
