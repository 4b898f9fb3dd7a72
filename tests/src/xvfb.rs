//! An X server for one process.

use std::{
    io::{BufRead, BufReader},
    process::{Child, Command, Stdio},
};

use crate::sys::tie_to_thread;

pub(crate) struct Xvfb {
    server: Child,
    pub display: String,
}

impl Xvfb {
    pub fn start() -> Self {
        let mut command = Command::new("Xvfb");
        command.args(["-displayfd", "1", "-screen", "0", "1280x1024x24", "-nolisten", "tcp"]);
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut server = tie_to_thread(&mut command, libc::SIGTERM).spawn().expect("Xvfb should be installed");
        // The server picks a free display, and prints its number once it accepts clients.
        let mut number = String::new();
        BufReader::new(server.stdout.as_mut().unwrap()).read_line(&mut number).unwrap();
        let xvfb = Self { server, display: format!(":{}", number.trim()) };
        assert!(!number.is_empty(), "Xvfb did not start");
        xvfb
    }
}

impl Drop for Xvfb {
    fn drop(&mut self) {
        // SAFETY: kill has no preconditions, and the child is not yet reaped. SIGTERM lets it remove its socket.
        unsafe { libc::kill(self.server.id() as libc::pid_t, libc::SIGTERM) };
        let _ = self.server.wait();
    }
}
