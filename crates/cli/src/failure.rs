//! A command's error as a message and an exit status.

use swapgrid_daemon::Failure;

pub fn failure(error: impl Into<anyhow::Error>) -> Failure {
    let error = error.into();
    let message = format!("{error:#}");
    if swapgrid_scenario::exit_code(error.as_ref()) == 2 {
        Failure::input(message)
    } else {
        Failure::other(message)
    }
}
