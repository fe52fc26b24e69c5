//! Collects the paths that a module's items name: in `use`, in code, in macros and in attributes.

use std::collections::BTreeSet;

use proc_macro2::{Delimiter, Ident, Spacing, TokenStream, TokenTree};
use syn::visit::{self, Visit};
use syn::{Attribute, UseTree, Visibility};

/// A path as it is written.
#[derive(Clone, Debug)]
pub struct Written {
    pub segments: Vec<String>,
    pub line: usize,
}

/// One leaf of a `use` declaration.
#[derive(Debug)]
pub struct Use {
    pub path: Written,
    /// The name that it brings into scope, or `None` for `*`.
    pub name: Option<String>,
    pub is_reexport: bool,
}

/// What has been found in the items visited so far.
#[derive(Debug, Default)]
pub struct Paths {
    pub uses: Vec<Use>,
    pub mentions: Vec<Written>,
    /// The variables of the function being visited, which hide items of the same name.
    variables: BTreeSet<String>,
}

/// Whether these attributes have `#[cfg(test)]`.
pub fn is_for_tests(attributes: &[Attribute]) -> bool {
    attributes
        .iter()
        .filter(|attribute| attribute.path().is_ident("cfg"))
        .any(|attribute| attribute.parse_args::<Ident>().is_ok_and(|condition| condition == "test"))
}

fn line_of(name: &Ident) -> usize {
    name.span().start().line
}

impl Paths {
    fn add_use(&mut self, prefix: &[String], tree: &UseTree, is_reexport: bool) {
        let extended = |name: &Ident| {
            let mut segments = prefix.to_vec();
            if name != "self" || prefix.is_empty() {
                segments.push(name.to_string());
            }
            Written { segments, line: line_of(name) }
        };
        let (path, name) = match tree {
            UseTree::Path(step) => {
                return self.add_use(&extended(&step.ident).segments, &step.tree, is_reexport);
            }
            UseTree::Group(group) => {
                return group.items.iter().for_each(|tree| self.add_use(prefix, tree, is_reexport));
            }
            UseTree::Name(leaf) => {
                let path = extended(&leaf.ident);
                let name = path.segments.last().cloned();
                (path, name)
            }
            UseTree::Rename(leaf) => (extended(&leaf.ident), Some(leaf.rename.to_string())),
            UseTree::Glob(glob) => {
                let line = glob.star_token.span.start().line;
                (Written { segments: prefix.to_vec(), line }, None)
            }
        };
        self.uses.push(Use { path, name, is_reexport });
    }

    fn mention(&mut self, segments: Vec<String>, line: usize) {
        if !matches!(&segments[..], [name] if self.variables.contains(name)) {
            self.mentions.push(Written { segments, line });
        }
    }

    /// Finds paths in tokens that cannot be parsed. `prefix` is what stands before a `::{…}`.
    fn scan(&mut self, prefix: &[String], tokens: TokenStream) {
        let tokens: Vec<TokenTree> = tokens.into_iter().collect();
        let mut rest = &tokens[..];
        while let [first, after @ ..] = rest {
            rest = after;
            match (first, after) {
                (TokenTree::Group(group), _) => self.scan(&[], group.stream()),
                // A field, a method or a macro's parameter.
                (TokenTree::Punct(mark), [TokenTree::Ident(name), after @ ..])
                    if matches!(mark.as_char(), '.' | '$')
                        && name != "crate"
                        && after_colons(after).is_none() =>
                {
                    rest = after;
                }
                (TokenTree::Ident(name), _) => rest = self.scan_path(prefix, name, after),
                _ => {}
            }
        }
    }

    /// Takes the path that begins with `first`, and returns the tokens after it.
    fn scan_path<'a>(
        &mut self,
        prefix: &[String],
        first: &Ident,
        mut rest: &'a [TokenTree],
    ) -> &'a [TokenTree] {
        let mut segments = [prefix, &[first.to_string()]].concat();
        loop {
            match after_colons(rest) {
                Some([TokenTree::Ident(name), after @ ..]) => {
                    segments.push(name.to_string());
                    rest = after;
                }
                Some([TokenTree::Group(group), after @ ..])
                    if group.delimiter() == Delimiter::Brace =>
                {
                    self.scan(&segments, group.stream());
                    return after;
                }
                _ => break,
            }
        }
        self.mention(segments, line_of(first));
        rest
    }
}

/// What follows the `::` that these tokens begin with.
pub fn after_colons(tokens: &[TokenTree]) -> Option<&[TokenTree]> {
    match tokens {
        [TokenTree::Punct(first), TokenTree::Punct(second), after @ ..]
            if first.as_char() == ':'
                && first.spacing() == Spacing::Joint
                && second.as_char() == ':' =>
        {
            Some(after)
        }
        _ => None,
    }
}

impl Visit<'_> for Paths {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.add_use(&[], &item.tree, !matches!(item.vis, Visibility::Inherited));
    }

    fn visit_path(&mut self, path: &syn::Path) {
        let segments = path.segments.iter().map(|segment| segment.ident.to_string()).collect();
        if let Some(first) = path.segments.first() {
            self.mention(segments, line_of(&first.ident));
        }
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        // A macro's name ends in `!` here, since variables and functions do not hide it.
        if let Some(name) = call.path.get_ident() {
            self.mention(vec![format!("{name}!")], line_of(name));
        }
        self.visit_path(&call.path);
        self.scan(&[], call.tokens.clone());
    }

    fn visit_meta_list(&mut self, list: &syn::MetaList) {
        self.scan(&[], list.tokens.clone());
    }

    fn visit_pat_ident(&mut self, pattern: &syn::PatIdent) {
        let name = pattern.ident.to_string();
        if name.starts_with(char::is_uppercase) {
            self.mention(vec![name], line_of(&pattern.ident));
        } else {
            self.variables.insert(name);
        }
        visit::visit_pat_ident(self, pattern);
    }

    fn visit_signature(&mut self, signature: &syn::Signature) {
        self.variables.clear();
        visit::visit_signature(self, signature);
    }

    fn visit_impl_item_fn(&mut self, function: &syn::ImplItemFn) {
        if !is_for_tests(&function.attrs) {
            visit::visit_impl_item_fn(self, function);
        }
    }

    /// `pub(in path)` imports nothing.
    fn visit_vis_restricted(&mut self, _: &syn::VisRestricted) {}
}
