//! Random calls from several threads, against a plain model of the rules.

use std::{collections::BTreeSet, sync::mpsc, thread};

use tandem_tests::{
    Random,
    gl::{
        self,
        wgl::{
            self, BUSY, Context, Current, Dc, INCOMPATIBLE_AFFINITY_MASKS, INVALID_HANDLE, INVALID_OPERATION,
            MISSING_AFFINITY_MASK, Result,
        },
    },
};

use crate::{current_gpu, dc_of, has_windows, pbuffer_dc, rig, window_dc};

const THREADS: usize = 3;
const STEPS: usize = 1500;
/// Calls name only the latest handles, so that they meet often.
const RECENT: usize = 6;
const MASKS: [&[usize]; 3] = [&[0], &[1], &[0, 1]];

type Mask = Option<&'static [usize]>;

#[derive(Clone, Copy, PartialEq)]
enum Target {
    Nothing,
    Window,
    Pbuffer,
}

#[derive(Clone, Copy)]
struct ModelDc {
    handle: Dc,
    live: bool,
    mask: Mask,
    target: Target,
}

#[derive(Clone, Copy)]
struct ModelContext {
    handle: Context,
    live: bool,
    mask: Mask,
    associated: bool,
    gpu: usize,
    group: usize,
    /// Once it has been current, it has made a texture whose name is [`marker`] of its index.
    used: bool,
}

type Job = Box<dyn FnOnce() + Send>;

#[derive(Default)]
struct Model {
    dcs: Vec<ModelDc>,
    contexts: Vec<ModelContext>,
    current: [Current; THREADS],
    workers: Vec<mpsc::Sender<Job>>,
    /// The thread that makes this step's call.
    thread: usize,
    seen: BTreeSet<(&'static str, Result)>,
}

fn marker(context: usize) -> u32 {
    100 + context as u32
}

fn require(condition: bool, error: u32) -> Result {
    if condition { Ok(()) } else { Err(error) }
}

impl Model {
    fn call<T: Send + 'static>(&self, job: impl FnOnce() -> T + Send + 'static) -> T {
        let (sender, receiver) = mpsc::channel();
        self.workers[self.thread].send(Box::new(move || sender.send(job()).unwrap())).unwrap();
        receiver.recv().unwrap()
    }

    /// Makes the call, and returns its value if it succeeded as it should.
    #[track_caller]
    fn expect<T: Send + 'static>(
        &mut self,
        name: &'static str,
        expected: Result,
        call: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Option<T> {
        let result = self.call(call);
        assert_eq!(result.as_ref().map(drop).map_err(|&error| error), expected, "{name}");
        self.seen.insert((name, expected));
        result.ok()
    }

    fn others(&self) -> impl Iterator<Item = &Current> {
        self.current.iter().enumerate().filter(|(thread, _)| *thread != self.thread).map(|(_, current)| current)
    }

    fn check_free(&self, context: Context) -> Result {
        require(self.others().all(|it| it.context != context && it.associated != context), BUSY)
    }

    fn create_dc(&mut self, random: &mut Random) {
        // Every DC with no mask stems from a window.
        let (mask, target) = match random.range(if has_windows() { 0 } else { 2 }..=6) {
            0 => (None, Target::Window),
            1 => (None, Target::Pbuffer),
            2 => (Some(random.pick(&MASKS)), Target::Pbuffer),
            _ => (Some(random.pick(&MASKS)), Target::Nothing),
        };
        let handle = self.call(move || {
            let dc = mask.map_or_else(window_dc, dc_of);
            if target == Target::Pbuffer { pbuffer_dc(dc) } else { dc }
        });
        self.dcs.push(ModelDc { handle, live: true, mask, target });
    }

    fn delete_dc(&mut self, index: usize) {
        let dc = self.dcs[index];
        let expected = require(dc.live && dc.mask.is_some(), INVALID_HANDLE);
        self.dcs[index].live &= self.expect("delete DC", expected, move || wgl::delete_dc(dc.handle)).is_none();
    }

