//! A network's three streams: made on the first start, and checked on later ones.

use std::time::Duration;

use async_nats::jetstream::context::GetStreamErrorKind;
use async_nats::jetstream::stream::{Config, DiscardPolicy, Stream};
use async_nats::jetstream::{Context, ErrorCode};
use tokio::time::{Instant, sleep};

use crate::aside::KEPT;
use crate::{Error, LEASE_TTL, NatsSettings};

/// A cluster that has just started needs a few seconds to elect its leaders.
const PATIENCE: Duration = Duration::from_secs(20);
const FORMAT_KEY: &str = "swapgrid.format";
const FORMAT: &str = "1";

impl NatsSettings {
    /// Where messages that were set aside are published.
    pub fn set_aside_subject(&self) -> String {
        self.stream_subject("aside")
    }

    /// The start of the subjects on which replies come.
    pub fn inbox(&self) -> String {
        self.stream_subject("inbox")
    }

    pub fn stream_names(&self) -> [String; 3] {
        [self.ledger_stream().name, self.lease_stream().name, self.aside_stream().name]
    }

    /// Removes the network's ledger for good, as a demonstration does with its own.
    pub async fn delete_streams(&self) -> Result<(), Error> {
        let client = self.connect_options()?.connect(self.servers()?).await;
        let context = async_nats::jetstream::new(client.map_err(Error::unavailable)?);
        for name in self.stream_names() {
            context.delete_stream(name).await.map_err(Error::unavailable)?;
        }
        Ok(())
    }

    pub(super) fn stream_subject(&self, kind: &str) -> String {
        format!("swapgrid.{}.{kind}", self.network)
    }

    fn stream(&self, kind: &str) -> Config {
        Config {
            name: format!("swapgrid_{}_{kind}", self.network),
            subjects: vec![self.stream_subject(kind)],
            metadata: [(FORMAT_KEY.into(), FORMAT.into())].into(),
            ..Config::default()
        }
    }

    /// When its storage is full it refuses new entries, and never drops old ones.
    pub(super) fn ledger_stream(&self) -> Config {
        Config { discard: DiscardPolicy::New, deny_delete: true, ..self.stream("ledger") }
    }

    /// Holds the last claim until its time runs out. Unlike a key-value bucket, it is always read
    /// from its leader.
    pub(super) fn lease_stream(&self) -> Config {
        Config { max_messages: 1, max_age: LEASE_TTL, ..self.stream("lease") }
    }

    pub(super) fn aside_stream(&self) -> Config {
        Config { max_messages: KEPT.into(), ..self.stream("aside") }
    }
}

pub(super) async fn ensure(
    context: &Context,
    wanted: Config,
    replicas: Option<usize>,
) -> Result<Stream, Error> {
    let deadline = Instant::now() + PATIENCE;
    loop {
        match find_or_create(context, &wanted, replicas).await {
            Err(Error::Unavailable(_)) if Instant::now() < deadline => {
                sleep(Duration::from_millis(200)).await;
            }
            outcome => return outcome,
        }
    }
}

async fn find_or_create(
    context: &Context,
    wanted: &Config,
    replicas: Option<usize>,
) -> Result<Stream, Error> {
    let name = &wanted.name;
    let server = context.client().try_server_info().ok_or(Error::Disconnected)?;
    let stream = match context.get_stream(name).await {
        Ok(stream) => stream,
        Err(error) => match error.kind() {
            GetStreamErrorKind::JetStream(refusal)
                if refusal.error_code() == ErrorCode::STREAM_NOT_FOUND =>
            {
                let num_replicas = replicas.unwrap_or(if server.cluster.is_some() { 3 } else { 1 });
                let created =
                    context.create_stream(Config { num_replicas, ..wanted.clone() }).await;
                created.map_err(|error| match error.to_string() {
                    cause if num_replicas > 1 && server.cluster.is_none() => Error::Unusable(
                        format!("nats.replicas is {num_replicas}, which needs a cluster: {cause}"),
                    ),
                    cause => {
                        Error::Unavailable(format!("cannot create the stream {name}: {cause}"))
                    }
                })?
            }
            _ if !server.jetstream => {
                let problem = "the NATS server runs without JetStream; start it with --jetstream";
                return Err(Error::Unusable(problem.into()));
            }
            _ => {
                return Err(Error::Unavailable(format!(
                    "cannot look up the stream {name}: {error}"
                )));
            }
        },
    };
    let found = &stream.cached_info().config;
    if let Some(setting) = harmful_difference(found, wanted) {
        return Err(Error::Unusable(format!(
            "the stream {name} exists, but its {setting} is not what swapgrid needs; \
             change that back, or set another nats.network"
        )));
    }
    if let Some(num_replicas) = replicas.filter(|&replicas| replicas != found.num_replicas) {
        tracing::info!(name, from = found.num_replicas, to = num_replicas, "changing replicas");
        context.update_stream(Config { num_replicas, ..found.clone() }).await.map_err(|error| {
            Error::Unusable(format!(
                "cannot give the stream {name} {num_replicas} replicas: {error}"
            ))
        })?;
    }
    Ok(stream)
}

/// A setting by which the stream could lose or misorder what it holds. An operator may change the
/// others, such as its placement or its size.
fn harmful_difference(found: &Config, wanted: &Config) -> Option<&'static str> {
    let differences = [
        ("format", found.metadata.get(FORMAT_KEY) != wanted.metadata.get(FORMAT_KEY)),
        ("subjects", found.subjects != wanted.subjects),
        ("storage", found.storage != wanted.storage),
        ("retention", found.retention != wanted.retention),
        ("discard", found.discard != wanted.discard),
        ("max_age", found.max_age != wanted.max_age),
        ("max_msgs_per_subject", found.max_messages_per_subject > 0),
        ("no_ack", found.no_ack),
    ];
    differences.into_iter().find_map(|(setting, differs)| differs.then_some(setting))
}
