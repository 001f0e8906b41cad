//! The shipped Compose stack, under a name and on ports of its own, with images of the built programs.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use swapgrid_testkit::{eventually, free_port};
use swapgrid_tests::{GrpcTarget, STATIONS, in_checkout, programs, swapgrid, write_scenario};
use tempfile::TempDir;

pub const SERVERS: [&str; 3] = ["nats1", "nats2", "nats3"];
pub const OPTIMIZERS: [&str; 2] = ["optimizer1", "optimizer2"];
pub const GATEWAYS: [&str; 2] = ["gateway1", "gateway2"];

/// Compose is a plugin of docker's, or a program of its own.
const COMPOSE: &str = r#"compose() {
    if docker compose version >/dev/null 2>&1; then docker compose "$@"; else docker-compose "$@"; fi
}"#;
/// Its input ends when the test does, even by a signal.
const CLEANUP: &str = r#"read -r _
compose down --volumes --remove-orphans --timeout 0
docker rmi "$SWAPGRID_IMAGE" "$SWAPGRID_IMAGE-base" "$NATS_IMAGE""#;

pub struct Stack {
    name: String,
    variables: BTreeMap<String, OsString>,
    containers: BTreeMap<String, String>,
    cleanup: Option<Child>,
    folder: TempDir,
}

impl Stack {
    pub async fn start() -> Self {
        let folder = TempDir::new().unwrap();
        let name = format!("swapgrid-test-{}-{}", std::process::id(), free_port());
        let scenario = folder.path().join("scenario");
        std::fs::create_dir(&scenario).unwrap();
        write_scenario(&scenario);

        let files = ["deploy/compose/compose.yaml", "tests/containers/override.yaml"];
        let (tools, path) = (in_checkout(".tools/bin"), std::env::var("PATH").unwrap());
        let mut variables = BTreeMap::from(
            [
                ("PATH", format!("{}:{tools}:{path}", programs().display()).into()),
                ("COMPOSE_PROJECT_NAME", name.clone().into()),
                ("COMPOSE_FILE", files.map(in_checkout).join(":").into()),
                ("SWAPGRID_IMAGE", name.clone().into()),
                ("NATS_IMAGE", format!("{name}-nats").into()),
                ("SECRETS", folder.path().join("secrets").into()),
                ("SCENARIO", scenario.into()),
                ("PROGRAMS", programs().into()),
            ]
            .map(|(name, value): (_, OsString)| (name.to_owned(), value)),
        );
        for service in [&GATEWAYS[..], &STATIONS, &["console1", "console2"]].concat() {
            variables.insert(port_variable(service), free_port().to_string().into());
        }
        let mut stack =
            Self { name, variables, containers: BTreeMap::new(), cleanup: None, folder };
        let mut cleanup = stack.shell(CLEANUP);
        cleanup.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).process_group(0);
        stack.cleanup = Some(cleanup.spawn().unwrap());

