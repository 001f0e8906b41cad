//! `swapgrid admin credentials`: all that a network's centre needs to run with TLS and tokens.

use std::net::IpAddr;
use std::path::{Path, PathBuf};

use async_nats::ServerAddr;
use serde_json::json;
use swapgrid_bus::NatsSettings;
use swapgrid_daemon::tokens::TokenFile;
use swapgrid_daemon::write_private;

use crate::authority::{Authority, CA_FILE, SERVER_CONFIG};
use crate::files::{create_folder, quoted, write_public};
use crate::{Error, Outcome, certificates, rights};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  swapgrid admin credentials secrets
  swapgrid admin credentials secrets --nats tls://nats.example.com:4222 --host api.example.com
  swapgrid admin credentials secrets --network south     # a further network on the same servers")]
pub struct CredentialsArgs {
    /// The folder to create, or to add a network to. Keep it secret
    #[arg(value_name = "DIR")]
    pub folder: PathBuf,
    /// The NATS servers as stations reach them, joined by commas [default: tls://127.0.0.1:4222]
    #[arg(long, value_name = "URL")]
    pub nats: Option<String>,
    /// A further name or address for the certificate, such as the gateway's
    #[arg(long = "host", value_name = "NAME")]
    pub hosts: Vec<String>,
    /// The network's name
    #[arg(long, value_name = "NAME", default_value = "default")]
    pub network: String,
}

pub fn credentials(args: &CredentialsArgs) -> Result<Outcome, Error> {
    let CredentialsArgs { folder, network, .. } = args;
    let mut nats = NatsSettings::at(args.nats.as_deref().unwrap_or("tls://127.0.0.1:4222"));
    nats.network.clone_from(network);
    nats.check()?;
    let mut authority = match Authority::exists(folder) {
        true => Authority::open(folder)?,
        false => found(args, nats.urls.clone())?,
    };
    let networks = &authority.record.networks;
    if networks.contains(network) {
        let problem = format!("already has the network `{network}`; nothing was changed");
        return Err(Error::bad_file(folder, problem));
    }
    if !networks.is_empty() && (args.nats.is_some() || !args.hosts.is_empty()) {
        return Err(Error::bad_file(
            folder,
            "has its servers already; leave out --nats and --host",
        ));
    }

    let own = folder.join(network);
    create_folder(&own)?;
    let tokens = own.join("tokens.toml");
    if !tokens.exists() {
        TokenFile::default().write(&tokens)?;
    }
    let gateway = "[access]\ntokens_file = \"tokens.toml\"\n\n\
                   [tls]\ncert_file = \"../server.pem\"\nkey_file = \"../server.key\"\n\n";
    for (daemon, rights, settings) in
        [("gateway", rights::gateway(&nats), gateway), ("optimizer", rights::optimizer(&nats), "")]
    {
        let user = authority.user(&format!("{network} {daemon}"), &rights)?;
        write_private(&own.join(format!("{daemon}.creds")), &user.credentials)?;
        let table = nats_table(&authority, network, daemon, &format!("../{CA_FILE}"));
        write_public(&own.join(format!("{daemon}.toml")), &format!("{settings}{table}"))?;
    }
    authority.record.networks.push(network.clone());
    authority.save()?;

    let (top, own) = (folder.display(), own.display());
    let text = format!(
        "Created the network `{network}` in {top}. Next:\n\n  \
         (cd {top} && nats-server --config nats.conf)\n  \
         swapgrid-optimizer --config {own}/optimizer.toml --scenario SCENARIO\n  \
         swapgrid-gateway --config {own}/gateway.toml\n  \
         swapgrid admin token add NAME --role fleet --tokens {own}/tokens.toml\n  \
         swapgrid admin enrol STATION --scenario SCENARIO --credentials {top} --out DIR"
    );
    Ok(Outcome { text, json: json!({"folder": top.to_string(), "network": network}) })
}

/// A daemon's `[nats]` table, for a file that lies beside `<daemon>.creds`.
pub fn nats_table(authority: &Authority, network: &str, daemon: &str, ca_file: &str) -> String {
    let nats = authority.nats();
    let ca = nats.ca_file.map(|_| format!("ca_file = {}\n", quoted(ca_file))).unwrap_or_default();
    let (urls, network) = (quoted(nats.urls), quoted(network));
    format!(
        "[nats]\nurls = {urls}\nnetwork = {network}\ncredentials_file = \"{daemon}.creds\"\n{ca}"
    )
}

/// Makes what all networks on these servers share.
fn found(args: &CredentialsArgs, urls: Vec<String>) -> Result<Authority, Error> {
    let folder = &args.folder;
    let servers: Vec<ServerAddr> = urls.iter().filter_map(|url| url.parse().ok()).collect();
    if servers.iter().any(ServerAddr::has_user_pass) {
        return Err(Error::Input(
            "--nats must hold no password, since every station gets it".into(),
        ));
    }
    let mut hosts = Vec::from(["localhost", "127.0.0.1", "::1"].map(String::from));
    for host in servers.iter().map(ServerAddr::host).chain(args.hosts.iter().map(String::as_str)) {
        let in_name = |letter: char| letter.is_ascii_alphanumeric() || "-_.*".contains(letter);
        if host.parse::<IpAddr>().is_err() && (host.is_empty() || !host.chars().all(in_name)) {
            return Err(Error::Input(format!("--host: `{host}` is not a host's name or address")));
        }
        if !hosts.iter().any(|known| known == host) {
            hosts.push(host.into());
        }
    }
    let names = [CA_FILE, "server.pem", "server.key", "nats.conf"];
    if let Some(taken) = names.map(|name| folder.join(name)).iter().find(|path| path.exists()) {
        return Err(Error::bad_file(taken, "would be overwritten; choose another folder"));
    }

    let certificates = certificates::issue(hosts)?;
    let authority = Authority::create(folder, urls)?;
    write_public(&folder.join(CA_FILE), &certificates.authority)?;
    write_public(&folder.join("server.pem"), &certificates.server)?;
    write_private(&folder.join("server.key"), &certificates.server_key)?;
    write_single_server(&folder.join("nats.conf"), &servers)?;
    Ok(authority)
}

fn write_single_server(path: &Path, servers: &[ServerAddr]) -> Result<(), Error> {
    let is_local =
        |host: &str| host == "localhost" || host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback());
    let local = servers.iter().all(|server| is_local(server.host()));
    let host = if local { "127.0.0.1" } else { "0.0.0.0" };
    let port = servers.first().map_or(4222, ServerAddr::port);
    let config = format!(
        "# One NATS server, to be started in this folder.\n\
         listen: {host}:{port}\n\
         tls {{ cert_file: server.pem, key_file: server.key }}\n\
         jetstream {{ store_dir: nats-data, sync_interval: always }}\n\
         resolver {{ type: full, dir: nats-data/accounts, interval: \"10s\" }}\n\
         include {SERVER_CONFIG}\n"
    );
    write_public(path, &config)
}
