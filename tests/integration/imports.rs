//! Imports point one way: the modules under one parent form no cycle, counting all that lies in them.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

const SOURCE_DIRECTORIES: [&str; 2] = ["src", "crates/ari-c/src"];

/// A path within a crate, without the leading `crate`.
type ItemPath = Vec<String>;

/// For each module, the paths that it names.
#[derive(Default)]
struct Imports(BTreeMap<ItemPath, Vec<ItemPath>>);

impl Imports {
    fn of_directory(root: &Path) -> Self {
        let mut imports = Self::default();
        for entry in walkdir::WalkDir::new(root) {
            let path = entry.unwrap().into_path();
            if path.extension().is_some_and(|end| end == "rs") && !path.ends_with("tests.rs") {
                let name = path.strip_prefix(root).unwrap().with_extension("");
                let name = name.iter().map(|part| part.to_str().unwrap());
                let module = name.filter(|part| !matches!(*part, "mod" | "lib")).map(String::from);
                imports.add(module.collect(), &std::fs::read_to_string(&path).unwrap());
            }
        }
        imports
    }

    fn add(&mut self, module: ItemPath, source: &str) {
        let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
        let code: String = code.lines().filter_map(|line| line.split("//").next()).collect();
        let code = code.replace("::", ":");
        let mut tokens = Vec::new();
        for piece in code.split_inclusive(|letter: char| !letter.is_alphanumeric() && letter != '_')
        {
            let word = piece.trim_end_matches(|letter: char| !letter.is_alphanumeric());
            tokens.extend([word, piece[word.len()..].trim()].into_iter().filter(|t| !t.is_empty()));
        }
        let (mut rest, mut paths) = (&tokens[..], Vec::new());
        while !rest.is_empty() {
            rest = match rest {
                [_, ":", ..] => parse_tree(rest, module.clone(), &mut paths),
                _ => &rest[1..],
            };
        }
        self.0.insert(module, paths);
    }

    /// The module that defines an item, which another may re-export.
    fn home_of<'a>(&'a self, path: &'a [String]) -> &'a [String] {
        let len = (0..=path.len()).rfind(|&len| self.0.contains_key(&path[..len])).unwrap();
        let module = &path[..len];
        let is_reexport = |other: &&ItemPath| {
            other.last() == path.get(len)
                && other.starts_with(module)
                && other.get(..=len).is_some_and(|child| self.0.contains_key(child))
        };
        self.0[module].iter().find(is_reexport).map_or(module, |other| self.home_of(other))
    }

    /// The imports between siblings that lie on a cycle, or between two.
    fn cycles(&self) -> Vec<String> {
        let mut edges = BTreeSet::new();
        for (module, paths) in &self.0 {
            for home in paths.iter().map(|path| self.home_of(path)) {
                if let Some(fork) = module.iter().zip(home).position(|(one, other)| one != other) {
                    edges.insert([&module[..=fork], &home[..=fork]]);
                }
            }
        }
        loop {
            let before = edges.clone();
            edges.retain(|[from, to]| {
                before.iter().any(|edge| edge[1] == *from)
                    && before.iter().any(|edge| edge[0] == *to)
            });
            if edges == before {
                let show = |edge: &[&[String]; 2]| edge.map(|end| end.join("::")).join(" -> ");
                return edges.iter().map(show).collect();
            }
        }
    }
}

/// Adds the paths of a tree such as `a::{b, c::d}` under `path`, and returns the tokens after it.
fn parse_tree<'a>(
    tokens: &'a [&'a str],
    mut path: ItemPath,
    paths: &mut Vec<ItemPath>,
) -> &'a [&'a str] {
    let [first, rest @ ..] = tokens else { return tokens };
    let mut rest = rest;
    match *first {
        "{" => loop {
            rest = match rest {
                [] | ["}", ..] => return rest.get(1..).unwrap_or(rest),
                _ => parse_tree(rest, path.clone(), paths),
            };
        },
        "crate" => path.clear(),
        "super" => drop(path.pop()),
        "self" => {}
        name => path.push(name.into()),
    }
    match rest {
        [":", rest @ ..] => parse_tree(rest, path, paths),
        _ => {
            paths.push(path);
            rest
        }
    }
}

#[test]
fn a_cycle_is_found_through_braces_children_and_reexports() {
    let mut imports = Imports::default();
    for (module, source) in [
        ("", "pub use self::b::Thing;"),
        ("a", "mod inner;"),
        ("a inner", "use super::super::{c::Leaf, Thing};"),
        ("b", "fn f() { crate::a::g() } // crate::d::h"),
        ("c", ""),
        ("d", "use crate::b::Thing;"),
    ] {
        imports.add(module.split_whitespace().map(String::from).collect(), source);
    }
    assert_eq!(imports.cycles(), ["a -> b", "b -> a"]);
}

#[test]
fn no_modules_import_each_other() {
    for directory in SOURCE_DIRECTORIES {
        let imports = Imports::of_directory(&Path::new(env!("CARGO_MANIFEST_DIR")).join(directory));
        assert!(imports.0.len() > 1);
        assert_eq!(imports.cycles(), [""; 0], "in {directory}");
    }
}