        stack.run(r#"deploy/images --binaries "$PROGRAMS" --name "$SWAPGRID_IMAGE""#).await;
        stack.run(r#"chmod -R a+rX "$SCENARIO" && deploy/compose/setup"#).await;
        stack.run("compose up --detach").await;
        let listing = r#"docker ps --all --format '{{.Label "com.docker.compose.service"}} {{.ID}}' \
            --filter "label=com.docker.compose.project=$COMPOSE_PROJECT_NAME""#;
        let listed = stack.run(listing).await;
        let pairs = listed.lines().filter_map(|line| line.split_once(' '));
        stack.containers = pairs.map(|(service, id)| (service.into(), id.into())).collect();
        stack
    }

    fn shell(&self, script: &str) -> Command {
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("{COMPOSE}\n{script}")]).stdin(Stdio::null());
        shell.envs(&self.variables).current_dir(in_checkout(""));
        shell
    }

    /// Standard output, then standard error, of a script that must succeed.
    pub async fn run(&self, script: &str) -> String {
        let output = tokio::process::Command::from(self.shell(script)).output().await.unwrap();
        let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        assert!(output.status.success(), "`{script}` failed:\n{text}");
        text
    }

    /// A docker command such as `kill`, on these services.
    pub async fn docker(&self, command: &str, services: &[&str]) -> String {
        let ids = Vec::from_iter(services.iter().map(|&service| self.containers[service].as_str()));
        self.run(&format!("docker {command} {}", ids.join(" "))).await
    }

    /// `connect` or `disconnect`, to and from the NATS servers.
    pub async fn link(&self, command: &str, service: &str) {
        self.docker(&format!("network {command} {}_bus", self.name), &[service]).await;
    }

    /// The service's last line that has one of these.
    pub async fn last_logged(&self, service: &str, words: &[&str]) -> Option<String> {
        let log = self.docker("logs", &[service]).await;
        log.lines().rfind(|line| words.iter().any(|word| line.contains(word))).map(String::from)
    }

    /// Waits until one optimizer leads and the other stands by, and gives them in that order.
    pub async fn roles(&self) -> [&'static str; 2] {
        let (leads, stands_by) = (r#""message":"leading""#, "standing by");
        let has_role = async |optimizer, role| {
            let line = self.last_logged(optimizer, &[leads, stands_by]).await;
            line.is_some_and(|line| line.contains(role))
        };
        let [first, second] = OPTIMIZERS;
        patiently("a leader and a standby", async || {
            let roles = if has_role(first, leads).await { OPTIMIZERS } else { [second, first] };
            (has_role(roles[0], leads).await && has_role(roles[1], stands_by).await)
                .then_some(roles)
        })
        .await
    }

    pub fn secret(&self, name: &str) -> PathBuf {
        self.folder.path().join("secrets").join(name)
    }

    fn address(&self, service: &str) -> String {
        format!("127.0.0.1:{}", self.variables[&port_variable(service)].display())
    }

    /// With a new token that has room for the tests' traffic.
    pub async fn gateways(&self) -> [GrpcTarget; 2] {
        let add =
            "admin token add drivers --role admin --max-open 100000 --calls-per-second 100000";
        let tokens = format!("--tokens={}", self.secret("gateway/tokens.toml").display());
        let added = swapgrid(&Vec::from_iter(add.split(' ').chain([&tokens, "--json"]))).json();
        let targets = GATEWAYS.map(|gateway| {
            GrpcTarget::with_tls(&self.address(gateway), &self.secret("ca.pem"))
                .token(added["token"].as_str().unwrap())
        });
        for target in &targets {
            let asks = swapgrid_proto::v1::GetSummaryRequest {};
            patiently("a gateway to answer", async || {
                target.gateway().get_summary(asks).await.ok()
            })
            .await;
        }
        targets
    }

    pub fn agent(&self, station: &str) -> GrpcTarget {
        let token = std::fs::read_to_string(self.secret(&format!("{station}.token"))).unwrap();
        GrpcTarget::plain(&self.address(station)).token(&token)
    }
}

fn port_variable(service: &str) -> String {
    format!("{}_PORT", service.to_uppercase())
}

/// For a probe that is too costly to repeat at once.
pub async fn patiently<T>(what: &str, mut probe: impl AsyncFnMut() -> Option<T>) -> T {
    let spaced = async || {
        let found = probe().await;
        if found.is_none() {
            tokio::time::sleep(Duration::from_millis(400)).await;
        }
        found
    };
    eventually(what, spaced).await
}

impl Drop for Stack {
    fn drop(&mut self) {
        for (service, id) in self.containers.iter().filter(|_| std::thread::panicking()) {
            let script = format!("docker logs {id} 2>&1 | grep -v trace_id | tail -n 20");
            let log = self.shell(&script).output().map(|log| log.stdout).unwrap_or_default();
            eprintln!("--- {service}\n{}", String::from_utf8_lossy(&log));
        }
        // Waiting closes its input.
        self.cleanup.take().map(|mut cleanup| cleanup.wait());
    }
}
