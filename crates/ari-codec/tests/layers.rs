//! Imports point one way: each layer names only itself and those below it.

use std::path::{Path, PathBuf};

/// From the bottom up.
const LAYERS: [&str; 7] =
    ["base", "entropy", "model", "transform", "recompress", "payload", "select"];

fn sources(path: &Path) -> Vec<PathBuf> {
    match path.read_dir() {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => Vec::from_iter(path.extension().filter(|end| *end == "rs").map(|_| path.into())),
    }
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter: char| !letter.is_alphanumeric() && letter != '_')
        .filter(|word| !word.is_empty())
}

/// The names that follow `root` in paths: one, or each first name in braces.
fn named_after<'a>(root: &'a str, source: &'a str) -> impl Iterator<Item = &'a str> {
    source.split(root).skip(1).flat_map(|path| {
        let list = path.strip_prefix('{').and_then(|list| list.split(['}', '{']).next());
        let paths = list.map_or(vec![path], |list| list.split(',').collect());
        paths.into_iter().filter_map(|path| words(path).next())
    })
}

/// The highest layer that a name in the crate's root stands for.
fn layer_of(name: &str) -> usize {
    let root = include_str!("../src/lib.rs");
    let export = root.split("\npub ").skip(1).find(|item| {
        let head = item.split(if item.starts_with("mod") { '{' } else { ';' }).next();
        words(head.unwrap()).any(|word| word == name)
    });
    let text = if LAYERS.contains(&name) { name } else { export.expect(name) };
    words(text).filter_map(|word| LAYERS.iter().position(|layer| *layer == word)).max().unwrap_or(0)
}

#[test]
fn no_layer_imports_one_above_it() {
    assert_eq!(["Fault", "Context", "Level", "codec", "model"].map(layer_of), [0, 5, 6, 5, 2]);
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    for (height, layer) in LAYERS.into_iter().enumerate() {
        for file in sources(&root.join(layer)) {
            let source = std::fs::read_to_string(&file).unwrap();
            let depth = file.strip_prefix(&root).unwrap().iter().count();
            let by_super = "super::".repeat(depth - usize::from(file.ends_with("mod.rs")));
            let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
            for name in named_after("crate::", &source).chain(named_after(&by_super, code)) {
                assert!(layer_of(name) <= height, "{} imports {name}", file.display());
            }
        }
    }
}

#[test]
fn nothing_that_decodes_imports_the_choices_of_the_encoder() {
    let files = sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../ari-stream/src/read"));
    assert!(!files.is_empty());
    for file in files {
        for name in named_after("ari_codec::", &std::fs::read_to_string(&file).unwrap()) {
            assert_ne!(LAYERS[layer_of(name)], "select", "{} imports {name}", file.display());
        }
    }
}
