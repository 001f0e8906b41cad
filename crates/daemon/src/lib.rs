//! What the daemons share: the clock, configuration, logs, listeners, tokens, health and shutdown.

mod access;
mod clock;
mod config;
mod error;
mod folder;
mod listener;
pub mod logs;
pub mod metrics;
mod monitor;
mod process;
mod remote;
mod tls;
pub mod tokens;
pub mod trace;

pub use access::{Access, AccessSettings, Denied};
pub use clock::{Clock, ClockChanges};
pub use config::{ConfigArgs, ConfigError, Loader};
pub use error::{Error, Failure};
pub use folder::{DataFolder, FileStamp, read_versioned, write_private};
pub use listener::{Listener, bind};
pub use logs::{LogFormat, LogSettings};
pub use metrics::Metrics;
pub use monitor::{Health, Monitor};
pub use process::{DRAIN, main};
pub use remote::{Connection, Remote, call_problem};
pub use tls::TlsSettings;
pub use tokens::{Identity, Role};
pub use tokio_util::sync::CancellationToken;
