//! Settings from a file, then the environment, then flags. An error names the key and its source.

use std::path::{Path, PathBuf};

use config::{Config, Environment, File, FileFormat, Map, Source, Value, ValueKind};
use serde::de::DeserializeOwned;

#[derive(Debug, thiserror::Error)]
#[error("{origin}: {problem}")]
pub struct ConfigError {
    /// The file, the variable or the flag.
    pub origin: String,
    pub problem: String,
}

impl ConfigError {
    fn new(origin: impl Into<String>, problem: impl ToString) -> Self {
        Self { origin: origin.into(), problem: problem.to_string() }
    }
}

/// The flags that every daemon has.
#[derive(Clone, Default, clap::Args)]
pub struct ConfigArgs {
    /// A TOML file of settings, which the environment and flags override
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// Replace one setting, such as nats.replicas=3
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// error, warn, info, debug, or a filter such as info,swapgrid_bus=debug
    #[arg(long, value_name = "LEVEL")]
    pub log_level: Option<String>,
    /// How to write the log
    #[arg(long, value_name = "FORMAT", value_parser = ["text", "json"])]
    pub log_format: Option<String>,
}

impl ConfigArgs {
    /// A loader for the daemon of this name, whose settings have a `log` table.
    pub fn loader(&self, daemon: &str) -> Loader {
        let mut loader = Loader::new(daemon).file(self.config.clone());
        for pair in &self.set {
            let (key, value) = pair.split_once('=').unwrap_or((pair, ""));
            loader = loader.flag(&format!("--set {key}"), key.trim(), Some(value));
        }
        loader.flag("--log-level", "log.level", self.log_level.as_ref()).flag(
            "--log-format",
            "log.format",
            self.log_format.as_ref(),
        )
    }
}

/// One flag or variable.
struct Override {
    origin: String,
    key: String,
    value: String,
}

/// Gathers the sources of one daemon's settings.
///
/// `SWAPGRID_GATEWAY_NATS__URLS` sets the gateway's `nats.urls`, and `SWAPGRID_GATEWAY_CONFIG`
/// names its file. In the file, a key that ends in `_file` or `_dir`, or is named in
/// [`Loader::paths`], is a path relative to the file.
pub struct Loader {
    prefix: String,
    file: Option<PathBuf>,
    path_keys: Vec<&'static str>,
    variables: Map<String, String>,
    flags: Vec<Override>,
}

impl Loader {
    pub fn new(daemon: &str) -> Self {
        let variables = std::env::vars_os().filter_map(|(name, value)| {
            Some((name.into_string().ok()?, value.into_string().ok()?))
        });
        Self {
            prefix: format!("SWAPGRID_{}", daemon.to_uppercase()),
            file: None,
            path_keys: Vec::new(),
            variables: variables.collect(),
            flags: Vec::new(),
        }
    }

    pub fn file(self, file: Option<PathBuf>) -> Self {
        Self { file, ..self }
    }

