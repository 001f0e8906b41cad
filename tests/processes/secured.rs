//! Networks as processes on secured NATS servers, set up with the administrator's commands and the
//! sample configuration.

use std::fs;
use std::path::PathBuf;

use serde_json::Value;
use swapgrid_testkit::{Nats, eventually};
use swapgrid_tests::{Daemon, Ran, admin, example, in_checkout, loopback, swapgrid};
use tempfile::TempDir;

/// What all networks share.
pub struct Centre {
    pub nats: Nats,
    config: String,
    folder: TempDir,
}

/// A gateway, an optimizer, and the station `sb` of the tiny example with three full packs.
pub struct Region {
    pub gateway: Daemon,
    pub optimizer: Daemon,
    pub station: Daemon,
    /// The daemons' HTTP addresses, in that order.
    pub http: [String; 3],
    pub folder: PathBuf,
    pub grpc: String,
    agent: String,
}

impl Centre {
    /// The first network is `default`.
    pub fn start(servers: usize) -> Self {
        let folder = TempDir::new().unwrap();
        let secrets = folder.path().display();
        swapgrid(&["admin", "credentials", &secrets.to_string(), "--json"]).json();
        let trusted = fs::read_to_string(folder.path().join("nats-auth.conf")).unwrap();
        let config = format!(
            "tls {{ cert_file: '{secrets}/server.pem', key_file: '{secrets}/server.key' }}\n\
             resolver {{ type: full, dir: accounts }}\n{trusted}"
        );
        Self { nats: Nats::configured(servers, &config), config, folder }
    }

    /// New servers that hold nothing, at other addresses.
    pub fn lose_the_servers(&mut self) {
        self.nats = Nats::configured(self.nats.urls().len(), &self.config);
    }

    /// An administrator's command, in which `@` stands for the folder of the credentials.
    pub fn admin(&self, line: &str) -> Ran {
        admin(self.folder.path(), line)
    }

    pub async fn region(&self, network: &str) -> Region {
        let folder = self.folder.path().join(network);
        if !folder.exists() {
            self.admin(&format!("credentials @ --network {network}")).json();
        }
        let token = |line: String, file| {
            let token = self.admin(&line).json()["token"].as_str().unwrap().to_owned();
            fs::write(folder.join(file), token).unwrap();
        };
        std::os::unix::fs::symlink(example("tiny"), folder.join("scenario")).unwrap();
        let own = format!("@/{network}");
        token(format!("token add root --role admin --tokens {own}/tokens.toml"), "admin.token");
        let enrol = format!("enrol sb --credentials @ --scenario {own}/scenario --out {own}/sb");
        token(format!("{enrol} --network {network}"), "sb.token");
        for file in ["ca.pem", "server.pem", "server.key"] {
            fs::copy(self.folder.path().join(file), folder.join(file)).unwrap();
        }

        self.configure(network);

        let (http, grpc, agent) = ([(); 3].map(|()| loopback()), loopback(), loopback());
        let start = |program, file: &str, http: &str, more: &[&str]| {
            let config = folder.join(file);
            let args = ["--config", config.to_str().unwrap(), "--http", http];
            Daemon::start(program, &[&args, more].concat())
        };
        let place = ["--id", "sb", "--set", "node=B", "--grpc", &agent];
        let region = Region {
            gateway: start("swapgrid-gateway", "gateway.toml", &http[0], &["--grpc", &grpc]),
            optimizer: start("swapgrid-optimizer", "optimizer.toml", &http[1], &[]),
            station: start("swapgrid-station", "sb/station.toml", &http[2], &place),
            http,
            folder,
            grpc,
            agent,
        };
        region.station.logged("station listening").await;
        for serial in ["P1", "P2", "P3"] {
            region.operate(&["add-pack", serial, "--soc", "100"]).json();
        }
        region.until_it_serves().await;
        region
    }

    /// Writes the samples, changed only to fit these servers.
    pub fn configure(&self, network: &str) {
        let servers = self.nats.urls();
        let fit = |line: &str| match line.split(' ').next() {
            Some("urls") => format!("urls = {servers:?}\nnetwork = {network:?}\n"),
            Some("replicas") => format!("replicas = {}\n", servers.len()),
            Some("#network") => String::new(),
            _ => format!("{line}\n"),
        };
        for file in ["gateway.toml", "optimizer.toml", "sb/station.toml"] {
            let sample = in_checkout(&format!("deploy/config/{}", file.trim_start_matches("sb/")));
            let fitted: String = fs::read_to_string(sample).unwrap().lines().map(fit).collect();
            fs::write(self.folder.path().join(network).join(file), fitted).unwrap();
        }
    }
}

impl Region {
    pub async fn until_it_serves(&self) {
        let quotes = async || {
            let quote = self.call(&["quote", "--from", "A", "--to", "C", "--soc", "40"]);
            (quote.code == Some(0) && quote.json()["status"] == "assigned").then_some(())
        };
        eventually("a pack to be on offer", quotes).await;
    }

    fn file(&self, name: &str) -> String {
        self.folder.join(name).display().to_string()
    }

    /// A command for the gateway, as an administrator.
    pub fn call(&self, args: &[&str]) -> Ran {
        let (url, ca) = (format!("https://{}", self.grpc), self.file("ca.pem"));
        let token = self.file("admin.token");
        let connection = ["--gateway", &url, "--ca-file", &ca, "--token-file", &token, "--json"];
        swapgrid(&[args, &connection].concat())
    }

    /// A command for the station, as its operator.
    pub fn operate(&self, args: &[&str]) -> Ran {
        let connection = ["--agent", &self.agent, "--token-file", &self.file("sb.token"), "--json"];
        swapgrid(&[&["station"], args, &connection].concat())
    }

    /// A trip that only `sb` can serve. Gives the reservation's id.
    pub fn reserve(&self, request_id: &str) -> String {
        let trip = ["reserve", "--from", "A", "--to", "C", "--soc", "40", "--request-id"];
        let reservation = self.call(&[&trip[..], &[request_id]].concat()).json();
        assert_eq!(reservation["status"], "assigned", "{reservation}");
        reservation["id"].as_str().unwrap().into()
    }

    /// Gives the reservation once the ledger has the swap.
    pub async fn swap(&self, id: &str) -> Value {
        self.operate(&["swap", "--reservation", id, "--in", id, "--soc", "20"]).json();
        self.until_status(id, "completed").await
    }

    pub async fn until_status(&self, id: &str, status: &str) -> Value {
        let shown =
            async || Some(self.call(&["show", id]).json()).filter(|it| it["status"] == status);
        eventually(&format!("the reservation to be {status}"), shown).await
    }

    pub fn promises(&self) -> Vec<Value> {
        self.operate(&["promises"]).json()["promises"].as_array().cloned().unwrap_or_default()
    }
}

#[tokio::test]
async fn a_command_without_tls_or_a_token_is_told_what_to_add() {
    let centre = Centre::start(1);
    let region = centre.region("default").await;
    let (url, ca) = (format!("https://{}", region.grpc), region.file("ca.pem"));
    swapgrid(&["stations", "--gateway", &region.grpc]).failed(1, "https://");
    swapgrid(&["stations", "--gateway", &url, "--ca-file", &ca]).failed(1, "--token-file");
}
