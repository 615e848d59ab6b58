//! `--output-dir`: the path of each input's output under one directory.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use super::settings::{Action, Settings};
use super::suffix::derived_name;
use crate::files::is_standard;
use crate::system::access;

pub struct OutputDirectory {
    path: PathBuf,
    /// For each input, its output's path within the directory.
    relative_paths: HashMap<PathBuf, PathBuf>,
}

impl OutputDirectory {
    /// Assigns all paths before any input is coded. One whose path is taken becomes an error: under `-f`
    /// its output would replace the other's, which `--rm` may have made the only copy.
    pub fn plan(
        path: &Path,
        settings: &Settings,
        action: &Action,
        inputs: &mut [Result<PathBuf>],
    ) -> Self {
        let roots = settings.inputs.iter().filter(|_| settings.recursive);
        let roots: HashSet<&Path> = roots.map(PathBuf::as_path).collect();
        let mut owners: HashMap<PathBuf, PathBuf> = HashMap::new();
        let mut claim = |input: &Path| {
            ensure!(!is_standard(input), "(stdin): has no name for --output-dir; use -o");
            let root = input.ancestors().skip(1).filter(|above| roots.contains(above)).last();
            let output = derived_name(input, action)?;
            let relative = output.strip_prefix(root.or(output.parent()).unwrap_or(&output))?;
            match owners.entry(relative.into()) {
                Entry::Vacant(free) => drop(free.insert(input.into())),
                Entry::Occupied(taken) if taken.get() == input => {}
                Entry::Occupied(taken) => bail!(
                    "{}: its output, {}, is also that of {}",
                    input.display(),
                    path.join(relative).display(),
                    taken.get().display()
                ),
            }
            Ok(())
        };
        for input in inputs {
            if let Some(refusal) = input.as_deref().ok().and_then(|input| claim(input).err()) {
                *input = Err(refusal);
            }
        }
        let relative_paths =
            owners.into_iter().map(|(relative, input)| (input, relative)).collect();
        Self { path: path.into(), relative_paths }
    }

    pub fn output_of(&self, input: &Path) -> PathBuf {
        self.path.join(&self.relative_paths[input])
    }

    /// Makes the directories that lead to the input's output. Each that mirrors a directory of
    /// the input gets no wider permissions than that one.
    pub fn create_parents(&self, input: &Path) -> Result<()> {
        let failed = |path: &Path| format!("{}: cannot make the directory", path.display());
        if !self.path.is_dir() {
            fs::create_dir_all(&self.path).with_context(|| failed(&self.path))?;
        }
        let pairs = self.relative_paths[input].ancestors().zip(input.ancestors()).skip(1);
        let pairs: Vec<_> =
            pairs.filter(|(relative, _)| !relative.as_os_str().is_empty()).collect();
        for (relative, source) in pairs.into_iter().rev() {
            let path = self.path.join(relative);
            match access::create_directory(&path, source) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                    let is_real = path.symlink_metadata().is_ok_and(|found| found.is_dir());
                    ensure!(
                        is_real,
                        "{}: is not a directory, and -r follows no link",
                        path.display()
                    );
                }
                made => made.with_context(|| failed(&path))?,
            }
        }
        Ok(())
    }
}
