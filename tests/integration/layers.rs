//! Imports point one way, in every crate. The tests read the source, and follow each path through
//! re-exports to the module that defines it. Code under `#[cfg(test)]` is exempt.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::LazyLock;

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// The layers of `ari-codec`, from the bottom up.
const CODEC_LAYERS: [&str; 7] =
    ["base", "entropy", "model", "transform", "recompress", "payload", "select"];

static IMPORTS: LazyLock<BTreeSet<Import>> = LazyLock::new(|| Modules::of_workspace().imports());

/// The segments of a path. That of a module starts with its crate.
type Segments = Vec<String>;

#[derive(Default)]
struct Module {
    /// Every path in the module's code, as written.
    paths: BTreeSet<Segments>,
    /// The path behind each name that a `use` declares.
    aliases: BTreeMap<String, Segments>,
}

#[derive(Default)]
struct Modules(BTreeMap<Segments, Module>);

/// One module names an item that another defines.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Import {
    from: Segments,
    to: Segments,
}

fn lex(file: &Path) -> TokenStream {
    std::fs::read_to_string(file).unwrap().parse().unwrap()
}

fn is_braced(token: &TokenTree) -> bool {
    matches!(token, TokenTree::Group(group) if group.delimiter() == Delimiter::Brace)
}

fn is_punct(token: &TokenTree, wanted: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == wanted)
}

impl Module {
    /// Records the path or `use` tree at the start of `tokens`, and returns the tokens after it.
    fn add_path<'a>(
        &mut self,
        mut path: Segments,
        mut tokens: &'a [TokenTree],
        is_use: bool,
    ) -> &'a [TokenTree] {
        while let [TokenTree::Ident(name), rest @ ..] = tokens {
            if name != "self" || path.is_empty() {
                path.push(name.to_string());
            }
            tokens = rest;
            match rest {
                [one, two, rest @ ..] if is_punct(one, ':') && is_punct(two, ':') => tokens = rest,
                _ => break,
            }
        }
        match tokens {
            [TokenTree::Group(list), ..] if is_use => {
                let list = Vec::from_iter(list.stream());
                for tree in list.split(|token| is_punct(token, ',')).filter(|tree| !tree.is_empty())
                {
                    self.add_path(path.clone(), tree, true);
                }
                return &tokens[1..];
            }
            [TokenTree::Ident(_as), TokenTree::Ident(alias), ..] if is_use => {
                self.aliases.insert(alias.to_string(), path.clone());
            }
            [glob, ..] if is_punct(glob, '*') => {}
            _ if is_use => {
                self.aliases.extend(path.last().map(|name| (name.clone(), path.clone())))
            }
            _ if path.len() < 2 => return tokens,
            _ => {}
        }
        self.paths.insert(path);
        tokens
    }
}

impl Modules {
    fn of_workspace() -> Self {
        let (mut modules, root) = (Self::default(), Path::new(env!("CARGO_MANIFEST_DIR")));
        let members = root.join("crates").read_dir().unwrap().map(|entry| entry.unwrap().path());
        let members = members.map(|path| (path.file_name().unwrap().display().to_string(), path));
        for (name, path) in members.chain([("ari".into(), root.into())]) {
            if path.join("src").exists() {
                let code = lex(&path.join("src/lib.rs"));
                modules.add(&[name.replace('-', "_")], &path.join("src"), code);
            }
        }
        modules
    }

    /// Adds `code` to the module at `path`, whose children's files are in `directory`.
    fn add(&mut self, path: &[String], directory: &Path, code: TokenStream) {
        use TokenTree::{Group, Ident};

        self.0.entry(path.into()).or_default();
        let tokens = Vec::from_iter(code);
        let mut tokens = &tokens[..];
        while let [first, rest @ ..] = tokens {
            let module = self.0.get_mut(path).unwrap();
            tokens = match (first, rest) {
                (hash, [Group(attribute), item @ ..])
                    if is_punct(hash, '#') && attribute.stream().to_string() == "cfg (test)" =>
                {
                    let end =
                        item.iter().position(|token| is_braced(token) || is_punct(token, ';'));
                    end.map_or(&[], |end| &item[end + 1..])
                }
                (Ident(word), [Ident(name), body, rest @ ..]) if word == "mod" => {
                    let inner = directory.join(name.to_string());
                    let code = match body {
                        Group(inline) => inline.stream(),
                        _ if inner.join("mod.rs").exists() => lex(&inner.join("mod.rs")),
                        _ => lex(&inner.with_extension("rs")),
                    };
                    self.add(&[path, &[name.to_string()]].concat(), &inner, code);
                    rest
                }
                (Ident(word), _) if word == "use" => module.add_path(Vec::new(), rest, true),
                (Ident(_), _) => module.add_path(Vec::new(), tokens, false),
                (Group(group), _) => {
                    self.add(path, directory, group.stream());
                    rest
                }
                _ => rest,
            };
        }
    }

