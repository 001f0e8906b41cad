//! What each kind of client may do on NATS.

use swapgrid_bus::{NatsSettings, Subject};

use crate::jwt::Rights;

pub const CLAIMS_UPDATE: &str = "$SYS.REQ.CLAIMS.UPDATE";

/// One subject each way. With no inbox and no JetStream, there is no way round them.
pub fn station(network: &str, id: &str) -> Rights {
    Rights {
        publish: vec![Subject::FromStation(id.into()).name(network)],
        subscribe: vec![Subject::ToStation(id.into()).name(network)],
    }
}

/// It cannot command a station or write the ledger.
pub fn gateway(nats: &NatsSettings) -> Rights {
    Rights {
        publish: vec![Subject::Calls.name(&nats.network), nats.set_aside_subject()],
        subscribe: vec![
            Subject::AllReservations.name(&nats.network),
            format!("{}.>", nats.inbox()),
        ],
    }
}

/// All subjects and streams of its own network. It cannot delete a stream.
pub fn optimizer(nats: &NatsSettings) -> Rights {
    let own = format!("swapgrid.{}.>", nats.network);
    let mut publish = vec![own.clone()];
    for stream in nats.stream_names() {
        let actions = ["INFO", "CREATE", "UPDATE", "PURGE", "MSG.GET"];
        publish.extend(actions.map(|action| format!("$JS.API.STREAM.{action}.{stream}")));
        publish.push(format!("$JS.API.CONSUMER.CREATE.{stream}"));
        let actions = ["CREATE", "DELETE", "MSG.NEXT"];
        publish.extend(actions.map(|action| format!("$JS.API.CONSUMER.{action}.{stream}.>")));
    }
    Rights { publish, subscribe: vec![own] }
}

/// In the system account, for telling the servers of a revocation.
pub fn revoker() -> Rights {
    Rights { publish: vec![CLAIMS_UPDATE.into()], subscribe: vec!["_INBOX.>".into()] }
}
