//! One suite for both buses, and what only NATS can do wrong.
#![allow(clippy::unwrap_used, clippy::panic, reason = "helpers of tests")]

mod faults;
mod ledger;
mod messages;

use swapgrid_bus::{Bus, NatsSettings};
use swapgrid_testkit::Nats;
use tempfile::TempDir;

/// A bus, and what keeps it running.
pub enum Site {
    Embedded(TempDir),
    Nats(Nats),
}

impl Site {
    fn embedded() -> Self {
        Self::Embedded(tempfile::tempdir().unwrap())
    }

    fn one_server() -> Self {
        Self::Nats(Nats::start())
    }

    fn cluster() -> Self {
        Self::Nats(Nats::cluster())
    }

    async fn bus(&self) -> Bus {
        match self {
            Self::Embedded(folder) => Bus::embedded(folder.path()).unwrap(),
            Self::Nats(nats) => connect(&nats.url()).await,
        }
    }

    /// Leaves only what is on disk.
    fn crash(&mut self) {
        if let Self::Nats(nats) = self {
            nats.restart_all();
        }
    }
}

async fn connect(urls: &str) -> Bus {
    Bus::connect(&NatsSettings::at(urls), "test").await.unwrap()
}

/// Makes a test of each function for each kind of site.
#[macro_export]
macro_rules! on {
    ([$($site:ident),*] $tests:tt) => { $($crate::on!($site $tests);)* };
    ($site:ident [$($test:ident,)*]) => {
        mod $site {
            $(#[tokio::test]
            async fn $test() {
                super::$test($crate::Site::$site()).await;
            })*
        }
    };
}
