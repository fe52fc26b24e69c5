//! Finds errors that are only text: `Result<_, String>`, `Result<_, &str>` and `type Error = String`.

use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use proc_macro2::{TokenStream, TokenTree};

use crate::files;
use crate::paths::after_colons;

/// A place where text is used as an error type.
#[derive(Debug)]
pub struct StringError {
    /// Its file, from the workspace's root.
    pub file: PathBuf,
    /// Its line, from 1.
    pub line: usize,
    /// The function whose signature or body it is in.
    pub function: Option<String>,
}

impl fmt::Display for StringError {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}:{}: the error type is a string", self.file.display(), self.line)
    }
}

/// Those of every Rust file under `root`, tests and macros included.
pub fn string_errors(root: &Path) -> Result<Vec<StringError>> {
    let mut found = Vec::new();
    for file in files::rust_files(root)? {
        let tokens = files::read(root, &file)?
            .parse()
            .map_err(|error| anyhow!("cannot parse {}: {error}", file.display()))?;
        scan(&file, tokens, None, &mut found);
    }
    Ok(found)
}

fn scan(file: &Path, tokens: TokenStream, outer: Option<&str>, found: &mut Vec<StringError>) {
    let tokens: Vec<TokenTree> = tokens.into_iter().collect();
    let mut function: Option<String> = None;
    for (index, token) in tokens.iter().enumerate() {
        let after = &tokens[index + 1..];
        let error_type = match (token, after) {
            (TokenTree::Group(group), _) => {
                scan(file, group.stream(), function.as_deref().or(outer), found);
                if group.delimiter() == proc_macro2::Delimiter::Brace {
                    function = None;
                }
                None
            }
            (TokenTree::Ident(word), [TokenTree::Ident(name), ..]) if word == "fn" => {
                function = Some(name.to_string());
                None
            }
            (TokenTree::Ident(word), [TokenTree::Ident(name), _equals, rest @ ..])
                if word == "type" && (name == "Err" || name == "Error") =>
            {
                rest.split(|token| is_mark(token, ';')).next()
            }
            (TokenTree::Ident(word), _) if word == "Result" => second_argument(after),
            _ => None,
        };
        if error_type.is_some_and(is_text) {
            found.push(StringError {
                file: file.to_owned(),
                line: token.span().start().line,
                function: function.as_deref().or(outer).map(str::to_owned),
            });
        }
    }
}

fn is_mark(token: &TokenTree, mark: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == mark)
}

/// The `E` of the `<T, E>` or `::<T, E>` that these tokens begin with.
fn second_argument(tokens: &[TokenTree]) -> Option<&[TokenTree]> {
    let tokens = after_colons(tokens).unwrap_or(tokens);
    tokens.first().filter(|token| is_mark(token, '<'))?;
    let mut depth = 1;
    let mut start = None;
    for (index, token) in tokens.iter().enumerate().skip(1) {
        let is_arrow = is_mark(&tokens[index - 1], '-');
        if is_mark(token, '<') {
            depth += 1;
        } else if is_mark(token, '>') && !is_arrow {
            depth -= 1;
        }
        if depth == 0 || (depth == 1 && is_mark(token, ',')) {
            match start {
                None if depth == 1 => start = Some(index + 1),
                _ => return Some(&tokens[start?..index]),
            }
        }
    }
    None
}

fn is_text(tokens: &[TokenTree]) -> bool {
    matches!(tokens.last(), Some(TokenTree::Ident(name)) if name == "String" || name == "str")
}
