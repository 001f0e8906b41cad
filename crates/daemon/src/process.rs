//! A daemon's process: its runtime, its signals and its exit status.

use std::io;
use std::process::ExitCode;
use std::time::Duration;

use tokio_util::sync::CancellationToken;

use crate::Failure;

/// How long a daemon may take to stop. Docker kills a container after 10 s.
pub const DRAIN: Duration = Duration::from_secs(8);

/// A token that SIGTERM or SIGINT cancels. A second signal ends the process at once.
fn shutdown_on_signal() -> io::Result<CancellationToken> {
    #[cfg(unix)]
    let (mut terminate, mut interrupt) = {
        use tokio::signal::unix::{SignalKind, signal};
        (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?)
    };
    #[cfg(windows)]
    let (mut terminate, mut interrupt) =
        (tokio::signal::windows::ctrl_close()?, tokio::signal::windows::ctrl_c()?);

    let shutdown = CancellationToken::new();
    let token = shutdown.clone();
    tokio::spawn(async move {
        for _ in 0..2 {
            tokio::select! { _ = terminate.recv() => {}, _ = interrupt.recv() => {} }
            token.cancel();
        }
        std::process::exit(1);
    });
    Ok(shutdown)
}

/// Runs a daemon until it fails or has drained, and prints a failure as one line.
pub fn main(
    program: &str,
    daemon: impl AsyncFnOnce(CancellationToken) -> Result<(), Failure>,
) -> ExitCode {
    let run = || {
        let runtime = tokio::runtime::Runtime::new()?;
        let outcome = runtime.block_on(async {
            let shutdown = shutdown_on_signal()?;
            let overdue = async {
                shutdown.cancelled().await;
                tokio::time::sleep(DRAIN).await;
            };
            tokio::select! {
                outcome = daemon(shutdown.clone()) => outcome,
                () = overdue => Err(Failure::other(format!("did not stop within {DRAIN:?}"))),
            }
        });
        crate::trace::stop_export();
        runtime.shutdown_timeout(Duration::from_millis(500));
        outcome
    };
    run().map_or_else(|failure| failure.report(program), |()| ExitCode::SUCCESS)
}
