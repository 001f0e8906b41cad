//! The daemon that assigns packs and keeps the ledger.
