//! `swapgrid up` on free ports, and the commands that talk to it.

use swapgrid_testkit::eventually;
use tempfile::TempDir;

use crate::{Daemon, Ran, loopback, swapgrid};

pub struct Up {
    pub daemon: Daemon,
    pub grpc: String,
    pub http: String,
    pub agent: String,
    pub data: TempDir,
}

impl Up {
    /// `args` name the scenario and anything else. Returns once it answers.
    pub async fn start(args: &[&str]) -> Self {
        Self::start_on(TempDir::new().unwrap(), args).await
    }

    /// As [`Up::start`], with a data folder that may have been used.
    pub async fn start_on(data: TempDir, args: &[&str]) -> Self {
        let (grpc, http, agent) = (loopback(), loopback(), loopback());
        let own = [
            "up",
            "--data",
            data.path().to_str().unwrap(),
            "--grpc",
            &grpc,
            "--http",
            &http,
            "--agent",
            &agent,
        ];
        let up = Self {
            daemon: Daemon::start("swapgrid", &[&own, args].concat()),
            grpc,
            http,
            agent,
            data,
        };
        up.until_it_answers().await;
        up
    }

    /// After `kill -9`.
    pub async fn restart(&mut self) {
        self.daemon.restart();
        self.until_it_answers().await;
    }

    async fn until_it_answers(&self) {
        eventually("up to answer", async || {
            (self.call(&["stations"]).code == Some(0)).then_some(())
        })
        .await;
    }

    /// A command for the gateway, with `--json`.
    pub fn call(&self, args: &[&str]) -> Ran {
        swapgrid(&[args, &["--gateway", &format!("http://{}", self.grpc), "--json"]].concat())
    }

    /// An operator's command, with `--json`.
    pub fn operate(&self, station: &str, args: &[&str]) -> Ran {
        swapgrid(
            &[&["station"], args, &["--agent", &self.agent, "--station", station, "--json"]]
                .concat(),
        )
    }
}
