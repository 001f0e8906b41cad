//! The gateway's configuration.

use std::net::SocketAddr;

use serde::Deserialize;
use swapgrid_bus::NatsSettings;
use swapgrid_daemon::{AccessSettings, LogSettings, TlsSettings};

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub grpc: SocketAddr,
    pub http: SocketAddr,
    /// For both addresses.
    pub tls: Option<TlsSettings>,
    pub access: AccessSettings,
    pub limits: Limits,
    pub nats: NatsSettings,
    pub log: LogSettings,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            grpc: ([127, 0, 0, 1], 7400).into(),
            http: ([127, 0, 0, 1], 7401).into(),
            tls: None,
            access: AccessSettings::default(),
            limits: Limits::default(),
            nats: NatsSettings::default(),
            log: LogSettings::default(),
        }
    }
}

/// A limit for each caller that is not given has a default for the holders of tokens. It does not
/// bind where no tokens are asked for, since everybody is then the same caller.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Limits {
    /// For each caller, at this gateway. A second's worth may come at once.
    pub calls_per_second: Option<u32>,
    /// Each caller's open reservations, in the whole network.
    pub max_open: Option<u32>,
    /// Each caller's open watches, at this gateway.
    pub watches_per_caller: Option<u32>,
    /// Of all callers together.
    pub calls_in_flight: u32,
    /// Of all callers together.
    pub watches: u32,
    /// How long a call waits for an optimizer, unless the client's own deadline is shorter.
    pub deadline_seconds: u16,
}

impl Limits {
    pub(crate) const CALLS_PER_SECOND: u32 = 100;
    pub(crate) const MAX_OPEN: u32 = 100;
    pub(crate) const WATCHES_PER_CALLER: u32 = 1000;
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            calls_per_second: None,
            max_open: None,
            watches_per_caller: None,
            calls_in_flight: 4096,
            watches: 10_000,
            deadline_seconds: 15,
        }
    }
}
