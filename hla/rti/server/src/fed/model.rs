//! The meaning of a FED file's lists. Sections, the two roots and `privilegeToDelete` are optional.

use std::collections::BTreeMap;

use super::error::Error;
use super::lists::{List, Word};
use crate::fom::{Class, Classes, Family, Field, Fom, Order, Policy, Space, Transport};

const DEFAULT: Policy = Policy { transport: Transport::Reliable, order: Order::Receive, space: 0 };
const PRIVILEGE: &str = "privilegeToDelete";

/// Lists that say nothing which this RTI uses. The last two are CERTI's security labels.
const IGNORED: [&str; 4] = ["Federation", "FEDversion", "Federate", "sec_level"];

pub(super) fn build(file: &List) -> Result<Fom, Error> {
    if !file.keyword.is("FED") {
        return Err(file.keyword.error("a FED file begins with (FED"));
    }
    check(file, 0, &["spaces", "objects", "interactions"])?;
    let mut space_names = Names::default();
    let mut spaces: Vec<Space> = Vec::new();
    for list in section(file, "spaces", "space")? {
        check(list, 1, &["dimension"])?;
        let mut names = Names::default();
        let dimensions: Vec<String> = named(list, "dimension")
            .map(|dimension| check(dimension, 1, &[]).and_then(|()| names.add(dimension)))
            .collect::<Result<_, _>>()?;
        spaces.push(Space { name: space_names.add(list)?, dimensions });
    }
    let tree = |family: Family, keyword: &str| -> Result<Classes, Error> {
        let mut builder =
            Builder { classes: Classes { family, all: Vec::new() }, spaces: &space_names };
        builder.add_top(section(file, keyword, "class")?)?;
        Ok(builder.classes)
    };
    Ok(Fom {
        objects: tree(Family::Objects, "objects")?,
        interactions: tree(Family::Interactions, "interactions")?,
        spaces,
    })
}

/// The items of every section of one name.
fn section<'a>(file: &'a List, name: &'a str, item: &'a str) -> Result<Vec<&'a List<'a>>, Error> {
    named(file, name).try_for_each(|section| check(section, 0, &[item]))?;
    Ok(named(file, name).flat_map(|section| named(section, item)).collect())
}

fn named<'a>(list: &'a List, keyword: &'a str) -> impl Iterator<Item = &'a List<'a>> {
    list.lists.iter().filter(move |inner| inner.keyword.is(keyword))
}

/// Refuses a list with more than so many words, or with lists that it should not hold.
fn check(list: &List, words: usize, keywords: &[&str]) -> Result<(), Error> {
    let outer: &str = list.keyword.text;
    if let Some(word) = list.words.get(words) {
        return Err(word.error(format!("\"{}\" does not belong in ({outer}", word.text)));
    }
    for List { keyword, lists, .. } in &list.lists {
        if IGNORED.iter().any(|ignored| keyword.is(ignored)) {
            if let Some(inner) = lists.first() {
                let problem = format!("({} holds no lists; is a ) missing?", keyword.text);
                return Err(inner.keyword.error(problem));
            }
        } else if !keywords.iter().any(|allowed| keyword.is(allowed)) {
            let expected: String = match keywords {
                [] => ")".to_owned(),
                _ => format!("({}", keywords.join(" or (")),
            };
            return Err(keyword.error(format!(
                "expected {expected} but found ({}, inside the ({outer} of line {}",
                keyword.text, list.keyword.line
            )));
        }
    }
    Ok(())
}

/// The names of one scope in lower case, each with its handle and its line.
#[derive(Default)]
struct Names(BTreeMap<String, (u64, usize)>);

impl Names {
    /// Takes the name that a list declares.
    fn add(&mut self, list: &List) -> Result<String, Error> {
        let keyword: Word = list.keyword;
        let Some(name) = list.words.first() else {
            return Err(keyword.error(format!("({} needs a name", keyword.text)));
        };
        let entry: (u64, usize) = (self.0.len() as u64 + 1, name.line);
        match self.0.insert(name.text.to_ascii_lowercase(), entry) {
            Some((_, line)) => {
                Err(name.error(format!("\"{}\" is declared on line {line} already", name.text)))
            }
            None => Ok(name.text.to_owned()),
        }
    }
}

