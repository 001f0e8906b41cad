//! `nats-server` processes on loopback, with JetStream and an fsync for every write.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::TcpStream;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use tempfile::TempDir;

use crate::{PATIENCE, POLL, free_port, signal, tool};

/// One server or a cluster. Dropping it kills the servers and removes their files.
pub struct Nats {
    servers: Vec<Server>,
    _folder: TempDir,
}

struct Server {
    folder: PathBuf,
    port: u16,
    monitor_port: u16,
    process: Option<Child>,
}

impl Nats {
    pub fn start() -> Self {
        Self::configured(1, "")
    }

    /// Three servers.
    pub fn cluster() -> Self {
        Self::configured(3, "")
    }

    /// Adds `extra` to the configuration of each server, which runs in a folder of its own.
    /// Returns when all are ready.
    pub fn configured(servers: usize, extra: &str) -> Self {
        let root = tempfile::tempdir().expect("cannot make a temporary folder");
        let route_ports: Vec<_> = (0..servers).map(|_| free_port()).collect();
        let routes: Vec<_> =
            route_ports.iter().map(|port| format!("nats://127.0.0.1:{port}")).collect();
        let server = |(index, route_port)| {
            let (port, monitor_port) = (free_port(), free_port());
            let mut config = format!(
                "server_name: n{index}\nlisten: 127.0.0.1:{port}\nhttp: 127.0.0.1:{monitor_port}\n\
                 jetstream {{ store_dir: store, sync_interval: always }}\n{extra}\n"
            );
            if servers > 1 {
                config += &format!(
                    "cluster {{ name: test, listen: 127.0.0.1:{route_port}, routes: {routes:?} }}\n"
                );
            }
            let folder = root.path().join(format!("n{index}"));
            fs::create_dir(&folder)
                .and_then(|()| fs::write(folder.join("nats.conf"), config))
                .expect("cannot write the configuration of nats-server");
            Server { folder, port, monitor_port, process: None }
        };
        let servers = route_ports.iter().enumerate().map(server).collect();
        let mut nats = Self { servers, _folder: root };
        nats.restart_all();
        nats
    }

    /// The URLs of all servers, joined by commas.
    pub fn url(&self) -> String {
        self.urls().join(",")
    }

    pub fn urls(&self) -> Vec<String> {
        self.servers.iter().map(|server| format!("nats://127.0.0.1:{}", server.port)).collect()
    }

    /// As `kill -9` does.
    pub fn kill(&mut self, index: usize) {
        self.servers[index].kill();
    }

    /// Kills the server if it runs, and starts it on the same ports and files.
    pub fn restart(&mut self, index: usize) {
        self.servers[index].start();
        self.servers[index].wait_until_ready();
    }

    /// Kills all servers, then starts them.
    pub fn restart_all(&mut self) {
        self.servers.iter_mut().for_each(Server::kill);
        self.servers.iter_mut().for_each(Server::start);
        self.servers.iter_mut().for_each(Server::wait_until_ready);
    }

    /// Freezes the server with its sockets open.
    pub fn pause(&self, index: usize) {
        self.servers[index].process.iter().for_each(|process| signal(process, "STOP"));
    }

    pub fn resume(&self, index: usize) {
        self.servers[index].process.iter().for_each(|process| signal(process, "CONT"));
    }

    /// The folder of the server's streams.
    pub fn store(&self, index: usize) -> PathBuf {
        self.servers[index].folder.join("store")
    }

    pub fn log(&self, index: usize) -> String {
        self.servers[index].log()
    }
}

impl Server {
    fn start(&mut self) {
        self.kill();
        let log = File::options().create(true).append(true).open(self.folder.join("log"));
        let program = program();
        let started = Command::new(&program)
            .args(["--config", "nats.conf"])
            .current_dir(&self.folder)
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(log.expect("cannot open the log of nats-server"))
            .spawn();
        self.process = Some(started.unwrap_or_else(|error| {
            panic!(
                "cannot run {}: {error}. Run `./dev install`, or set NATS_SERVER to a \
                 nats-server of version 2.11 or later",
                program.display()
            )
        }));
    }

    fn kill(&mut self) {
        if let Some(mut process) = self.process.take() {
            process.kill().ok();
            process.wait().ok();
        }
    }

    fn wait_until_ready(&mut self) {
        let deadline = Instant::now() + PATIENCE;
        while !self.is_ready().unwrap_or(false) {
            let running = self.process.as_mut().is_some_and(|it| matches!(it.try_wait(), Ok(None)));
            assert!(running && Instant::now() < deadline, "nats-server failed:\n{}", self.log());
            std::thread::sleep(POLL);
        }
    }

    fn is_ready(&self) -> std::io::Result<bool> {
        TcpStream::connect(("127.0.0.1", self.port))?;
        let mut stream = TcpStream::connect(("127.0.0.1", self.monitor_port))?;
        stream.set_read_timeout(Some(Duration::from_secs(5)))?;
        stream.write_all(b"GET /healthz HTTP/1.0\r\n\r\n")?;
        let mut answer = String::new();
        stream.read_to_string(&mut answer)?;
        Ok(answer.starts_with("HTTP/1.0 200"))
    }

    fn log(&self) -> String {
        fs::read_to_string(self.folder.join("log")).unwrap_or_default()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.kill();
    }
}

fn program() -> PathBuf {
    let installed = tool("bin/nats-server");
    let named = std::env::var_os("NATS_SERVER").map(PathBuf::from);
    // A relative path would be taken from the server's own folder.
    let named = named.map(|path| path.canonicalize().unwrap_or(path));
    named.or(installed.exists().then_some(installed)).unwrap_or_else(|| "nats-server".into())
}