    fn create(&mut self, dc: ModelDc) {
        if let Some(handle) = self.expect("create", require(dc.live, INVALID_HANDLE), move || wgl::context(dc.handle)) {
            self.add(handle, dc.mask, false, dc.mask.map_or(0, |mask| mask[0]));
        }
    }

    fn create_associated(&mut self, gpu: usize) {
        self.add(self.call(move || wgl::associated(gpu as u32 + 1).unwrap()), None, true, gpu);
    }

    fn add(&mut self, handle: Context, mask: Mask, associated: bool, gpu: usize) {
        assert!(self.contexts.iter().all(|context| context.handle != handle));
        let group = self.contexts.len();
        self.contexts.push(ModelContext { handle, live: true, mask, associated, gpu, group, used: false });
    }

    fn delete(&mut self, index: usize, as_associated: bool) {
        let context = self.contexts[index];
        let expected = require(context.live, INVALID_HANDLE)
            .and(require(context.associated == as_associated, INVALID_OPERATION))
            .and(self.check_free(context.handle));
        let delete = if as_associated { wgl::delete_associated } else { wgl::delete_context };
        if self.expect("delete", expected, move || delete(context.handle)).is_some() {
            self.contexts[index].live = false;
            let current = &mut self.current[self.thread];
            if [current.context, current.associated].contains(&context.handle) {
                *current = Current::default();
            }
        }
    }

    fn share(&mut self, indexes: [usize; 2]) {
        let [first, second] = indexes.map(|index| self.contexts[index]);
        let is_fresh = |&index: &usize| {
            let ModelContext { group, used, .. } = self.contexts[index];
            !used && self.contexts.iter().filter(|context| context.group == group).count() == 1
        };
        // On Windows the second may give its objects up, if they are its own.
        let is_alone =
            self.contexts.iter().filter(|context| context.live && context.group == second.group).count() == 1;
        let gives_up = cfg!(windows) && is_alone && self.check_free(second.handle).is_ok();
        let joiner = indexes.into_iter().rev().find(is_fresh).or(gives_up.then_some(indexes[1]));
        let expected = require(first.live && second.live, INVALID_HANDLE)
            .and(require(first.mask == second.mask, INCOMPATIBLE_AFFINITY_MASKS))
            .and(require((first.associated, first.gpu) == (second.associated, second.gpu), INVALID_OPERATION))
            .and(require(first.group == second.group || joiner.is_some(), INVALID_OPERATION));
        let shared = self.expect("share", expected, move || wgl::share_lists(first.handle, second.handle));
        if let Some(joiner) = shared.and(joiner).filter(|_| first.group != second.group) {
            self.contexts[joiner].used = false;
            self.contexts[joiner].group = if joiner == indexes[0] { second.group } else { first.group };
        }
    }

    fn make_current(&mut self, index: usize, [draw, read]: [ModelDc; 2]) {
        let context = self.contexts[index];
        let masks_fit = |dc: ModelDc| match (context.mask, dc.mask) {
            (None, Some(_)) => Err(MISSING_AFFINITY_MASK),
            (ours, theirs) => require(ours == theirs || dc.target == Target::Window, INCOMPATIBLE_AFFINITY_MASKS),
        };
        let is_free = |dc: ModelDc| {
            cfg!(windows)
                || dc.target == Target::Nothing
                || self.others().all(|it| it.draw != dc.handle && it.read != dc.handle)
        };
        let expected = require(context.live && draw.live && read.live, INVALID_HANDLE)
            .and(require(!context.associated, INVALID_OPERATION))
            .and(masks_fit(draw))
            .and(masks_fit(read))
            .and(self.check_free(context.handle))
            .and(require(is_free(draw) && is_free(read), BUSY));
        let (context, draw, read) = (context.handle, draw.handle, read.handle);
        let call = move || match draw == read {
            true => wgl::make_current(draw, context),
            false => wgl::make_current_read(draw, read, context),
        };
        if self.expect("make current", expected, call).is_some() {
            self.became_current(index, Current { context, draw, read, ..Current::default() });
        }
    }

