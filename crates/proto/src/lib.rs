//! Every message on gRPC, on the bus and on disk.