    /// The module that defines what `path` names in `module`. For a foreign item, the last module
    /// of ours on the way to it.
    fn resolve(&self, module: &[String], path: &[String]) -> Segments {
        let Some((name, rest)) = path.split_first() else { return module.into() };
        let child = [module, &path[..1]].concat();
        let alias = self.0[module].aliases.get(name).filter(|alias| alias[0] != *name);
        match (name.as_str(), alias) {
            ("crate", _) => self.resolve(&module[..1], rest),
            ("super", _) => self.resolve(&module[..module.len() - 1], rest),
            ("self", _) => self.resolve(module, rest),
            _ if self.0.contains_key(&child) => self.resolve(&child, rest),
            (_, Some(alias)) => self.resolve(module, &[alias, rest].concat()),
            _ if self.0.contains_key(&path[..1]) => self.resolve(&path[..1], rest),
            _ => module.into(),
        }
    }

    /// All imports but those between a module and its ancestors or descendants.
    fn imports(&self) -> BTreeSet<Import> {
        let imports = self.0.iter().flat_map(|(from, module)| {
            module
                .paths
                .iter()
                .map(|path| Import { from: from.clone(), to: self.resolve(from, path) })
        });
        imports
            .filter(|Import { from, to }| !from.starts_with(to) && !to.starts_with(from))
            .collect()
    }
}

impl Import {
    /// The same import, between the two sibling modules that hold its ends.
    fn between_siblings(&self) -> Self {
        let depth = 1 + self.from.iter().zip(&self.to).take_while(|(from, to)| from == to).count();
        Self { from: self.from[..depth].into(), to: self.to[..depth].into() }
    }

    fn describe(&self) -> String {
        format!("{} imports {}", self.from.join("::"), self.to.join("::"))
    }
}

/// The imports that lie on a cycle of any length among siblings, each taken with its descendants.
fn cyclic(imports: &BTreeSet<Import>) -> Vec<String> {
    let mut edges: BTreeMap<Segments, BTreeSet<Segments>> = BTreeMap::new();
    for Import { from, to } in imports.iter().map(Import::between_siblings) {
        edges.entry(from).or_default().insert(to);
    }
    let is_cyclic = |import: &&Import| {
        let Import { from, to } = import.between_siblings();
        let (mut reached, mut frontier) = (BTreeSet::new(), vec![&to]);
        while let Some(module) = frontier.pop() {
            frontier
                .extend(edges.get(module).into_iter().flatten().filter(|&to| reached.insert(to)));
        }
        reached.contains(&from)
    };
    imports.iter().filter(is_cyclic).map(Import::describe).collect()
}

#[test]
fn a_cycle_is_found_through_aliases_and_re_exports_but_not_through_tests() {
    let code = "
        pub use a::{inner::{self as renamed}};
        mod a { pub mod inner { fn f() { crate::b::g(); } } }
        mod b { use super::{c::C, d}; }
        mod c { const C: u8 = super::renamed::N; }
        mod d { #[cfg(test)] mod tests { use crate::b::g; } }";
    let mut modules = Modules::default();
    modules.add(&["x".into()], Path::new(""), code.parse().unwrap());
    assert_eq!(
        cyclic(&modules.imports()),
        ["x::a::inner imports x::b", "x::b imports x::c", "x::c imports x::a::inner"]
    );
}

#[test]
fn no_modules_import_each_other() {
    let cyclic = cyclic(&IMPORTS);
    assert!(cyclic.is_empty(), "{cyclic:#?}");
}

#[test]
fn no_layer_of_the_codec_imports_one_above_it_and_no_reader_imports_the_top() {
    let decodes = |module: &[String]| {
        module.iter().any(|name| ["read", "recover", "decode"].contains(&name.as_str()))
    };
    let layer = |module: &[String]| match module {
        [name, layer, ..] if name == "ari_codec" => CODEC_LAYERS.iter().position(|it| it == layer),
        // What decodes must not depend on the encoder's choices.
        [name, ..] if name == "ari_stream" && decodes(module) => Some(CODEC_LAYERS.len() - 2),
        _ => None,
    };
    let mut checked = BTreeSet::new();
    for import in IMPORTS.iter() {
        if let (Some(from), Some(to), "ari_codec") =
            (layer(&import.from), layer(&import.to), import.to[0].as_str())
        {
            assert!(to <= from, "{}", import.describe());
            checked.insert(import.from[1].clone());
        }
    }
    assert!(CODEC_LAYERS[1..].iter().chain(&["read"]).all(|name| checked.contains(*name)));
}