    fn make_associated_current(&mut self, index: usize) {
        let ModelContext { handle, live, associated, .. } = self.contexts[index];
        let expected =
            require(live, INVALID_HANDLE).and(require(associated, INVALID_OPERATION)).and(self.check_free(handle));
        if self.expect("associate", expected, move || wgl::make_associated_current(handle)).is_some() {
            self.became_current(index, Current { associated: handle, ..Current::default() });
        }
    }

    /// Asks GL itself where the context is, and whose objects it sees.
    fn became_current(&mut self, index: usize, current: Current) {
        self.current[self.thread] = current;
        self.contexts[index].used = true;
        let (ModelContext { gpu, group, .. }, count) = (self.contexts[index], self.contexts.len());
        let expected: Vec<bool> = self.contexts.iter().map(|other| other.used && other.group == group).collect();
        let found = self.call(move || {
            gl::bind_texture(gl::TEXTURE_2D, marker(index));
            gl::assert_no_error();
            (current_gpu(), (0..count).map(|other| gl::is_texture(marker(other)) == 1).collect())
        });
        assert_eq!(found, (gpu, expected));
    }

    fn step(&mut self, random: &mut Random) {
        self.thread = random.bits() as usize % THREADS;
        let mut recent = |count: usize| count - 1 - random.bits() as usize % count.min(RECENT);
        let [dc, other_dc] = [(); 2].map(|()| recent(self.dcs.len()));
        let [context, other_context] = [(); 2].map(|()| recent(self.contexts.len()));
        match random.range(0..=39) {
            0 => self.create_dc(random),
            1 if random.one_in(2) => self.delete_dc(dc),
            2 | 3 => self.create(self.dcs[dc]),
            4 => self.create_associated(random.pick(&[0, 1])),
            5..=7 => self.delete(context, random.one_in(3)),
            8..=15 => self.share([context, other_context]),
            16..=27 => self.make_current(context, [self.dcs[dc]; 2]),
            28..=33 => self.make_current(context, [self.dcs[dc], self.dcs[other_dc]]),
            34..=37 => self.make_associated_current(context),
            _ => {
                self.call(wgl::release);
                self.current[self.thread] = Current::default();
            }
        }
        assert_eq!(self.call(wgl::current), self.current[self.thread]);
    }
}

#[test]
fn random_calls_from_several_threads_follow_the_rules() {
    let test = |seed| {
        let (mut model, mut random) = (Model::default(), Random::new(seed));
        let threads = [(); THREADS].map(|()| {
            let (sender, jobs) = mpsc::channel::<Job>();
            model.workers.push(sender);
            thread::spawn(move || jobs.into_iter().for_each(|job| job()))
        });
        model.create_dc(&mut random);
        model.create(model.dcs[0]);
        (0..STEPS).for_each(|_| model.step(&mut random));

        let (differ, missing) = (Err(INCOMPATIBLE_AFFINITY_MASKS), has_windows().then_some(Err(MISSING_AFFINITY_MASK)));
        let outcomes = [Ok(()), differ, Err(BUSY), Err(INVALID_HANDLE)].into_iter().chain(missing);
        for outcome in outcomes.map(|outcome| ("make current", outcome)).chain([
            ("share", Ok(())),
            ("share", differ),
            ("delete", Err(BUSY)),
        ]) {
            assert!(model.seen.contains(&outcome), "the calls never came to {outcome:?}");
        }
        drop(model);
        threads.into_iter().for_each(|thread| thread.join().unwrap());
    };
    rig().x11().run(|| test(0x20D0));
    #[cfg(unix)]
    rig().run(|| test(0x20D1));
}
