//! How to reach NATS, and as whom.

use std::fmt;
use std::path::{Path, PathBuf};

use async_nats::{ConnectOptions, ServerAddr};
use percent_encoding::percent_decode_str;
use serde::{Deserialize, Deserializer};
use swapgrid_model::BadInput;

/// A daemon's `[nats]` table.
#[derive(Clone, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct NatsSettings {
    /// A list, or one text with commas. `tls://` insists on TLS. A URL may hold `user:password@`
    /// or `token@`.
    #[serde(deserialize_with = "list")]
    pub urls: Vec<String>,
    /// Networks of different names share a cluster and nothing else.
    pub network: String,
    /// Copies of the ledger. If not given, a new ledger has 3 on a cluster and 1 on one server.
    pub replicas: Option<usize>,
    /// A NATS `.creds` file.
    pub credentials_file: Option<PathBuf>,
    /// The authority that signed the servers' certificates; the system's, if not given.
    pub ca_file: Option<PathBuf>,
    /// For servers that ask their clients for a certificate.
    pub cert_file: Option<PathBuf>,
    pub key_file: Option<PathBuf>,
}

impl Default for NatsSettings {
    fn default() -> Self {
        Self::at("nats://127.0.0.1:4222")
    }
}

impl NatsSettings {
    /// The defaults, with one URL or several joined by commas.
    pub fn at(urls: &str) -> Self {
        Self {
            urls: split(urls),
            network: "default".into(),
            replicas: None,
            credentials_file: None,
            ca_file: None,
            cert_file: None,
            key_file: None,
        }
    }

    /// The URLs without their credentials.
    pub fn public_urls(&self) -> String {
        // A comma in a password splits its URL, so all before the last `@` may be secret.
        let public = |url: &String| match url.rsplit_once('@') {
            Some((_, host)) => host.to_owned(),
            None if address(url).is_none() => "(malformed)".to_owned(),
            None => url.clone(),
        };
        self.urls.iter().map(public).collect::<Vec<_>>().join(", ")
    }

    /// Checks all that can be checked without reading a file.
    pub fn check(&self) -> Result<(), BadInput> {
        let plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_".contains(&byte);
        if !(1..=64).contains(&self.network.len()) || !self.network.bytes().all(plain) {
            return Err(bad("nats.network", "must be 1 to 64 ASCII letters, digits, - and _"));
        }
        if self.replicas.is_some_and(|replicas| !(1..=5).contains(&replicas)) {
            return Err(bad("nats.replicas", "must be from 1 to 5"));
        }
        if self.cert_file.is_some() != self.key_file.is_some() {
            return Err(bad("nats.cert_file", "give both it and nats.key_file, or neither"));
        }
        self.servers().map(drop)
    }

    pub(super) fn servers(&self) -> Result<Vec<ServerAddr>, BadInput> {
        let servers: Option<Vec<_>> = self.urls.iter().map(|url| address(url)).collect();
        let problem = "needs one or more URLs such as nats://HOST:4222 or tls://HOST:4222";
        servers.filter(|servers| !servers.is_empty()).ok_or_else(|| bad("nats.urls", problem))
    }

    /// The credentials and the TLS set-up. Reads the files now, so that a fault in one is not
    /// taken for a broker that is away.
    pub fn connect_options(&self) -> Result<ConnectOptions, BadInput> {
        self.check()?;
        let mut options = ConnectOptions::new();
        let decode = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let servers = self.servers()?;
        match servers.iter().find_map(|server| Some((server.username()?, server.password()))) {
            Some((user, Some(password))) => {
                options = options.user_and_password(decode(user), decode(password));
            }
            Some((token, None)) => options = options.token(decode(token)),
            None => {}
        }
        if let Some(path) = &self.credentials_file {
            options = options
                .credentials(&read(path, "USER JWT")?)
                .map_err(|_| bad_file(path, "is not a NATS credentials file"))?;
        }
        if let Some(path) = &self.ca_file {
            read(path, "CERTIFICATE")?;
            options = options.add_root_certificates(path.clone()).require_tls(true);
        }
        if let (Some(cert), Some(key)) = (&self.cert_file, &self.key_file) {
            read(cert, "CERTIFICATE")?;
            read(key, "PRIVATE KEY")?;
            options = options.add_client_certificate(cert.clone(), key.clone()).require_tls(true);
        }
        Ok(options)
    }
}

impl fmt::Debug for NatsSettings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("NatsSettings")
            .field("urls", &self.public_urls())
            .field("network", &self.network)
            .finish_non_exhaustive()
    }
}

fn address(url: &str) -> Option<ServerAddr> {
    let address: ServerAddr = url.parse().ok()?;
    let has_host = address.clone().into_inner().host_str().is_some_and(|host| !host.is_empty());
    (has_host && !address.is_websocket()).then_some(address)
}

fn bad(key: &str, problem: &str) -> BadInput {
    BadInput(format!("{key}: {problem}"))
}

fn bad_file(path: &Path, problem: impl std::fmt::Display) -> BadInput {
    BadInput(format!("{}: {problem}", path.display()))
}

/// The text of a file that has a block with this label.
fn read(path: &Path, label: &str) -> Result<String, BadInput> {
    let text = std::fs::read_to_string(path).map_err(|error| bad_file(path, error))?;
    let found = text.contains(&format!("{label}---"));
    found.then_some(text).ok_or_else(|| bad_file(path, format!("holds no {label} block")))
}

fn split(urls: &str) -> Vec<String> {
    urls.split(',').map(str::trim).filter(|url| !url.is_empty()).map(Into::into).collect()
}

fn list<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<String>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "must be a URL or a list of URLs")]
    enum Urls {
        Joined(String),
        Listed(Vec<String>),
    }
    Ok(match Urls::deserialize(deserializer)? {
        Urls::Joined(urls) => split(&urls),
        Urls::Listed(urls) => urls,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_credentials_show_in_debug_output_or_errors() {
        for urls in ["nats://u:secret@a:1,secret@b", "u:secret@a:x", "nats://u:secret,x@a"] {
            let settings = NatsSettings::at(urls);
            let shown = format!("{settings:?} {:?}", settings.check());
            assert!(!shown.contains("secret"), "{shown}");
        }
    }

    #[test]
    fn a_network_name_cannot_reach_into_other_subjects() {
        for network in ["", "a.b", "*", ">", "a b"] {
            let settings = NatsSettings { network: network.into(), ..NatsSettings::default() };
            assert!(settings.check().unwrap_err().to_string().starts_with("nats.network: "));
        }
    }
}
