//! Checks the order of a crate's top-level modules, and which of them may name another crate.

use std::collections::BTreeSet;

use crate::imports::imports;
use crate::modules::Crate;

/// A sentence for each import that runs upward in `layers`, which lists the top-level modules from
/// the bottom up, and for each such module that it leaves out. The root's own items are on top.
pub fn layer_violations(source: &Crate, layers: &[&str]) -> Vec<String> {
    let height = |path: &[String]| match path.first() {
        Some(name) => layers.iter().position(|layer| layer == name),
        None => Some(layers.len()),
    };
    let name = |height: usize| layers.get(height).unwrap_or(&"the crate's root");

    let mut violations = Vec::new();
    for (path, module) in &source.modules {
        if path.len() == 1 && height(path).is_none() {
            violations.push(format!("{}: {} is in no layer", module.file.display(), path[0]));
        }
    }
    let mut reported = BTreeSet::new();
    for import in imports(source) {
        if let (Some(from), Some(to)) = (height(import.from), height(&import.to))
            && from < to
            && reported.insert((import.from, import.to.clone()))
        {
            violations.push(format!("{import} runs up from {} to {}", name(from), name(to)));
        }
    }
    violations
}

/// A sentence for each path into the crate `foreign` that is not in the top-level module `owner`.
pub fn mentions_outside(source: &Crate, owner: &str, foreign: &str) -> Vec<String> {
    let mut violations = Vec::new();
    for (path, module) in &source.modules {
        if path.first().is_some_and(|top| top == owner) {
            continue;
        }
        let uses = module.paths.uses.iter().map(|it| &it.path);
        for written in uses.chain(&module.paths.mentions) {
            if written.segments.first().is_some_and(|first| first == foreign) {
                violations.push(format!(
                    "{}:{}: `{}` is outside {owner}",
                    module.file.display(),
                    written.line,
                    written.segments.join("::")
                ));
            }
        }
    }
    violations
}
