//! Where the samples are, and how an answer is held to the one that a release gave.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Map, Value, json};
use swapgrid_tests::{example, in_checkout};
use tempfile::TempDir;

/// The folder of this name in each release.
pub fn released(name: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(in_checkout("tests/releases")).unwrap().map(|it| it.unwrap().path());
    let folders = Vec::from_iter(entries.filter(|it| it.is_dir()).map(|it| it.join(name)));
    assert!(!folders.is_empty());
    folders
}

/// The folder of this name in the release that is being recorded, if one is. It is made empty.
pub fn to_record(name: &str) -> Option<PathBuf> {
    let folder = Path::new(&std::env::var_os("SWAPGRID_RECORD_TO")?).join(name);
    fs::remove_dir_all(&folder).ok();
    fs::create_dir_all(&folder).unwrap();
    Some(folder)
}

pub fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}

pub fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let (from, to) = (entry.path(), to.join(entry.file_name()));
        if from.is_dir() {
            copy_folder(&from, &to);
        } else {
            fs::copy(from, to).unwrap();
        }
    }
}

/// Programs change what they open, so they get a copy.
pub fn copy_of(folder: &Path) -> TempDir {
    let copy = TempDir::new().unwrap();
    copy_folder(folder, copy.path());
    copy
}

/// The tiny example, with these files and their texts in place of its own.
pub fn tiny_with(files: &[(&str, &str)]) -> TempDir {
    let folder = copy_of(example("tiny").as_ref());
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    folder
}

/// Stores each command with its answer, less the `volatile` keys, whose values may rightly differ.
pub fn write_answers(
    file: &Path,
    commands: &[impl AsRef<str>],
    volatile: &[&str],
    run: impl Fn(&str) -> Value,
) {
    let answer = |command: &str| {
        let mut answer = run(command);
        volatile.iter().for_each(|path| remove(&mut answer, path));
        (command.to_owned(), answer)
    };
    let answers = Map::from_iter(commands.iter().map(AsRef::as_ref).map(answer));
    fs::write(file, format!("{:#}\n", Value::Object(answers))).unwrap();
}

/// `path` is a key after those of the objects and lists that it is in, as `stations.price`.
fn remove(value: &mut Value, path: &str) {
    match (value, path.split_once('.')) {
        (Value::Array(items), _) => items.iter_mut().for_each(|item| remove(item, path)),
        (Value::Object(fields), None) => drop(fields.shift_remove(path)),
        (value, Some((key, rest))) => {
            value.get_mut(key).into_iter().for_each(|it| remove(it, rest))
        }
        _ => {}
    }
}

pub fn read_json(file: &Path) -> Value {
    serde_json::from_str(&fs::read_to_string(file).unwrap()).unwrap()
}

/// Runs each stored command, whose answer must say all that the release's did.
#[track_caller]
pub fn assert_answers(file: &Path, run: impl Fn(&str) -> Value) {
    let Value::Object(answers) = read_json(file) else { panic!("{file:?} is no object") };
    assert!(!answers.is_empty());
    for (command, released) in answers {
        assert_eq!(difference(&released, &run(&command)), None, "`{command}` of {file:?}");
    }
}

/// The first place at which `now` lacks what `released` says. It may have further keys.
fn difference(released: &Value, now: &Value) -> Option<String> {
    let within = |place: &dyn std::fmt::Display, released: &Value, now: Option<&Value>| {
        let found = now.map_or(Some(" is gone".into()), |now| difference(released, now));
        found.map(|found| format!("/{place}{found}"))
    };
    // A value may be stored in one unit and shown in another, and its last digits with it.
    let is_close = |(a, b): (f64, f64)| (a - b).abs() <= 1e-9 * a.abs().max(1.0);
    match (released, now) {
        (Value::Object(old), Value::Object(new)) => {
            old.iter().find_map(|(key, value)| within(key, value, new.get(key)))
        }
        (Value::Array(old), Value::Array(new)) if old.len() == new.len() => {
            old.iter().enumerate().find_map(|(place, value)| within(&place, value, new.get(place)))
        }
        _ if released == now || released.as_f64().zip(now.as_f64()).is_some_and(is_close) => None,
        _ => Some(format!(" was {released} and is {now}")),
    }
}

#[test]
fn an_answer_may_gain_keys_but_not_lose_or_change_any() {
    let released = json!({"legs": [{"price": 1.5, "hold_until": null}]});
    let differs = |now| difference(&released, &now);
    assert_eq!(differs(json!({"legs": [{"price": 1.5, "hold_until": null, "new": 1}]})), None);
    assert_eq!(differs(json!({"legs": [{"price": 1.5}]})).unwrap(), "/legs/0/hold_until is gone");
    assert_eq!(
        differs(json!({"legs": [{"price": 1.501}]})).unwrap(),
        "/legs/0/price was 1.5 and is 1.501"
    );
    assert!(differs(json!({"legs": []})).is_some());
}
