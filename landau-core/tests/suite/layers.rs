//! No two modules import each other, directly or through others.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

type Module = Vec<String>;
/// The paths that each module names, split at `::`.
type Imports = BTreeMap<Module, Vec<Vec<String>>>;

/// Spells out the braces of a `use` tree.
fn paths(prefix: &str, tree: &str) -> Vec<String> {
    let Some((head, rest)) = tree.split_once('{') else { return vec![format!("{prefix}{}", tree.trim())] };
    let mut depth = 0;
    let branches = rest.trim_end().strip_suffix('}').unwrap().split(|character| {
        depth += i32::from(character == '{') - i32::from(character == '}');
        character == ',' && depth == 0
    });
    branches.flat_map(|branch| paths(&format!("{prefix}{}", head.trim()), branch)).collect()
}

fn named_paths(source: &str) -> Vec<Vec<String>> {
    let lines = source.split("#[cfg(test)]").next().unwrap().lines().filter(|line| !line.trim().starts_with("//"));
    let text = format!("\n{}", Vec::from_iter(lines.map(|line| line.trim().trim_start_matches("pub "))).join("\n"));
    let used = text.split("\nuse ").skip(1).flat_map(|rest| paths("", rest.split(';').next().unwrap()));
    let words = text.split(|character: char| !(character.is_alphanumeric() || "_:".contains(character)));
    let inline = words.filter(|word| word.starts_with("crate::") || word.starts_with("super::")).map(str::to_owned);
    used.chain(inline).map(|path| path.split("::").map(str::to_owned).collect()).collect()
}

fn read(folder: &Path, module: &Module, imports: &mut Imports) {
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let stem = path.file_stem().unwrap().to_str().unwrap();
        let own = if matches!(stem, "mod" | "lib") { module.clone() } else { [&module[..], &[stem.into()]].concat() };
        if path.is_dir() {
            read(&path, &own, imports);
        } else if path.extension().is_some_and(|extension| extension == "rs") && stem != "tests" {
            imports.insert(own, named_paths(&std::fs::read_to_string(path).unwrap()));
        }
    }
}

/// The module that defines what a path names, through any re-exports. `None` for another crate's.
fn resolve(imports: &Imports, from: &Module, path: &[String]) -> Option<Module> {
    let mut module = from.clone();
    for (at, name) in path.iter().enumerate() {
        let child = [&module[..], std::slice::from_ref(name)].concat();
        match name.as_str() {
            "crate" => module.clear(),
            "super" => drop(module.pop()),
            _ if imports.contains_key(&child) => module = child,
            _ if at == 0 => return None,
            _ => {
                let export = imports.get(&module)?.iter().find(|export| module != *from && export.last() == Some(name));
                return export.and_then(|export| resolve(imports, &module, export)).or(Some(module));
            }
        }
    }
    Some(module)
}

/// The modules that can reach themselves. A module stands for all within it, and may use its parent's items.
fn circular(imports: &Imports) -> Vec<String> {
    let mut edges = BTreeSet::new();
    for (from, paths) in imports {
        for to in paths.iter().filter_map(|path| resolve(imports, from, path)) {
            if let Some(fork) = from.iter().zip(&to).position(|(own, other)| own != other) {
                edges.insert((from[..=fork].join("::"), to[..=fork].join("::")));
            }
        }
    }
    let mut reach = edges.clone();
    loop {
        let steps = reach.iter().flat_map(|(a, b)| edges.iter().filter(move |(c, _)| b == c).map(move |(_, d)| (a, d)));
        let further: BTreeSet<_> = steps.map(|(a, d)| (a.clone(), d.clone())).collect();
        if further.is_subset(&reach) {
            return reach.into_iter().filter(|(from, to)| from == to).map(|(from, _)| from).collect();
        }
        reach.extend(further);
    }
}

#[test]
fn no_two_modules_import_each_other() {
    for name in ["landau-core", "landau-build", "templates"] {
        let mut imports = Imports::new();
        read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(name).join("src"), &Vec::new(), &mut imports);
        assert_eq!(circular(&imports), [""; 0], "in {name}");
    }
}

#[test]
fn a_circle_through_a_re_export_is_found() {
    let files = [("", "pub use b::B;"), ("a", "use crate::{B, c::C};"), ("b", "fn f() { super::a::g() }"), ("c", "")];
    let module = |name: &str| Vec::from_iter((!name.is_empty()).then(|| name.to_owned()));
    assert_eq!(circular(&files.iter().map(|(name, text)| (module(name), named_paths(text))).collect()), ["a", "b"]);
}
