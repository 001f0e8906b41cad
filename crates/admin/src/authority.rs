//! The keys that sign all NATS credentials, and the record of the stations that hold some.
//!
//! Servers trust the operator's key. It signs one account, whose key signs each user with the
//! subjects that it may use. So enrolling needs no server, and revoking is one message to them.

use std::fs::File;
use std::path::{Path, PathBuf};

use nkeys::KeyPair;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use swapgrid_bus::NatsSettings;
use swapgrid_daemon::{read_versioned, write_private};

use crate::jwt::{Claims, Rights, User};
use crate::{Error, files, rights};

const FILE: &str = "authority.toml";
const VERSION: u32 = 1;
pub const CA_FILE: &str = "ca.pem";
pub const SERVER_CONFIG: &str = "nats-auth.conf";
/// A revocation covers what was issued to a key up to a time. This is the end of the year 9999.
const FOR_EVER: i64 = 253_402_300_799;

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Record {
    version: u32,
    pub urls: Vec<String>,
    pub networks: Vec<String>,
    operator_seed: String,
    account_seed: String,
    system_seed: String,
    /// When the account last changed, in Unix seconds.
    issued: i64,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub holders: Vec<Holder>,
}

/// Somebody who was given credentials.
#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Holder {
    pub network: String,
    pub station: String,
    pub public_key: String,
    pub revoked: bool,
}

pub struct Authority {
    pub folder: PathBuf,
    pub record: Record,
    _lock: File,
}

impl Authority {
    pub fn exists(folder: &Path) -> bool {
        folder.join(FILE).exists()
    }

    /// Nothing is stored before [`Authority::save`].
    pub fn create(folder: &Path, urls: Vec<String>) -> Result<Self, Error> {
        files::create_folder(folder)?;
        let lock = files::lock(&folder.join(FILE))?;
        if Self::exists(folder) {
            return Err(Error::bad_file(folder, "another command has just filled it"));
        }
        let record = Record {
            version: VERSION,
            urls,
            networks: Vec::new(),
            operator_seed: KeyPair::new_operator().seed()?,
            account_seed: KeyPair::new_account().seed()?,
            system_seed: KeyPair::new_account().seed()?,
            issued: jiff::Timestamp::now().as_second(),
            holders: Vec::new(),
        };
        Ok(Self { folder: folder.into(), record, _lock: lock })
    }

    pub fn open(folder: &Path) -> Result<Self, Error> {
        if !Self::exists(folder) {
            let problem =
                format!("has no {FILE}; name the folder that `swapgrid admin credentials` made");
            return Err(Error::bad_file(folder, problem));
        }
        let path = folder.join(FILE);
        let lock = files::lock(&path)?;
        Ok(Self { folder: folder.into(), record: read_versioned(&path, VERSION)?, _lock: lock })
    }

    /// Stores the record, and what a server needs to know of it when it starts.
    pub fn save(&self) -> Result<(), Error> {
        let warning = "# Whoever reads this file can act as any part of the network.\n";
        write_private(
            &self.folder.join(FILE),
            &(warning.to_owned() + &toml::to_string(&self.record)?),
        )?;
        files::write_public(&self.folder.join(SERVER_CONFIG), &self.server_config()?)
    }

    /// The named network, or the only one.
    pub fn network(&self, named: Option<&str>) -> Result<String, Error> {
        let networks = &self.record.networks;
        match (named, networks.as_slice()) {
            (None, [only]) => Ok(only.clone()),
            (Some(name), _) if networks.iter().any(|known| known == name) => Ok(name.into()),
            _ => Err(Error::Input(format!("--network must be one of: {}", networks.join(", ")))),
        }
    }

    /// How to reach the servers, without credentials.
    pub fn nats(&self) -> NatsSettings {
        let ca_file = Some(self.folder.join(CA_FILE)).filter(|path| path.exists());
        NatsSettings { urls: self.record.urls.clone(), ca_file, ..NatsSettings::default() }
    }

    pub fn user(&self, name: &str, rights: &Rights) -> Result<User, Error> {
        User::new(name, rights, &KeyPair::from_seed(&self.record.account_seed)?)
    }

    pub fn revoker(&self) -> Result<User, Error> {
        User::new("revoke", &rights::revoker(), &KeyPair::from_seed(&self.record.system_seed)?)
    }

    /// Makes the account's next claims later than its last, whatever the clock says.
    pub fn reissue(&mut self) {
        let now = jiff::Timestamp::now().as_second();
        self.record.issued = self.record.issued.saturating_add(1).max(now);
    }

    /// The account's claims, with every revocation so far.
    pub fn account_jwt(&self) -> Result<String, Error> {
        let revoked = self.record.holders.iter().filter(|holder| holder.revoked);
        let revocations: Map<_, _> =
            revoked.map(|holder| (holder.public_key.clone(), FOR_EVER.into())).collect();
        let mut nats = json!({"limits": unlimited(), "revocations": revocations});
        for limit in ["mem_storage", "disk_storage", "streams", "consumer"] {
            nats["limits"][limit] = (-1).into();
        }
        self.sign("account", "swapgrid", &self.record.account_seed, nats)
    }

    fn server_config(&self) -> Result<String, Error> {
        let Record { operator_seed, account_seed, system_seed, .. } = &self.record;
        let account = KeyPair::from_seed(account_seed)?.public_key();
        let system = KeyPair::from_seed(system_seed)?.public_key();
        let operator_jwt =
            self.sign("operator", "swapgrid", operator_seed, json!({"system_account": system}))?;
        let system_jwt =
            self.sign("account", "SYS", system_seed, json!({"limits": unlimited()}))?;
        Ok(format!(
            "# Whom a NATS server trusts. It holds no secret. Include it in each server's\n\
             # configuration, beside a resolver of type full.\n\
             operator: {operator_jwt}\n\
             system_account: {system}\n\
             resolver_preload {{\n  {system}: {system_jwt}\n  {account}: {}\n}}\n",
            self.account_jwt()?
        ))
    }

    fn sign(&self, kind: &str, name: &str, seed: &str, nats: Value) -> Result<String, Error> {
        let key = &KeyPair::from_seed(seed)?;
        Claims { kind, name, key, issued: self.record.issued, nats }
            .signed_by(&KeyPair::from_seed(&self.record.operator_seed)?)
    }
}

/// A limit that claims leave out is zero.
fn unlimited() -> Value {
    json!({
        "subs": -1, "data": -1, "payload": -1, "conn": -1, "leaf": -1,
        "imports": -1, "exports": -1, "wildcards": true,
    })
}
