//! The message bus and the ledger's storage: NATS JetStream, or embedded.
