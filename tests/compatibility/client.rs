//! The `swapgrid` command as the client of a running network. A command is one line of words.

use serde_json::Value;
use swapgrid_testkit::eventually;
use swapgrid_tests::{Daemon, Ran, Up, loopback, swapgrid};

pub struct Client {
    pub gateway: String,
    pub agent: String,
}

impl Client {
    /// For daemons that have yet to be started at its addresses.
    pub fn new() -> Self {
        Self { gateway: loopback(), agent: loopback() }
    }

    pub fn of(up: &Up) -> Self {
        Self { gateway: up.grpc.clone(), agent: up.agent.clone() }
    }

    pub fn start_gateway(&self, args: &[&str]) -> Daemon {
        let addresses = ["--grpc", &self.gateway, "--http", &loopback()];
        Daemon::start("swapgrid-gateway", &[args, &addresses].concat())
    }

    pub fn start_agent(&self, program: &str, args: &[&str]) -> Daemon {
        Daemon::start(program, &[args, &["--grpc", &self.agent, "--http", &loopback()]].concat())
    }

    /// A line that starts with `station` goes to the agent. `more` are words that may hold spaces.
    pub fn run(&self, line: &str, more: &[&str]) -> Ran {
        let server = match line.starts_with("station ") {
            true => ["--agent", &self.agent, "--json"],
            false => ["--gateway", &self.gateway, "--json"],
        };
        swapgrid(&[&Vec::from_iter(line.split(' ')), more, &server].concat())
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        self.run(line, &[]).json()
    }

    /// Repeats a command until it succeeds with an answer that `is_awaited`.
    pub async fn until(&self, line: &str, is_awaited: impl Fn(&Value) -> bool) -> Value {
        let answer = async || {
            let ran = self.run(line, &[]);
            (ran.code == Some(0)).then(|| ran.json()).filter(&is_awaited)
        };
        eventually(&format!("the right answer to `{line}`"), answer).await
    }

    pub async fn until_online(&self) -> Value {
        let is_online = |station: &Value| station["online"] == true;
        self.until("stations", |list| list["stations"].as_array().unwrap().iter().all(is_online))
            .await
    }

    pub async fn until_status(&self, id: &str, status: &str) -> Value {
        self.until(&format!("show {id}"), |reservation| reservation["status"] == status).await
    }

    /// `vehicle` is the request's id too.
    pub fn reserve(&self, vehicle: &str, trip: &str) -> Value {
        self.json(&format!("reserve {trip} --vehicle {vehicle} --request-id {vehicle}"))
    }

    /// The open promises and the swaps, once the ledger is seen to agree with every station.
    pub fn audit(&self) -> [u64; 2] {
        let audit = self.json("audit");
        assert!(audit["silent"].as_array().unwrap().is_empty(), "{audit}");
        ["promises", "swaps"].map(|count| audit[count].as_u64().unwrap())
    }
}

pub fn id(reservation: &Value) -> &str {
    reservation["id"].as_str().unwrap()
}
