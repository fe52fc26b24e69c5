//! Reads a crate into its tree of modules, leaving out what is `#[cfg(test)]`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use syn::visit::Visit;
use syn::{Attribute, Expr, ExprLit, ForeignItem, Ident, Item, ItemMod, Lit};

use crate::files;
use crate::paths::{Paths, is_for_tests};

/// A module's names from the crate's root down. The root has none.
pub(crate) type ModulePath = Vec<String>;

#[derive(Debug, Default)]
pub(crate) struct Module {
    pub file: PathBuf,
    /// The names of the items that it defines, but for modules.
    pub items: BTreeSet<String>,
    pub paths: Paths,
}

/// The modules of one library, program or test program.
#[derive(Debug)]
pub struct Crate {
    /// The folder of its `lib.rs` or `main.rs`, as in `shim/src`.
    pub folder: PathBuf,
    pub(crate) modules: BTreeMap<ModulePath, Module>,
    /// Where each `macro_rules!` is.
    pub(crate) macros: BTreeMap<String, ModulePath>,
}

/// Every crate under `root` that begins at a `lib.rs` or a `main.rs`.
pub fn crates(root: &Path) -> Result<Vec<Crate>> {
    let files = files::rust_files(root)?;
    let tops = files.iter().filter(|file| file.ends_with("lib.rs") || file.ends_with("main.rs"));
    tops.map(|file| Crate::read(root, file)).collect()
}

/// Where a module is written, and where the files of its children are.
struct Location {
    file: PathBuf,
    children: PathBuf,
}

impl Crate {
    /// Reads the crate that begins at `file`, a path from `root`.
    pub fn read(root: &Path, file: &Path) -> Result<Self> {
        let folder = file.parent().context("a file has no folder")?.to_owned();
        let location = Location { file: file.to_owned(), children: folder.clone() };
        let mut new = Self { folder, modules: BTreeMap::new(), macros: BTreeMap::new() };
        new.add(root, Vec::new(), &location, &parse(root, file)?)?;
        Ok(new)
    }

    fn add(&mut self, root: &Path, path: ModulePath, at: &Location, items: &[Item]) -> Result<()> {
        let mut module = Module { file: at.file.clone(), ..Module::default() };
        for item in items {
            let (attributes, names) = declared(item);
            if is_for_tests(attributes) {
                continue;
            }
            if let Item::Mod(child) = item {
                self.add_child(root, &path, at, child)?;
                continue;
            }
            if let (Item::Macro(_), [name]) = (item, &names[..]) {
                self.macros.insert(name.to_string(), path.clone());
            }
            module.items.extend(names.into_iter().map(Ident::to_string));
            module.paths.visit_item(item);
        }
        self.modules.insert(path, module);
        Ok(())
    }

    fn add_child(
        &mut self,
        root: &Path,
        parent: &[String],
        at: &Location,
        child: &ItemMod,
    ) -> Result<()> {
        let name = child.ident.to_string();
        let children = at.children.join(&name);
        let path = [parent, &[name]].concat();
        if let Some((_, items)) = &child.content {
            return self.add(root, path, &Location { file: at.file.clone(), children }, items);
        }
        let beside = children.with_extension("rs");
        let file = match path_attribute(&child.attrs) {
            Some(given) => at.file.with_file_name(given),
            None if root.join(&beside).exists() => beside,
            None => children.join("mod.rs"),
        };
        let items = parse(root, &file)?;
        self.add(root, path, &Location { file, children }, &items)
    }
}

fn parse(root: &Path, file: &Path) -> Result<Vec<Item>> {
    let parsed = syn::parse_file(&files::read(root, file)?)
        .with_context(|| format!("cannot parse {}", file.display()))?;
    Ok(if is_for_tests(&parsed.attrs) { Vec::new() } else { parsed.items })
}

/// The value of `#[path = "…"]`.
fn path_attribute(attributes: &[Attribute]) -> Option<String> {
    let attribute = attributes.iter().find(|attribute| attribute.path().is_ident("path"))?;
    match &attribute.meta.require_name_value().ok()?.value {
        Expr::Lit(ExprLit { lit: Lit::Str(path), .. }) => Some(path.value()),
        _ => None,
    }
}

/// An item's attributes, and the names that it defines.
fn declared(item: &Item) -> (&[Attribute], Vec<&Ident>) {
    match item {
        Item::Const(item) => (&item.attrs, vec![&item.ident]),
        Item::Enum(item) => (&item.attrs, vec![&item.ident]),
        Item::Fn(item) => (&item.attrs, vec![&item.sig.ident]),
        Item::Static(item) => (&item.attrs, vec![&item.ident]),
        Item::Struct(item) => (&item.attrs, vec![&item.ident]),
        Item::Trait(item) => (&item.attrs, vec![&item.ident]),
        Item::Type(item) => (&item.attrs, vec![&item.ident]),
        Item::Union(item) => (&item.attrs, vec![&item.ident]),
        Item::Macro(item) => (&item.attrs, item.ident.iter().collect()),
        Item::ForeignMod(block) => {
            let names = block.items.iter().filter_map(|item| match item {
                ForeignItem::Fn(item) => Some(&item.sig.ident),
                ForeignItem::Static(item) => Some(&item.ident),
                _ => None,
            });
            (&block.attrs, names.collect())
        }
        Item::Impl(item) => (&item.attrs, Vec::new()),
        Item::Mod(item) => (&item.attrs, Vec::new()),
        Item::Use(item) => (&item.attrs, Vec::new()),
        _ => (&[], Vec::new()),
    }
}
