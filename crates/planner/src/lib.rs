//! The planning commands of swapgrid.
