//! Finds a scenario's files in its folder, or in the example that is built in.

use std::path::{Path, PathBuf};

use crate::input::Input;
use crate::problem::{Checked, listed};
use crate::suggest::{did_you_mean, nearest};
use crate::{Problem, limits};

macro_rules! example {
    ($($name:literal),*) => {
        [$(($name, include_bytes!(concat!("../../../examples/guangdong/", $name)))),*]
    };
}

const EXAMPLE: [(&str, &[u8]); 7] = example!(
    "scenario.toml",
    "tariff.toml",
    "links.csv",
    "nodes.csv",
    "stations.csv",
    "trips.csv",
    "forecast.csv"
);

const TABLES: &[&str] = &["csv", "tsv", "txt", "xlsx", "json", "geojson", "tntp"];

pub(crate) enum Folder<'p> {
    Example,
    At { path: &'p Path, names: Vec<String> },
}

impl<'p> Folder<'p> {
    pub fn open(path: Option<&'p Path>) -> Checked<Self> {
        let Some(path) = path else { return Ok(Self::Example) };
        let entries = path.read_dir().map_err(|cause| {
            let message = format!("it cannot be read as a folder: {cause}");
            let remedy =
                "Name the folder that holds scenario.toml, or make one with `swapgrid init`";
            Problem::new(path.display(), message, remedy)
        })?;
        let mut names: Vec<_> =
            entries.filter_map(|e| e.ok()?.file_name().into_string().ok()).collect();
        names.sort();
        Ok(Self::At { path, names })
    }

    /// The file called `stem`, in any letter case and with any extension that it may have.
    pub fn optional(&self, stem: &str, instead: Option<&PathBuf>) -> Checked<Option<Input>> {
        let (_, most_bytes) = kind(stem);
        if let Some(path) = instead {
            return Input::read(path, most_bytes).map(Some);
        }
        let Self::At { path, names } = self else {
            let found = EXAMPLE.iter().find(|(name, _)| fits(name, stem));
            return Ok(found.map(|(name, bytes)| Input {
                file: format!("the built-in {name}"),
                bytes: bytes.to_vec(),
            }));
        };
        match names.iter().map(String::as_str).filter(|name| fits(name, stem)).collect::<Vec<_>>()[..]
        {
            [] => Ok(None),
            [name] => Input::read(&path.join(name), most_bytes).map(Some),
            ref several => {
                let message = format!("it has {}", listed(several.iter().copied()));
                let remedy = format!("Keep one of them, or choose with --{stem} FILE");
                Err(Problem::new(path.display(), message, remedy).into())
            }
        }
    }

    pub fn required(&self, stem: &str, instead: Option<&PathBuf>) -> Checked<Input> {
        self.optional(stem, instead)?.ok_or_else(|| {
            let (path, names) = match self {
                Self::At { path, names } => (*path, &names[..]),
                Self::Example => (Path::new(""), &[][..]),
            };
            let name = format!("{stem}.{}", kind(stem).0[0]);
            let remedy = match (nearest(&name, names.iter().map(String::as_str)), stem) {
                (Some(near), _) => format!("Rename the file that holds it. {}", did_you_mean(near)),
                (None, "scenario") => "Check the folder, or start one with `swapgrid init`".into(),
                (None, _) => format!("Add it, or name another file with --{stem} FILE"),
            };
            Problem::new(path.join(name).display(), "there is no such file", remedy).into()
        })
    }

    pub fn has(&self, stem: &str) -> bool {
        matches!(self, Self::At { names, .. } if names.iter().any(|name| fits(name, stem)))
    }

    /// What a scenario with no name of its own is called.
    pub fn name(&self) -> String {
        let Self::At { path, .. } = self else { return String::new() };
        let path = path.canonicalize().unwrap_or_else(|_| path.to_path_buf());
        path.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }
}

/// The extensions that a file may have, the usual one first, and its largest size.
fn kind(stem: &str) -> (&'static [&'static str], u64) {
    match stem {
        "scenario" | "tariff" => (&["toml"], limits::SETTINGS_BYTES),
        _ => (TABLES, limits::FILE_BYTES),
    }
}

pub(crate) fn fits(name: &str, stem: &str) -> bool {
    let name = name.to_lowercase();
    name.split_once('.').is_some_and(|(start, end)| start == stem && kind(stem).0.contains(&end))
}
