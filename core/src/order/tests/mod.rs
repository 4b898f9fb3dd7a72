//! Model checks of the rules of order: shuttle runs the streams, their replay threads, the hub and its relays under many
//! schedules, and fails on a deadlock. Its condition variables never time out, so no clock can help a scenario to end.

mod model;

use std::sync::Arc;

use model::{Context, Machine, Name, Work, coin, point};
use shuttle::{
    Runner,
    scheduler::{PctScheduler, RandomScheduler},
    thread::{self, JoinHandle},
};

use super::{BACKLOG_LIMIT, Executor};
use crate::progress::{Fence, Stage, tests::at};

/// Random schedules find shallow races. Those with priorities also let one thread stand still while another runs far.
fn check(scenario: fn(&Arc<Machine>)) {
    const SCHEDULES: usize = 300;
    let run = move || {
        let machine = Arc::default();
        scenario(&machine);
        machine.shut_down();
    };
    Runner::new(RandomScheduler::new_from_seed(1, SCHEDULES), Default::default()).run(run);
    Runner::new(PctScheduler::new_from_seed(1, 4, SCHEDULES), Default::default()).run(run);
}

/// Runs `body` on a thread that has the context current.
fn spawn(context: &Arc<Context>, body: impl FnOnce(&Context) + Send + 'static) -> JoinHandle<()> {
    let context = context.clone();
    thread::spawn(move || {
        context.make_current();
        body(&context);
        context.release();
    })
}

/// Returns once the GPU has drawn that many things in the context, with no call to it.
fn await_drawn(context: &Context, count: usize) -> Vec<Name> {
    while context.drawn().len() < count {
        thread::yield_now();
    }
    context.drawn()
}

#[test]
fn work_behind_a_wait_runs_after_the_signal() {
    check(|machine| {
        let ([consumer, producer], ready) = (machine.pair(), point());
        let signal = ready.clone();
        let thread = spawn(&producer, move |producer| producer.signal(&signal));
        consumer.make_current();
        consumer.draw("before");
        consumer.wait_and_draw(&ready, "behind");
        if coin() {
            consumer.flush();
        }
        consumer.draw("last");
        assert_eq!(consumer.finish(), ["before", "behind", "last"]);
        thread.join().unwrap();
    });
}

#[test]
fn flushed_work_runs_with_no_further_call() {
    check(|machine| {
        let (context, [go, done]) = (machine.context(), [point(), point()]);
        context.make_current();
        context.wait_and_draw(&go, "behind");
        context.signal(&done);
        if coin() {
            context.release();
        }
        assert!(done.is(Stage::Issued) && !done.is(Stage::Assured));
        machine.signal(&go);
        machine.await_point(&done);
        assert_eq!(context.drawn(), ["behind"]);
    });
}

#[test]
fn flushed_work_reaches_the_gpu_also_if_the_program_runs_it() {
    check(|machine| {
        let (context, go) = (machine.context(), point());
        context.make_current();
        context.wait_and_draw(&go, "behind");
        context.flush();
        machine.signal(&go);
        context.stream.after_all(&*context, || ());
        assert_eq!(await_drawn(&context, 1), ["behind"]);
    });
}

#[test]
fn work_behind_each_wait_sees_the_blits_before_its_signal() {
    check(|machine| {
        let ([consumer, producer], ready) = (machine.pair(), Fence::new(1));
        let (destination, fence) = (consumer.clone(), ready.clone());
        consumer.make_current();
        consumer.wait_and_draw(&at(&ready, 1), "first");
        let thread = spawn(&producer, move |producer| {
            for (value, name) in [(1, "blit 1"), (2, "blit 2")] {
                producer.blit(name, &destination);
                producer.signal(&at(&fence, value));
            }
        });
        if coin() {
            consumer.flush();
        }
        consumer.wait_and_draw(&at(&ready, 2), "second");
        assert_eq!(consumer.finish(), ["blit 1", "first", "blit 2", "second"]);
        thread.join().unwrap();
    });
}

