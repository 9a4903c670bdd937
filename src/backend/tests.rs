//! One suite of kernel tests, run on each back end.
