//! Generated messages go no further into the core than its `wire` module.

use std::fs;
use std::path::{Path, PathBuf};

/// The source files under `dir` that name a generated message, its times or its codec.
fn naming_messages(dir: &Path) -> Vec<PathBuf> {
    let names = |path: &Path| {
        let source = fs::read_to_string(path).unwrap();
        let code = source.lines().filter(|line| !line.trim_start().starts_with("//"));
        let mut words =
            code.flat_map(|line| line.split(|c: char| !c.is_alphanumeric() && c != '_'));
        words.any(|word| ["v1", "prost", "Message", "Time"].contains(&word))
    };
    let found = |path: PathBuf| match path.is_dir() {
        true => naming_messages(&path),
        false => Vec::from_iter(names(&path).then_some(path)),
    };
    fs::read_dir(dir).unwrap().flat_map(|entry| found(entry.unwrap().path())).collect()
}

#[test]
fn only_the_wire_module_names_a_generated_message() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let (wire, others): (Vec<_>, Vec<_>) = naming_messages(&source)
        .into_iter()
        .partition(|path| path.starts_with(source.join("wire")));
    assert!(!wire.is_empty() && others.is_empty(), "{others:?}");
}
