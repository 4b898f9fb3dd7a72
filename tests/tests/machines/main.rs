//! Tandem on the machines that users have. The ignored tests are slow or not free, and `make test-machines` runs them.

mod main_job;