struct Builder<'a> {
    classes: Classes,
    spaces: &'a Names,
}

impl Builder<'_> {
    /// Adds the root, and under it any classes that stand beside it.
    fn add_top(&mut self, mut lists: Vec<&List>) -> Result<(), Error> {
        let root: &str = match self.classes.family {
            Family::Objects => "ObjectRoot",
            Family::Interactions => "InteractionRoot",
        };
        let mut names = Names::default();
        lists.iter().try_for_each(|list| names.add(list).map(drop))?;
        let is_root =
            |list: &&List| list.words[0].is(root) || list.words[0].is(&format!("HLA{root}"));
        let implied = List {
            keyword: Word { line: 1, text: "class" },
            words: vec![Word { line: 1, text: root }],
            lists: Vec::new(),
        };
        let root: &List = lists.iter().position(is_root).map_or(&implied, |at| lists.remove(at));
        self.add(root, None, &mut Names::default(), &lists)
    }

    fn add(
        &mut self,
        list: &List,
        parent: Option<u64>,
        siblings: &mut Names,
        adopted: &[&List],
    ) -> Result<(), Error> {
        let family: Family = self.classes.family;
        let words: usize = if family == Family::Objects { 1 } else { 4 };
        check(list, words, &[family.field(), "class"])?;
        let name: String = siblings.add(list)?;
        let above: Option<&Class> = parent.and_then(|parent| self.classes.class(parent).ok());
        let policy: Policy = match list.words.len() {
            1 => above.map_or(DEFAULT, |above| above.policy),
            _ => self.policy(list)?,
        };
        let mut fields: Vec<Field> = self.fields(list)?;
        if family == Family::Objects && parent.is_none() {
            let declared: Option<usize> =
                fields.iter().position(|it| it.name.eq_ignore_ascii_case(PRIVILEGE));
            let policy = Policy { order: Order::Timestamp, ..DEFAULT };
            let implied = Field { name: PRIVILEGE.to_owned(), policy };
            let privilege: Field = declared.map_or(implied, |at| fields.remove(at));
            fields.insert(0, privilege);
        }
        let inherited: u64 = above.map_or(0, Class::width);
        self.classes.all.push(Class { name, parent, inherited, fields, policy });

        let handle = self.classes.all.len() as u64;
        let mut children = Names::default();
        named(list, "class")
            .chain(adopted.iter().copied())
            .try_for_each(|child| self.add(child, Some(handle), &mut children, &[]))
    }

    fn fields(&self, class: &List) -> Result<Vec<Field>, Error> {
        let has_policy: bool = self.classes.family == Family::Objects;
        let mut names = Names::default();
        let field = |list: &List| -> Result<Field, Error> {
            check(list, if has_policy { 4 } else { 1 }, &[])?;
            let name: String = names.add(list)?;
            Ok(Field { name, policy: if has_policy { self.policy(list)? } else { DEFAULT } })
        };
        named(class, self.classes.family.field()).map(field).collect()
    }

    /// What follows the name in an attribute or an interaction class.
    fn policy(&self, list: &List) -> Result<Policy, Error> {
        let [_, transport, order, space @ ..] = &list.words[..] else {
            let problem: &str = "the name must be followed by reliable or best_effort, \
                                 and then by timestamp or receive";
            return Err(list.keyword.error(problem));
        };
        let expected = |word: &Word, what: &str| {
            word.error(format!("expected {what} but found \"{}\"", word.text))
        };
        let space_handle = |word: &Word| match self.spaces.0.get(&word.text.to_ascii_lowercase()) {
            Some((handle, _)) => Ok(*handle),
            None => Err(expected(word, "a routing space that (spaces declares")),
        };
        Ok(Policy {
            transport: Transport::named(transport.text)
                .ok_or_else(|| expected(transport, "reliable or best_effort"))?,
            order: Order::named(order.text)
                .ok_or_else(|| expected(order, "timestamp or receive"))?,
            space: space.first().map_or(Ok(0), space_handle)?,
        })
    }
}
