//! The ways in which a program can learn that its blit is done.

use tandem_tests::gl::{self, Context, Fence};

use super::{
    case::Case,
    oracle::{self, Contents},
};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Wait {
    Finish,
    Sync,
    Server,
    Client,
    /// The source waits for the destination, which has changed its state by then.
    HeldBack,
}

const WAITS: [Wait; 5] = [Wait::Finish, Wait::Sync, Wait::Server, Wait::Client, Wait::HeldBack];

pub struct Route<'a> {
    source: &'a Context,
    destination: &'a Context,
    may_start: Fence,
    is_done: Fence,
}

impl<'a> Route<'a> {
    pub fn new([source, destination]: [&'a Context; 2]) -> Self {
        let (may_start, is_done) = source.with(|| (Fence::create(), Fence::create()));
        Self { source, destination, may_start, is_done }
    }

    /// What the blit leaves in its destination. Seeds must rise from call to call.
    pub fn blit(&self, case: &Case) -> Result<Contents, String> {
        let target = self.destination.with(|| case.make_destination());
        case.set_state(case.scissor);
        let sent = self.send_by(WAITS[case.seed as usize % WAITS.len()], case, || self.destination.make_current());
        let contents = oracle::read(case, &target);
        target.delete();
        sent.and_then(|()| no_error("destination")).map(|()| contents)
    }

    /// Blits into a destination that is set up and takes no part. `bind_reader` makes the context current that waits.
    pub fn send(&self, case: &Case, bind_reader: impl FnOnce()) -> Result<(), String> {
        let waits = [Wait::Finish, Wait::Sync, Wait::Server, Wait::Client];
        self.send_by(waits[case.seed as usize % waits.len()], case, bind_reader)
    }

    fn send_by(&self, wait: Wait, case: &Case, bind_reader: impl FnOnce()) -> Result<(), String> {
        let value = case.seed + 1;
        let origin = self.source.with(|| case.make_source());
        // Only the destination's scissor counts.
        case.set_state(case.seed.is_multiple_of(2).then_some([1, 1, 1, 1]));
        if wait == Wait::HeldBack {
            self.may_start.server_wait(value);
        }
        case.blit.to(self.destination);
        match wait {
            Wait::Finish => gl::finish(),
            Wait::Sync => gl::wait_for_sync(),
            _ => self.is_done.signal(value),
        }
        if wait == Wait::HeldBack {
            self.destination.make_current();
            gl::bind_framebuffer(gl::FRAMEBUFFER, 0);
            case.set_state(Some([0; 4]));
            self.may_start.signal(value);
            self.source.make_current();
        }
        let sent = no_error("source");
        origin.delete();

        bind_reader();
        match wait {
            Wait::Server | Wait::HeldBack => self.is_done.server_wait(value),
            Wait::Client => self.is_done.client_wait(value),
            Wait::Finish | Wait::Sync => {}
        }
        sent
    }
}

fn no_error(context: &str) -> Result<(), String> {
    match gl::error() {
        gl::NO_ERROR => Ok(()),
        error => Err(format!("the {context} has GL error {error:#x}")),
    }
}
