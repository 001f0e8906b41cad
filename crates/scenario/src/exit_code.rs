//! Which failures are the input's fault.

use std::error::Error;

use swapgrid_model::BadInput;
use swapgrid_solver::SolveError;

use crate::{Problem, Problems};

/// 2 if `error` or one of its causes is bad input, and 1 for any other failure.
pub fn exit_code(error: &(dyn Error + 'static)) -> u8 {
    let is_bad_input = std::iter::successors(Some(error), |&cause| cause.source()).any(|cause| {
        cause.is::<Problems>()
            || cause.is::<Problem>()
            || cause.is::<BadInput>()
            || cause.downcast_ref().is_some_and(SolveError::is_bad_input)
    });
    if is_bad_input { 2 } else { 1 }
}
