//! The syntax of a FED file: lists in parentheses, each a keyword, some words and more lists.

use super::error::Error;

const MAX_DEPTH: usize = 64;
const MAX_WORD: usize = 256;

#[derive(Clone, Copy, Debug)]
pub(super) struct Word<'a> {
    pub line: usize,
    pub text: &'a str,
}

#[derive(Debug)]
pub(super) struct List<'a> {
    pub keyword: Word<'a>,
    pub words: Vec<Word<'a>>,
    pub lists: Vec<List<'a>>,
}

impl Word<'_> {
    pub fn is(&self, text: &str) -> bool {
        self.text.eq_ignore_ascii_case(text)
    }

    pub fn error(&self, problem: impl Into<String>) -> Error {
        Error::at(self.line, problem)
    }
}

enum Token<'a> {
    Open,
    Close,
    Word(Word<'a>),
}

struct Tokens<'a> {
    rest: &'a str,
    line: usize,
}

/// The one list that a file holds.
pub(super) fn parse(text: &str) -> Result<List<'_>, Error> {
    let mut tokens = Tokens { rest: text, line: 1 };
    let list: List = match tokens.next()? {
        Some(Token::Open) => tokens.list(1)?,
        Some(Token::Word(word)) if word.text.starts_with('<') => {
            return Err(word.error("this is XML; HLA 1.3 needs a FED file, which begins with (FED"));
        }
        Some(_) => return Err(Error::at(tokens.line, "a FED file begins with (FED")),
        None => return Err(Error::at(1, "the file is empty; a FED file begins with (FED")),
    };
    let end: usize = tokens.line;
    match tokens.next()? {
        None => Ok(list),
        Some(_) => {
            let problem = format!(
                "more follows the ) on line {end} that ends the file; is there one too many?"
            );
            Err(Error::at(tokens.line, problem))
        }
    }
}

impl<'a> Tokens<'a> {
    /// The list whose opening parenthesis has just been read.
    fn list(&mut self, depth: usize) -> Result<List<'a>, Error> {
        let line: usize = self.line;
        if depth > MAX_DEPTH {
            return Err(Error::at(line, format!("lists are nested more than {MAX_DEPTH} deep")));
        }
        let Some(Token::Word(keyword)) = self.next()? else {
            return Err(Error::at(line, "each ( must be followed by a keyword, such as class"));
        };
        let mut list: List<'a> = List { keyword, words: Vec::new(), lists: Vec::new() };
        loop {
            match self.next()? {
                Some(Token::Open) => list.lists.push(self.list(depth + 1)?),
                Some(Token::Word(word)) if list.lists.is_empty() => list.words.push(word),
                Some(Token::Word(word)) => {
                    return Err(word.error(format!("expected ( or ) but found \"{}\"", word.text)));
                }
                Some(Token::Close) => return Ok(list),
                None => {
                    let problem = format!("({} is never closed; add a )", keyword.text);
                    return Err(Error::at(line, problem));
                }
            }
        }
    }

    fn next(&mut self) -> Result<Option<Token<'a>>, Error> {
        while let Some(letter) = self.rest.chars().next() {
            let (token, length): (Option<Token<'a>>, usize) = match letter {
                '(' => (Some(Token::Open), 1),
                ')' => (Some(Token::Close), 1),
                ';' => (None, self.rest.find('\n').unwrap_or(self.rest.len())),
                '"' => {
                    let inside: &'a str = &self.rest[1..];
                    let end: usize = inside
                        .find(['"', '\n'])
                        .filter(|end| inside[*end..].starts_with('"'))
                        .ok_or_else(|| Error::at(self.line, "a quotation mark is never closed"))?;
                    (Some(self.word(&inside[..end])?), end + 2)
                }
                _ if is_blank(letter) => (None, letter.len_utf8()),
                _ => {
                    let ends = |letter: char| is_blank(letter) || "();".contains(letter);
                    let end: usize = self.rest.find(ends).unwrap_or(self.rest.len());
                    (Some(self.word(&self.rest[..end])?), end)
                }
            };
            self.line += usize::from(letter == '\n');
            self.rest = &self.rest[length..];
            if token.is_some() {
                return Ok(token);
            }
        }
        Ok(None)
    }

    fn word(&self, text: &'a str) -> Result<Token<'a>, Error> {
        let word: Word<'a> = Word { line: self.line, text };
        if text.contains(char::REPLACEMENT_CHARACTER) {
            Err(word.error("a name here is not Unicode text; save the file as UTF-8"))
        } else if text.contains(char::is_control) {
            Err(word.error("a name here holds a control character"))
        } else if text.len() > MAX_WORD {
            Err(word.error(format!("a name is longer than {MAX_WORD} bytes")))
        } else {
            Ok(Token::Word(word))
        }
    }
}

/// The two invisible ones come from pasting text and from joining files.
fn is_blank(letter: char) -> bool {
    letter.is_whitespace() || matches!(letter, '\u{200B}' | '\u{FEFF}')
}
