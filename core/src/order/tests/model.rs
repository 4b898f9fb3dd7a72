//! A GL stack for the model checks. As in the real ones, a context keeps its work until it submits, and all contexts of a
//! GPU share one queue.

use std::sync::{Arc, Weak};

use shuttle::{
    rand::Rng,
    sync::Mutex,
    thread::{self, JoinHandle, ThreadId},
};

use crate::{
    order::{Delivery, Executor, Stream},
    progress::{
        Fence, Hub, Point, Stage,
        tests::{Queue, at},
    },
};

pub type Name = &'static str;

pub fn coin() -> bool {
    shuttle::rand::thread_rng().r#gen()
}

pub fn point() -> Point {
    at(&Fence::new(1), 1)
}

pub enum Work {
    /// The GPU must find the point reached.
    Draw(Name, Option<Point>),
    Signal(Point),
    Send(Name, Arc<Context>),
    /// Holds the thread that runs it, as a copy does that waits for another context.
    Block(Point),
}

/// The state of a context in the stack.
#[derive(Default)]
pub struct Stack {
    pub thread: Option<ThreadId>,
    unsubmitted: Vec<Work>,
    /// As for a window that is current on another thread.
    pub refuses_binding: bool,
    /// As between `glBegin` and `glEnd`.
    pub is_pinned: bool,
    pub has_no_threads: bool,
}

#[derive(Default)]
pub struct Machine {
    pub hub: Arc<Hub>,
    contexts: Mutex<Vec<Arc<Context>>>,
}

pub struct Context {
    pub stream: Stream<Work, Arc<Hub>>,
    pub stack: Mutex<Stack>,
    this: Weak<Self>,
    hub: Arc<Hub>,
    queue: Arc<Mutex<Option<Queue>>>,
    wait_stage: Stage,
    prefers_proxy: bool,
    drawn: Arc<Mutex<Vec<Name>>>,
    replay_thread: Mutex<Option<JoinHandle<()>>>,
}

impl Machine {
    fn add(&self, queue: Arc<Mutex<Option<Queue>>>, wait_stage: Stage) -> Arc<Context> {
        let (stack, drawn, replay_thread) = Default::default();
        let (stream, hub) = (Stream::new(self.hub.clone()), self.hub.clone());
        let context = Arc::new_cyclic(|this| Context {
            stream,
            stack,
            this: this.clone(),
            hub,
            queue,
            wait_stage,
            prefers_proxy: coin(),
            drawn,
            replay_thread,
        });
        self.contexts.lock().unwrap().push(context.clone());
        context
    }

    fn queue(&self) -> Arc<Mutex<Option<Queue>>> {
        Arc::new(Mutex::new(Some(Queue::new(&self.hub))))
    }

    /// A context on a GPU of its own.
    pub fn context(&self) -> Arc<Context> {
        self.add(self.queue(), if coin() { Stage::Assured } else { Stage::Reached })
    }

    /// Two contexts on one GPU.
    pub fn neighbours(&self) -> [Arc<Context>; 2] {
        let queue = self.queue();
        [(); 2].map(|()| self.add(queue.clone(), Stage::Reached))
    }

    /// Two contexts, on one GPU or on two.
    pub fn pair(&self) -> [Arc<Context>; 2] {
        if coin() { self.neighbours() } else { [self.context(), self.context()] }
    }

    pub fn signal(&self, point: &Point) {
        self.hub.signal_now(std::slice::from_ref(point), Ok(()));
    }

    pub fn await_point(&self, point: &Point) {
        self.hub.wait(std::slice::from_ref(point), Stage::Reached, None).unwrap();
    }

    /// Destroys the contexts. Their replay threads and relays must end.
    pub fn shut_down(&self) {
        let contexts = std::mem::take(&mut *self.contexts.lock().unwrap());
        for context in &contexts {
            context.destroy();
            let thread = context.replay_thread.lock().unwrap().take();
            if let Some(thread) = thread {
                thread.join().unwrap();
            }
        }
        for context in contexts {
            let queue = context.queue.lock().unwrap().take();
            if let Some(queue) = queue {
                queue.close();
            }
        }
    }
}

/// What a program calls.
impl Context {
    pub fn make_current(&self) {
        assert_ne!(self.stream.attach(false, || self.bind()), Some(false));
        self.stream.settle(self);
    }

    pub fn release(&self) {
        self.flush();
        assert!(self.stream.detach(self, || {
            self.stack.lock().unwrap().thread.take_if(|thread| *thread == thread::current().id());
            true
        }));
    }

    fn may_run(&self) -> bool {
        self.stream.enter() || self.stream.catch_up(self)
    }

    /// A command whose arguments take `bytes`.
    pub fn command(&self, work: Work, bytes: usize) {
        if self.may_run() {
            self.run(work);
        } else {
            self.stream.record(work, bytes, self);
        }
    }

    pub fn draw(&self, name: Name) {
        self.command(Work::Draw(name, None), 0);
    }

    pub fn wait(&self, point: &Point) {
        self.stream.wait([point.clone()].into_iter().collect(), self);
    }

    pub fn wait_and_draw(&self, point: &Point, name: Name) {
        self.wait(point);
        self.command(Work::Draw(name, Some(point.clone())), 0);
    }

