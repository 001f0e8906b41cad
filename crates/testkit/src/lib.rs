//! What tests of several crates need: real NATS servers, free ports, and waiting for a condition.
#![allow(clippy::expect_used, clippy::panic, reason = "a fixture fails its test by panicking")]

mod nats;

use std::fs;
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU16, Ordering};
use std::time::{Duration, Instant};

pub use nats::Nats;

/// Long enough for a busy machine. Only a failing test waits it out.
pub const PATIENCE: Duration = Duration::from_secs(60);
const POLL: Duration = Duration::from_millis(20);

/// A loopback port below those that the system gives to outgoing connections, so that it is still
/// free after its server has been down for a while. No port is given twice in one process.
pub fn free_port() -> u16 {
    const PORTS: u16 = 20_000;
    static NEXT: LazyLock<AtomicU16> = LazyLock::new(|| rand::random_range(0..PORTS).into());
    (0..PORTS)
        .map(|_| 10_000 + NEXT.fetch_add(1, Ordering::Relaxed) % PORTS)
        .find(|&port| TcpListener::bind(("127.0.0.1", port)).is_ok())
        .expect("no free port on loopback")
}

/// Asks `probe` until it gives a value. `what` completes "timed out waiting for".
pub async fn eventually<T>(what: &str, mut probe: impl AsyncFnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + PATIENCE;
    loop {
        if let Some(value) = probe().await {
            return value;
        }
        assert!(Instant::now() < deadline, "timed out waiting for {what}");
        tokio::time::sleep(POLL).await;
    }
}

/// Sends a signal such as `TERM`, `STOP` or `CONT` to a process that the test started.
pub fn signal(child: &Child, signal: &str) {
    let script = format!("kill -s {signal} {}", child.id());
    let status = Command::new("sh").args(["-c", &script]).status().expect("cannot run sh");
    assert!(status.success(), "`{script}` failed");
    // Threads stop one by one, some time after the signal. Only Linux shows when.
    let deadline = Instant::now() + PATIENCE;
    while signal == "STOP" && has_running_threads(child) {
        assert!(Instant::now() < deadline, "process {} did not stop", child.id());
        std::thread::sleep(POLL);
    }
}

fn has_running_threads(child: &Child) -> bool {
    let threads =
        fs::read_dir(format!("/proc/{}/task", child.id())).into_iter().flatten().flatten();
    let mut states = threads.filter_map(|it| fs::read_to_string(it.path().join("stat")).ok());
    states.any(|state| !state.contains(") T "))
}

/// The Python that has the packages of `tests/requirements.txt`. Without it the test fails, so mark
/// the test `#[cfg_attr(no_python, ignore = "needs Python")]`, as `crates/station/build.rs` allows.
pub fn python() -> PathBuf {
    let python = tool("venv/bin/python");
    assert!(python.exists(), "this test needs Python packages; run `./dev install`");
    python
}

fn tool(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../.tools").join(path)
}