#[test]
fn one_thread_may_queue_both_sides_of_a_two_fence_loop() {
    check(|machine| {
        let ([consumer, producer], [ready, consumed]) = (machine.pair(), [1, 2].map(Fence::new));
        consumer.make_current();
        for frame in 1..=2 {
            consumer.wait_and_draw(&at(&ready, frame), "frame");
            consumer.signal(&at(&consumed, frame));
        }
        consumer.release();
        producer.make_current();
        for (frame, name) in [(1, "blit 1"), (2, "blit 2")] {
            producer.wait(&at(&consumed, frame - 1));
            producer.blit(name, &consumer);
            producer.signal(&at(&ready, frame));
        }
        machine.await_point(&at(&consumed, 2));
        assert_eq!(consumer.drawn(), ["blit 1", "frame", "blit 2", "frame"]);
    });
}

#[test]
fn work_before_a_wait_is_not_held_by_it() {
    check(|machine| {
        let (context, [first, second]) = (machine.context(), [point(), point()]);
        context.make_current();
        context.draw("before");
        context.wait_and_draw(&first, "between");
        context.wait_and_draw(&second, "behind");
        context.flush();
        assert_eq!(await_drawn(&context, 1), ["before"]);
        machine.signal(&first);
        assert_eq!(await_drawn(&context, 2), ["before", "between"]);
        machine.signal(&second);
        assert_eq!(context.finish(), ["before", "between", "behind"]);
    });
}

#[test]
fn an_answer_about_earlier_work_does_not_wait_for_later_waits() {
    check(|machine| {
        let (context, [first, never]) = (machine.context(), [point(), point()]);
        context.make_current();
        context.wait(&first);
        let position = context.stream.record(Work::Draw("asked", Some(first.clone())), 0, &*context);
        context.wait(&never);
        context.draw("behind");
        if coin() {
            context.flush();
        }
        assert_eq!(context.stream.assured().0, 0);
        let (signaller, end) = (machine.clone(), point());
        let thread = thread::spawn(move || signaller.signal(&first));
        context.stream.after(position, &*context, || false, || context.submit_with(&end)).unwrap();
        machine.await_point(&end);
        assert_eq!((context.drawn(), context.stream.finished()), (vec!["asked"], position));
        thread.join().unwrap();
    });
}

#[test]
fn a_neighbour_finishes_past_a_wait_and_past_a_slow_blit() {
    check(|machine| {
        let ([held, neighbour], [go, sent]) = (machine.neighbours(), [point(), point()]);
        machine.hub.promise(std::slice::from_ref(&sent), Stage::Assured);
        let (wait, after) = (go.clone(), sent.clone());
        let thread = spawn(&held, move |held| {
            held.receive("blit", &after, true, coin());
            held.wait_and_draw(&wait, "behind");
            assert_eq!(held.finish(), ["blit", "behind"]);
        });
        neighbour.make_current();
        neighbour.draw("own");
        assert_eq!(neighbour.finish(), ["own"]);
        machine.signal(&sent);
        assert_eq!(neighbour.finish(), ["own"]);
        neighbour.signal(&go);
        thread.join().unwrap();
    });
}

#[test]
fn a_full_backlog_holds_the_caller_until_it_has_room() {
    check(|machine| {
        let (context, [go, full, past]) = (machine.context(), [point(), point(), point()]);
        let (wait, is_full, is_past, host) = (go.clone(), full.clone(), past.clone(), machine.clone());
        let thread = spawn(&context, move |context| {
            context.wait(&wait);
            for name in ["first", "second"] {
                context.command(Work::Draw(name, Some(wait.clone())), BACKLOG_LIMIT / 2);
            }
            if coin() {
                context.flush();
            }
            host.signal(&is_full);
            context.draw("third");
            assert!(wait.is(Stage::Reached));
            host.signal(&is_past);
            assert_eq!(context.finish(), ["first", "second", "third"]);
        });
        machine.await_point(&full);
        assert!(!past.is(Stage::Reached));
        machine.signal(&go);
        thread.join().unwrap();
    });
}

/// If it made room for one command only, each later one would take the context from the replay thread again.
#[test]
fn a_caller_that_a_full_backlog_has_held_runs_all_that_is_ready() {
    check(|machine| {
        let (context, go) = (machine.context(), point());
        context.make_current();
        context.wait(&go);
        for _ in 0..4 {
            context.command(Work::Draw("large", None), BACKLOG_LIMIT / 4);
        }
        machine.signal(&go);
        let position = context.stream.record(Work::Draw("last", None), 0, &*context);
        assert_eq!(context.stream.finished(), position - 1);
    });
}

