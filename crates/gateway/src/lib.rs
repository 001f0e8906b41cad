//! The daemon that answers vehicles over gRPC.
