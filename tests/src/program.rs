//! The built programs, run to their end or kept running.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};

use serde_json::Value;
use swapgrid_testkit::{eventually, free_port, signal};
use tempfile::NamedTempFile;

pub fn example(name: &str) -> String {
    in_checkout(&format!("examples/{name}"))
}

pub fn in_checkout(path: &str) -> String {
    format!("{}/../{path}", env!("CARGO_MANIFEST_DIR"))
}

/// The folder of the built programs, unless `SWAPGRID_PROGRAMS` names that of others.
pub fn programs() -> PathBuf {
    if let Some(folder) = std::env::var_os("SWAPGRID_PROGRAMS") {
        return folder.into();
    }
    let test = std::env::current_exe().unwrap();
    let profile = test.parent().and_then(Path::parent).unwrap();
    // With cargo's `build.build-dir`, the tests are not under the target folder.
    match std::env::var_os("CARGO_TARGET_DIR") {
        Some(target) => Path::new(&in_checkout("")).join(target).join(profile.file_name().unwrap()),
        None => profile.into(),
    }
}

/// A free address.
pub fn loopback() -> String {
    format!("127.0.0.1:{}", free_port())
}

/// `program` is the name of a built one, or the absolute path of any.
fn command(program: &str, args: &[impl AsRef<str>]) -> Command {
    let path = programs().join(program);
    assert!(path.exists(), "{program} is not built; run the tests with `./dev test`");
    let mut command = Command::new(path);
    // Nothing may depend on being inside the checkout, or on the developer's own settings.
    command
        .args(args.iter().map(AsRef::as_ref))
        .current_dir(std::env::temp_dir())
        .stdin(Stdio::null());
    for (name, _) in std::env::vars().filter(|(name, _)| name.starts_with("SWAPGRID_")) {
        command.env_remove(name);
    }
    command
}

#[derive(Debug)]
pub struct Ran {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

pub fn run(program: &str, args: &[&str]) -> Ran {
    let output = command(program, args).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Ran { code: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
}

pub fn swapgrid(args: &[&str]) -> Ran {
    run("swapgrid", args)
}

/// An administrator's command with `--json`, in which `@` stands for `folder`.
pub fn admin(folder: &Path, line: &str) -> Ran {
    let folder = folder.to_str().unwrap();
    let words = Vec::from_iter(line.split(' ').map(|word| word.replace('@', folder)));
    let words = words.iter().map(String::as_str);
    swapgrid(&Vec::from_iter(["admin", "--json"].into_iter().chain(words)))
}

impl Ran {
    /// The one document of a command that answered.
    #[track_caller]
    pub fn json(&self) -> Value {
        assert_eq!(self.code, Some(0), "{self:?}");
        serde_json::from_str(&self.stdout).unwrap()
    }

    /// Checks that it failed with this status and one line that has these words.
    #[track_caller]
    pub fn failed(&self, code: i32, words: &str) {
        let is_clear = self.stderr.lines().count() == 1 && self.stderr.contains(words);
        assert!(self.code == Some(code) && is_clear && self.stdout.is_empty(), "{self:?}");
    }
}

/// Killed when dropped. If the test has failed, the end of its log is printed.
pub struct Daemon {
    program: String,
    args: Vec<String>,
    log: NamedTempFile,
    child: Child,
}

impl Daemon {
    pub fn start(program: &str, args: &[&str]) -> Self {
        let (args, log) =
            (Vec::from_iter(args.iter().map(ToString::to_string)), NamedTempFile::new().unwrap());
        Self { child: spawn(program, &args, log.path()), program: program.into(), args, log }
    }

    /// As `kill -9` does.
    pub fn kill(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }

    /// By SIGTERM, which it must take well.
    pub async fn stop(&mut self) {
        self.signal("TERM");
        assert!(self.ended().await.success());
    }

    pub fn restart(&mut self) {
        self.kill();
        self.child = spawn(&self.program, &self.args, self.log.path());
    }

    pub fn signal(&self, name: &str) {
        signal(&self.child, name);
    }

    pub async fn ended(&mut self) -> ExitStatus {
        eventually(&format!("{} to end", self.program), async || self.child.try_wait().unwrap())
            .await
    }

    /// The most memory that it has had resident, as Linux reports it.
    pub fn peak_megabytes(&self) -> u64 {
        let status = fs::read_to_string(format!("/proc/{}/status", self.child.id())).unwrap();
        let mut words = status.split_whitespace().skip_while(|&word| word != "VmHWM:");
        words.nth(1).unwrap().parse::<u64>().unwrap() * 1024 / 1_000_000
    }

    /// Standard output and standard error, over all its starts.
    pub fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(self.log.path()).unwrap()).into()
    }

    /// Waits for a line with these words, and gives it.
    pub async fn logged(&self, words: &str) -> String {
        let line = async || self.log().lines().find(|line| line.contains(words)).map(String::from);
        eventually(&format!("{} to log {words:?}", self.program), line).await
    }
}

fn spawn(program: &str, args: &[String], log: &Path) -> Child {
    let log = || File::options().append(true).open(log).unwrap();
    command(program, args).stdout(log()).stderr(log()).spawn().unwrap()
}

impl Drop for Daemon {
    fn drop(&mut self) {
        self.kill();
        if std::thread::panicking() {
            let log = self.log();
            let lines: Vec<_> = log.lines().collect();
            eprintln!(
                "--- {} {:?}\n{}",
                self.program,
                self.args,
                lines[lines.len().saturating_sub(25)..].join("\n")
            );
        }
    }
}