#[test]
fn a_prompt_blit_runs_whatever_its_destination_does() {
    check(|machine| {
        let (context, sent) = (machine.context(), point());
        machine.signal(&sent);
        let stays_current = coin();
        context.make_current();
        context.draw("first");
        context.flush();
        let destination = context.clone();
        let source = thread::spawn(move || {
            for (count, name) in [(1, "blit 1"), (2, "blit 2")] {
                if !destination.receive(name, &sent, true, true) {
                    return;
                }
                let blits = || destination.drawn().iter().filter(|name| name.starts_with("blit")).count();
                while blits() < count {
                    thread::yield_now();
                }
            }
        });
        context.draw("second");
        if coin() {
            context.stream.after_all(&*context, || context.run(Work::Draw("third", None)));
        }
        if !stays_current {
            context.release();
        }
        source.join().unwrap();
        context.make_current();
        assert_eq!(context.finish()[0], "first");
    });
}

/// The program may enter just as a proxy ends. The next blit must not take the context for quiet.
#[test]
fn a_proxy_never_overtakes_a_command() {
    check(|machine| {
        let (context, sent) = (machine.context(), point());
        machine.signal(&sent);
        context.make_current();
        context.flush();
        assert!(context.receive("blit 1", &sent, true, true));
        if context.stream.enter() {
            context.run(Work::Draw("own", None));
            assert!(!context.receive("blit 2", &sent, true, true));
            assert_eq!(context.finish(), ["blit 1", "own", "blit 2"]);
        }
    });
}

#[test]
fn a_blit_says_when_it_needs_its_destination_and_is_not_lost() {
    check(|machine| {
        let (context, sent) = (machine.context(), point());
        machine.signal(&sent);
        context.make_current();
        context.draw("own");
        assert!(!context.receive("blit 1", &sent, true, true), "the context has work that it has not submitted");
        context.flush();
        assert!(!context.receive("blit 2", &sent, true, false), "no proxy can run it");
        assert!(!context.receive("blit 3", &sent, true, true), "it is behind one that no proxy can run");
        assert_eq!(context.finish(), ["own", "blit 1", "blit 2", "blit 3"]);
        context.destroy();
        assert!(!context.receive("blit 4", &sent, true, true));
    });
}

#[test]
fn a_blit_supersedes_only_one_that_no_work_will_see() {
    check(|machine| {
        let (context, [sent, go]) = (machine.context(), [point(), point()]);
        machine.signal(&sent);
        context.make_current();
        context.wait_and_draw(&go, "behind");
        for _ in 0..2 {
            context.receive("blit", &sent, false, false);
        }
        machine.signal(&go);
        context.receive("blit", &sent, false, false);
        assert_eq!(context.finish(), ["blit", "behind", "blit"]);
    });
}

#[test]
fn a_borrower_the_replay_thread_and_the_program_take_turns() {
    check(|machine| {
        let (context, go) = (machine.context(), point());
        context.make_current();
        context.wait_and_draw(&go, "behind");
        context.release();
        let borrowed = context.clone();
        let borrower = thread::spawn(move || {
            borrowed.stream.borrow(coin(), &*borrowed, || borrowed.run(Work::Draw("copy", None))).is_some()
        });
        let next = spawn(&context, |context| context.draw("last"));
        machine.signal(&go);
        let was_borrowed = borrower.join().unwrap();
        next.join().unwrap();
        context.make_current();
        let (copies, own): (Vec<_>, Vec<_>) = context.finish().into_iter().partition(|name| *name == "copy");
        assert_eq!((copies.len(), own), (usize::from(was_borrowed), vec!["behind", "last"]));
    });
}

/// The next thread takes the context as soon as the stack lets it go, which is before `detach` returns.
#[test]
fn a_context_may_change_threads_while_it_is_being_released() {
    check(|machine| {
        let (context, [first, second]) = (machine.context(), [point(), point()]);
        context.make_current();
        context.wait_and_draw(&first, "first");
        context.flush();
        let (mut next, wait) = (None, second.clone());
        context.stream.detach(&*context, || {
            next = Some(spawn(&context, move |context| {
                context.wait_and_draw(&wait, "second");
                context.flush();
                assert_eq!(context.finish(), ["first", "second"]);
            }));
            true
        });
        machine.signal(&first);
        machine.signal(&second);
        next.unwrap().join().unwrap();
    });
}

