//! Resolves each written path to the module that defines what it names.

use std::fmt;
use std::path::Path;

use crate::modules::{Crate, ModulePath};
use crate::paths::Written;

/// One module's use of something that another module of its crate defines.
pub struct Import<'a> {
    pub from: &'a ModulePath,
    pub to: ModulePath,
    file: &'a Path,
    written: &'a Written,
}

impl fmt::Display for Import<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Written { segments, line } = self.written;
        write!(formatter, "{}:{line}: `{}`", self.file.display(), segments.join("::"))
    }
}

/// Every import between two modules of the crate.
pub fn imports(source: &Crate) -> Vec<Import<'_>> {
    let mut imports = Vec::new();
    for (from, module) in &source.modules {
        let uses = module.paths.uses.iter().map(|it| (&it.path, true, it.is_reexport));
        let mentions = module.paths.mentions.iter().map(|written| (written, false, false));
        for (written, is_use, is_reexport) in uses.chain(mentions) {
            let mut resolver = Resolver { source, looking_up: Vec::new() };
            let to = match resolver.resolve(from, &written.segments, false) {
                Some(Target::ItemOf(module)) => module,
                // Naming a module around oneself uses none of its items yet.
                Some(Target::Module(module)) if is_use && !from.starts_with(&module) => module,
                _ => continue,
            };
            // Nor does a parent use a child by passing its names on.
            let passes_on = is_reexport && to.starts_with(from);
            if to != *from && !passes_on {
                imports.push(Import { from, to, file: &module.file, written });
            }
        }
    }
    imports
}

enum Target {
    Module(ModulePath),
    ItemOf(ModulePath),
    /// Something of another crate.
    External,
}

struct Resolver<'a> {
    source: &'a Crate,
    /// The look-ups under way. Globs and re-exports can lead back to them.
    looking_up: Vec<(ModulePath, String)>,
}

impl Resolver<'_> {
    /// What a path means in `from`, or `None` if its first name is not declared or imported there.
    ///
    /// A module and a function may have one name. `as_prefix` says that more names will follow.
    fn resolve(&mut self, from: &[String], segments: &[String], as_prefix: bool) -> Option<Target> {
        let mut module = from.to_vec();
        for (index, name) in segments.iter().enumerate() {
            match name.as_str() {
                "crate" => module.clear(),
                "super" => drop(module.pop()),
                "self" => {}
                _ => match self.look_up(&module, name, as_prefix || index + 1 < segments.len()) {
                    Some(Target::Module(inner)) => module = inner,
                    Some(other) => return Some(other),
                    None if index == 0 => return self.find_macro(name.strip_suffix('!')?),
                    // It is an exported macro, or an item that a macro defines.
                    None => return self.find_macro(name).or(Some(Target::ItemOf(module))),
                },
            }
        }
        Some(Target::Module(module))
    }

    fn find_macro(&self, name: &str) -> Option<Target> {
        self.source.macros.get(name).cloned().map(Target::ItemOf)
    }

    fn look_up(&mut self, path: &[String], name: &str, as_prefix: bool) -> Option<Target> {
        let child = [path, &[name.to_owned()]].concat();
        let child = self.source.modules.contains_key(&child).then_some(Target::Module(child));
        if as_prefix && child.is_some() {
            return child;
        }
        // Only types, whose names are capitalised, have names inside them.
        let fits = !as_prefix || name.starts_with(char::is_uppercase);
        if fits && self.source.modules[path].items.contains(name) {
            return Some(Target::ItemOf(path.to_vec()));
        }
        let key = (path.to_vec(), name.to_owned());
        if self.looking_up.contains(&key) {
            return child;
        }
        self.looking_up.push(key);
        let found = self
            .through_use(path, name, as_prefix)
            .or(child)
            .or_else(|| self.through_glob(path, name, as_prefix));
        self.looking_up.pop();
        found
    }

    fn through_use(&mut self, path: &[String], name: &str, as_prefix: bool) -> Option<Target> {
        let uses = &self.source.modules[path].paths.uses;
        let named = uses.iter().find(|it| it.name.as_deref() == Some(name))?;
        self.resolve(path, &named.path.segments, as_prefix).or(Some(Target::External))
    }

    fn through_glob(&mut self, path: &[String], name: &str, as_prefix: bool) -> Option<Target> {
        let uses = &self.source.modules[path].paths.uses;
        uses.iter().filter(|it| it.name.is_none()).find_map(|glob| {
            match self.resolve(path, &glob.path.segments, true)? {
                Target::Module(module) => self.look_up(&module, name, as_prefix),
                _ => None,
            }
        })
    }
}