    /// Further keys that hold paths, each by the last part of its name.
    pub fn paths(mut self, keys: &[&'static str]) -> Self {
        self.path_keys.extend(keys);
        self
    }

    /// Stands in for the environment of the process.
    #[cfg(test)]
    fn environment(self, variables: &[(&str, &str)]) -> Self {
        let owned = variables.iter().map(|&(name, value)| (name.to_owned(), value.to_owned()));
        Self { variables: owned.collect(), ..self }
    }

    /// Sets `key`, if the flag was given: `.flag("--nats", "nats.urls", args.nats)`.
    pub fn flag(mut self, flag: &str, key: &str, value: Option<impl ToString>) -> Self {
        self.flags.extend(value.map(|value| Override {
            origin: flag.to_owned(),
            key: key.to_owned(),
            value: value.to_string(),
        }));
        self
    }

    /// The file that [`Loader::load`] reads, if there is one.
    pub fn path(&self) -> Option<PathBuf> {
        let named = self.variables.get(&self.file_variable()).filter(|name| !name.is_empty());
        self.file.clone().or(named.map(PathBuf::from))
    }

    fn file_variable(&self) -> String {
        format!("{}_CONFIG", self.prefix)
    }

    pub fn load<T: DeserializeOwned>(mut self) -> Result<T, ConfigError> {
        self.file = self.path();
        self.variables.remove(&self.file_variable());
        let mut overrides = self.overrides_from_variables()?;
        overrides.append(&mut self.flags);

        let mut merged = Config::default();
        if let Some(file) = &self.file {
            merged = self.read(file)?;
        }
        for Override { origin, key, value } in &overrides {
            merged = (Config::builder().add_source(merged).set_override(key, value.as_str()))
                .and_then(|builder| builder.build())
                .map_err(|_| ConfigError::new(origin, format!("`{key}` is not a setting")))?;
        }

        let blame = |key: &str, problem: String| {
            let within = |inner: &str| {
                inner.strip_prefix(key).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
            };
            let given = overrides.iter().rev().find(|given| within(&given.key));
            let given = given.filter(|_| !problem.contains("missing"));
            let origin = match (given, &self.file) {
                (Some(given), _) => given.origin.clone(),
                (None, Some(file)) => file.display().to_string(),
                (None, None) => "the configuration".to_owned(),
            };
            ConfigError { origin, problem }
        };
        let mut unknown = None;
        let mut note = |key: serde_ignored::Path| unknown = Some(key.to_string().replace(".?", ""));
        let settings = serde_path_to_error::deserialize(serde_ignored::Deserializer::new(
            merged.cache,
            &mut note,
        ));
        match (settings, unknown) {
            (_, Some(key)) => Err(blame(&key, format!("`{key}` is not a setting"))),
            (Ok(settings), None) => Ok(settings),
            (Err(error), None) => {
                let key = error.path().to_string();
                Err(blame(&key, describe(&key, error.into_inner())))
            }
        }
    }

    fn overrides_from_variables(&self) -> Result<Vec<Override>, ConfigError> {
        let values = Environment::with_prefix(&self.prefix)
            .prefix_separator("_")
            .separator("__")
            .ignore_empty(true)
            .source(Some(self.variables.clone()))
            .collect()
            .map_err(|error| ConfigError::new("the environment", error))?;
        let overrides = values.into_iter().map(|(key, value)| Override {
            origin: format!("{}_{}", self.prefix, key.replace('.', "__").to_uppercase()),
            key,
            value: value.to_string(),
        });
        Ok(overrides.collect())
    }

    fn read(&self, file: &Path) -> Result<Config, ConfigError> {
        let fail = |problem: String| ConfigError::new(file.display().to_string(), problem);
        let text = std::fs::read_to_string(file).map_err(|error| fail(error.to_string()))?;
        let text = text.trim_start_matches('\u{feff}');
        text.parse::<toml::Table>().map_err(|error| fail(toml_problem(text, &error)))?;
        let mut config = (Config::builder().add_source(File::from_str(text, FileFormat::Toml)))
            .build()
            .map_err(|error| fail(error.to_string()))?;
        self.resolve_paths("", &mut config.cache, file.parent().unwrap_or(Path::new("")));
        Ok(config)
    }

    fn resolve_paths(&self, key: &str, value: &mut Value, folder: &Path) {
        let is_path =
            key.ends_with("_file") || key.ends_with("_dir") || self.path_keys.contains(&key);
        match &mut value.kind {
            ValueKind::Table(table) => {
                table.iter_mut().for_each(|(key, value)| self.resolve_paths(key, value, folder));
            }
            ValueKind::Array(items) => {
                items.iter_mut().for_each(|value| self.resolve_paths(key, value, folder));
            }
            ValueKind::String(path) if is_path => *path = folder.join(&path).display().to_string(),
            _ => {}
        }
    }
}

/// The line and the fault. The parser's own message quotes the line, which may hold a password.
pub(crate) fn toml_problem(text: &str, error: &toml::de::Error) -> String {
    let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
    format!("line {}: {}", before.matches('\n').count() + 1, error.message())
}

fn describe(key: &str, error: config::ConfigError) -> String {
    let problem = match error {
        config::ConfigError::At { error, .. } => return describe(key, *error),
        // The value stays out of the message, since it may be a secret under the wrong key.
        config::ConfigError::Type { expected, .. } => format!("must be {expected}"),
        config::ConfigError::NotFound(name) => return format!("the setting `{name}` is missing"),
        other => other.to_string(),
    };
    match problem.strip_prefix("unknown field").map(|rest| rest.split_once(", ")) {
        Some(Some((_, expected))) => format!("`{key}` is not a setting; {expected}"),
        _ if key == "." => problem,
        _ => format!("`{key}`: {problem}"),
    }
}

#[cfg(test)]
mod tests {
    use serde::Deserialize;