/// That work may need the context that the thread is leaving.
#[test]
fn making_a_context_current_does_not_wait_for_its_last_work() {
    check(|machine| {
        let (context, [go, left]) = (machine.context(), [point(), point()]);
        context.make_current();
        context.wait(&go);
        context.command(Work::Block(left.clone()), 0);
        context.release();
        machine.signal(&go);
        context.make_current();
        machine.signal(&left);
        context.draw("last");
        assert_eq!(context.finish(), ["last"]);
    });
}

#[test]
fn a_context_that_cannot_be_bound_keeps_its_backlog_until_it_can() {
    check(|machine| {
        let (context, [go, done]) = (machine.context(), [point(), point()]);
        context.make_current();
        context.wait_and_draw(&go, "behind");
        context.signal(&done);
        context.stack.lock().unwrap().refuses_binding = true;
        machine.signal(&go);
        let freed = context.clone();
        let thread = thread::spawn(move || {
            freed.stack.lock().unwrap().refuses_binding = false;
            freed.stream.retry();
        });
        if coin() {
            context.finish();
        }
        machine.await_point(&done);
        assert_eq!(context.drawn(), ["behind"]);
        thread.join().unwrap();
    });
}

#[test]
fn the_program_runs_a_backlog_that_no_replay_thread_can() {
    check(|machine| {
        let (context, go) = (machine.context(), point());
        context.make_current();
        let is_pinned = coin();
        let mut stack = context.stack.lock().unwrap();
        (stack.is_pinned, stack.has_no_threads) = (is_pinned, !is_pinned);
        drop(stack);
        context.wait_and_draw(&go, "behind");
        context.flush();
        machine.signal(&go);
        context.draw("last");
        context.flush();
        assert_eq!(await_drawn(&context, 2), ["behind", "last"]);
    });
}

#[test]
fn an_errand_runs_before_the_next_command() {
    check(|machine| {
        let (context, go) = (machine.context(), point());
        context.make_current();
        context.wait_and_draw(&go, "behind");
        if coin() {
            context.flush();
        }
        context.stream.add_errand(Work::Draw("errand", None));
        machine.signal(&go);
        assert_eq!(context.finish(), ["errand", "behind"]);
    });
}

#[test]
fn deleting_a_fence_ends_a_wait_unless_its_signal_has_been_issued() {
    check(|machine| {
        let ([consumer, producer], [go, ready, never]) = (machine.pair(), [point(), point(), point()]);
        producer.make_current();
        producer.wait(&go);
        producer.blit("blit", &consumer);
        producer.signal(&ready);
        let waits = [ready.clone(), never.clone()];
        let thread = spawn(&consumer, move |consumer| {
            consumer.wait_and_draw(&waits[0], "signalled");
            consumer.wait_and_draw(&waits[1], "never signalled");
            if coin() {
                consumer.flush();
            }
            assert_eq!(consumer.finish(), ["blit", "signalled", "never signalled"]);
        });
        machine.hub.destroy(&ready.fence);
        machine.hub.destroy(&never.fence);
        machine.signal(&go);
        thread.join().unwrap();
    });
}

#[test]
fn destroying_a_context_ends_its_wait_and_gives_its_signals() {
    check(|machine| {
        let ([doomed, other], [late, done]) = (machine.pair(), [point(), point()]);
        let wait = done.clone();
        let thread = spawn(&other, move |other| {
            other.wait_and_draw(&wait, "behind");
            assert_eq!(other.finish(), ["blit", "behind"]);
        });
        doomed.make_current();
        doomed.wait(&late);
        doomed.blit("blit", &other);
        doomed.signal(&done);
        if coin() {
            doomed.release();
        }
        let (host, is_signalled) = (machine.clone(), coin());
        let signaller = thread::spawn(move || is_signalled.then(|| host.signal(&late)));
        doomed.destroy();
        thread.join().unwrap();
        signaller.join().unwrap();
    });
}