    pub fn flush(&self) {
        if self.may_run() {
            self.submit();
            self.stream.note_submitted();
        } else {
            self.stream.flush(self);
        }
    }

    pub fn signal(&self, point: &Point) {
        self.hub.promise(std::slice::from_ref(point), Stage::Issued);
        self.command(Work::Signal(point.clone()), 0);
        self.flush();
    }

    pub fn blit(&self, name: Name, destination: &Arc<Self>) {
        self.command(Work::Send(name, destination.clone()), 0);
    }

    /// Returns all that the GPU has drawn in the context.
    pub fn finish(&self) -> Vec<Name> {
        let end = point();
        self.stream.after_all(self, || self.submit_with(&end));
        self.hub.wait(&[end], Stage::Reached, None).unwrap();
        self.drawn()
    }

    pub fn destroy(&self) {
        if !self.stream.close_if_empty() {
            let end = point();
            self.stream.close(self, || self.submit_with(&end));
            self.hub.wait(&[end], Stage::Reached, None).unwrap();
        }
    }

    pub fn drawn(&self) -> Vec<Name> {
        self.drawn.lock().unwrap().clone()
    }

    /// Delivers a blit whose first half ends at `after`. Returns whether it will run with no further call.
    pub fn receive(&self, name: Name, after: &Point, is_prompt: bool, allows_proxy: bool) -> bool {
        let work = Work::Draw(name, Some(after.clone()));
        let supersedes = |old: &Work| matches!(old, Work::Draw(old, _) if *old == name);
        self.stream.deliver(Delivery { after: after.clone(), work, is_prompt, allows_proxy }, supersedes, self)
    }

    pub fn submit_with(&self, signal: &Point) {
        self.run(Work::Signal(signal.clone()));
        self.submit();
    }

    fn assert_bound(&self) {
        assert_eq!(self.stack.lock().unwrap().thread, Some(thread::current().id()), "this thread lacks the context");
    }

    /// The relay's host steps stand for the GPU's work: they run in the queue's order, once its waits allow.
    fn enqueue(&self, work: Work) {
        let queue = self.queue.lock().unwrap();
        let queue = queue.as_ref().unwrap();
        match work {
            Work::Draw(name, after) => {
                let drawn = self.drawn.clone();
                let draw = move || {
                    assert!(after.is_none_or(|after| after.is(Stage::Reached)), "{name} ran too early");
                    drawn.lock().unwrap().push(name);
                    Ok(())
                };
                queue.signal(point(), Some(Box::new(draw)));
            }
            Work::Signal(point) => queue.signal(point, None),
            Work::Send(..) | Work::Block(_) => unreachable!("it is over once it has run"),
        }
    }
}

impl Executor for Context {
    type Work = Work;

    fn wait_stage(&self) -> Stage {
        self.wait_stage
    }

    fn bind(&self) -> bool {
        let mut stack = self.stack.lock().unwrap();
        if !stack.refuses_binding {
            let before = stack.thread.replace(thread::current().id());
            assert!(before.is_none() || before == stack.thread, "two threads have the context");
        }
        !stack.refuses_binding
    }

    fn may_unbind(&self) -> bool {
        !self.stack.lock().unwrap().is_pinned
    }

    fn unbind(&self) {
        self.assert_bound();
        let mut stack = self.stack.lock().unwrap();
        assert!(stack.unsubmitted.is_empty() && !stack.is_pinned);
        stack.thread = None;
    }

    fn submit(&self) {
        self.assert_bound();
        let mut stack = self.stack.lock().unwrap();
        for work in std::mem::take(&mut stack.unsubmitted) {
            self.enqueue(work);
        }
    }

    fn enqueue_wait(&self, points: &[Point]) {
        self.submit();
        for point in points {
            assert!(point.is(self.wait_stage), "the wait could hold the whole queue");
            self.queue.lock().unwrap().as_ref().unwrap().wait(point.clone());
        }
    }

    fn run(&self, work: Work) {
        self.assert_bound();
        match work {
            Work::Block(point) => self.hub.wait(&[point], Stage::Reached, None).unwrap(),
            Work::Send(name, destination) => {
                let sent = point();
                self.submit_with(&sent);
                destination.receive(name, &sent, coin(), coin());
            }
            work => {
                // A delivery's work brings its own wait.
                if let Work::Draw(name, Some(after)) = &work
                    && name.starts_with("blit")
                {
                    self.enqueue_wait(std::slice::from_ref(after));
                }
                self.stack.lock().unwrap().unsubmitted.push(work);
            }
        }
    }

    fn run_by_proxy(&self, work: Work) {
        assert!(self.stack.lock().unwrap().unsubmitted.is_empty(), "the proxy overtakes work of the context");
        self.enqueue(work);
    }

    fn prefers_proxy(&self) -> bool {
        self.prefers_proxy
    }

    fn start_replay_thread(&self) -> bool {
        if self.stack.lock().unwrap().has_no_threads {
            return false;
        }
        let this = self.this.upgrade().unwrap();
        let mut thread = self.replay_thread.lock().unwrap();
        assert!(thread.replace(thread::spawn(move || this.stream.replay(&*this))).is_none());
        true
    }

    fn report_stall(&self, _: &[Point]) {}
}