    use super::*;

    #[derive(Debug, Default, Deserialize, PartialEq)]
    #[serde(default)]
    struct Settings {
        a: u32,
        b: u32,
        data: PathBuf,
        inner: Inner,
    }

    #[derive(Debug, Default, Deserialize, PartialEq)]
    #[serde(default, deny_unknown_fields)]
    struct Inner {
        max_open: u32,
        key_file: PathBuf,
    }

    fn load(file: &str, env: &[(&str, &str)], set: &[&str]) -> Result<Settings, String> {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("test.toml");
        std::fs::write(&path, file).unwrap();
        let set = set.iter().map(ToString::to_string).collect();
        let args = ConfigArgs { config: Some(path), set, ..ConfigArgs::default() };
        let prefix = format!("{}/", folder.path().display());
        let loader = args.loader("test").environment(env).paths(&["data"]);
        loader.load().map_err(|error| error.to_string().replace(&prefix, ""))
    }

    #[test]
    fn flags_override_the_environment_which_overrides_the_file() {
        let env = [
            ("SWAPGRID_TEST_B", "2"),
            ("SWAPGRID_TEST_INNER__MAX_OPEN", "2"),
            ("SWAPGRID_OTHER_X", "1"),
        ];
        let got = load("a = 1\nb = 1\ninner.max_open = 1", &env, &["inner.max_open=3"]).unwrap();
        assert_eq!((got.a, got.b, got.inner.max_open), (1, 2, 3));
    }

    #[test]
    fn a_misspelt_key_is_named_with_its_source() {
        let choices = "is not a setting; expected `max_open` or `key_file`";
        assert_eq!(load("c = 1", &[], &[]).unwrap_err(), "test.toml: `c` is not a setting");
        assert_eq!(
            load("inner.max_opne = 1", &[("SWAPGRID_TEST_INNER__MAX_OPEN", "1")], &[]).unwrap_err(),
            format!("test.toml: `inner.max_opne` {choices}")
        );
        assert_eq!(
            load("", &[("SWAPGRID_TEST_INNER__MAX", "1")], &[]).unwrap_err(),
            format!("SWAPGRID_TEST_INNER__MAX: `inner.max` {choices}")
        );
        assert_eq!(
            load("", &[], &["iner.max_open=1"]).unwrap_err(),
            "--set iner.max_open: `iner` is not a setting"
        );
    }

    #[test]
    fn a_bad_value_or_line_is_located_but_not_quoted() {
        assert_eq!(
            load("", &[("SWAPGRID_TEST_A", "hunter2")], &[]).unwrap_err(),
            "SWAPGRID_TEST_A: `a`: must be an integer"
        );
        let error = load("a = 1\nb = \"hunter2", &[], &[]).unwrap_err();
        assert!(error.starts_with("test.toml: line 2: ") && !error.contains("hunter2"), "{error}");
    }

    #[test]
    fn only_paths_from_the_file_are_relative_to_it() {
        let got = load("data = 'd'\ninner.key_file = 'k'", &[], &[]).unwrap();
        assert!(got.data.is_absolute() && got.data.ends_with("d"));
        assert_eq!(got.inner.key_file, got.data.with_file_name("k"));
        assert_eq!(load("data = 'd'", &[], &["data=e"]).unwrap().data, Path::new("e"));
        assert_eq!(load("data = '/d'", &[], &[]).unwrap().data, Path::new("/d"));
    }
}
