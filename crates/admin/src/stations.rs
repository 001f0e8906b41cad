//! `swapgrid admin enrol` and `swapgrid admin revoke`: a station's way into the network, and out of it.

use std::path::PathBuf;

use serde_json::{Value, json};
use swapgrid_bus::NatsSettings;
use swapgrid_daemon::tokens::TokenFile;
use swapgrid_daemon::{Identity, Role, write_private};
use swapgrid_proto::check;
use swapgrid_scenario::Source;

use crate::authority::{Authority, CA_FILE, Holder};
use crate::files::{create_folder, write_public};
use crate::network::nats_table;
use crate::{Error, Outcome, rights, station_config};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  swapgrid admin enrol sb --scenario examples/tiny --credentials secrets --out sb
  swapgrid admin enrol north --node B --scenario examples/tiny --credentials secrets --out north")]
pub struct EnrolArgs {
    /// The station's id
    pub id: String,
    /// The node at which it stands, unless the scenario lists the station
    #[arg(long)]
    pub node: Option<String>,
    /// The optimizer's scenario, for the roads, the battery and the rates [default: the Guangdong example]
    #[arg(long, value_name = "DIR")]
    pub scenario: Option<PathBuf>,
    /// The folder that `swapgrid admin credentials` made
    #[arg(long, value_name = "DIR")]
    pub credentials: PathBuf,
    /// Where to write the station's files, which then go to its operator
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// Which network, if there are several
    #[arg(long, value_name = "NAME")]
    pub network: Option<String>,
}

#[derive(clap::Args)]
#[command(after_help = "Example:
  swapgrid admin revoke sb --credentials secrets")]
pub struct RevokeArgs {
    /// The station's id
    pub id: String,
    /// The folder that `swapgrid admin credentials` made
    #[arg(long, value_name = "DIR")]
    pub credentials: PathBuf,
    /// Which network, if there are several
    #[arg(long, value_name = "NAME")]
    pub network: Option<String>,
    /// The NATS servers, if they have other addresses from here than from the stations
    #[arg(long, value_name = "URL")]
    pub nats: Option<String>,
}

pub fn enrol(args: &EnrolArgs) -> Result<Outcome, Error> {
    let (id, out) = (check::id("id", &args.id)?, &args.out);
    let scenario =
        Source { dir: args.scenario.clone(), ..Source::default() }.load_network()?.scenario;
    let settings = station_config::describe(&scenario, id, args.node.as_deref())?;
    let mut authority = Authority::open(&args.credentials)?;
    let network = authority.network(args.network.as_deref())?;
    let holds = |it: &Holder| it.network == network && it.station == id && !it.revoked;
    if authority.record.holders.iter().any(holds) {
        return Err(Error::Input(format!(
            "`{id}` is enrolled already; revoke it to enrol it anew"
        )));
    }
    let config = out.join("station.toml");
    let names = ["station.toml", "station.creds", "tokens.toml"];
    if let Some(taken) = names.map(|name| out.join(name)).iter().find(|path| path.exists()) {
        return Err(Error::bad_file(taken, "would be overwritten; choose another --out"));
    }
    create_folder(out)?;

    // Recorded first, so that no credentials exist which cannot be revoked.
    let user = authority.user(id, &rights::station(&network, id))?;
    let (station, public_key) = (id.to_owned(), user.public_key);
    let holder = Holder { network: network.clone(), station, public_key, revoked: false };
    authority.record.holders.push(holder);
    authority.save()?;

    write_private(&out.join("station.creds"), &user.credentials)?;
    if let Some(ca) = authority.nats().ca_file {
        let pem = std::fs::read_to_string(&ca).map_err(|error| Error::bad_file(&ca, error))?;
        write_public(&out.join(CA_FILE), &pem)?;
    }
    let mut tokens = TokenFile::default();
    let token =
        tokens.add(Identity { stations: vec![id.into()], ..Identity::new(id, Role::Operator) });
    tokens.write(&out.join("tokens.toml"))?;
    write_public(&config, &(settings + &nats_table(&authority, &network, "station", CA_FILE)))?;

    let config = config.display().to_string();
    let text = format!(
        "Enrolled `{id}`. Take the folder {} to the station, and run:\n\n  \
         swapgrid-station --config {config}\n\n\
         The operator's token for the station's own API is shown only now:\n\n  {token}",
        out.display()
    );
    Ok(Outcome {
        text,
        json: json!({"id": id, "network": network, "config": config, "token": token}),
    })
}

/// Running it again tells the servers again.
pub async fn revoke(args: &RevokeArgs) -> Result<Outcome, Error> {
    let id = &args.id;
    let mut authority = Authority::open(&args.credentials)?;
    let network = authority.network(args.network.as_deref())?;
    let holders = authority.record.holders.iter_mut();
    let own: Vec<_> = holders.filter(|it| it.network == network && it.station == *id).collect();
    if own.is_empty() {
        return Err(Error::Input(format!("`{id}` was never enrolled in the network `{network}`")));
    }
    own.into_iter().for_each(|holder| holder.revoked = true);
    authority.reissue();
    authority.save()?;

    let mut nats = authority.nats();
    if let Some(urls) = &args.nats {
        nats.urls = NatsSettings::at(urls).urls;
    }
    let options = nats.connect_options()?;
    let (credentials, account) = (authority.revoker()?.credentials, authority.account_jwt()?);
    let tell = async {
        let client = options.credentials(&credentials)?.connect(&nats.urls).await?;
        let reply = client.request(rights::CLAIMS_UPDATE, account.into()).await?;
        match serde_json::from_slice::<Value>(&reply.payload)?.get("error") {
            Some(refusal) => Err(refusal.to_string().into()),
            None => Ok::<_, async_nats::Error>(()),
        }
    };
    tell.await.map_err(|cause| {
        Error::Failed(format!(
            "`{id}` can still connect, because NATS at {} could not be told: {cause}; \
             run this command again",
            nats.public_urls()
        ))
    })?;
    let text =
        format!("Revoked `{id}`. The servers have closed its connection and refuse another.");
    Ok(Outcome { text, json: json!({"id": id, "network": network, "revoked": true}) })
}
