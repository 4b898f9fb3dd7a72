//! Query objects behind a wait. A result is not available before the query's end has run.

use std::{collections::HashMap, ffi::c_void};

use tandem_core::order::Position;

use super::{Plan, Recorder};
use crate::{
    gl::{self, Command},
    stream::{call::Call, commands, drawables, executor::Runner, registry::Class},
};

#[derive(Default)]
pub(super) struct Queries {
    /// The query that a recorded command has begun, by its target and index.
    active: HashMap<(u32, u32), u32>,
    /// The last recorded command that begins or ends each.
    last: HashMap<u32, Position>,
}

impl Recorder<'_> {
    pub(super) fn follow_queries(&mut self, call: &Call, position: Position) {
        let query = match call.canonical() {
            Command::BeginQuery => *self.state.queries.active.entry((call.get(0), 0)).insert_entry(call.get(1)).get(),
            Command::BeginQueryIndexed => {
                *self.state.queries.active.entry((call.get(0), call.get(1))).insert_entry(call.get(2)).get()
            }
            Command::EndQuery => self.end(call.get(0), 0),
            Command::EndQueryIndexed => self.end(call.get(0), call.get(1)),
            Command::QueryCounter => call.get(0),
            _ => return,
        };
        self.state.queries.last.insert(query, position);
    }

    /// The query that a command ends.
    fn end(&mut self, target: u32, index: u32) -> u32 {
        let begun_earlier = || {
            let mut query = 0;
            // SAFETY: there is room for one value.
            unsafe {
                match index {
                    0 => gl::GetQueryiv(target, gl::CURRENT_QUERY, &mut query),
                    _ => gl::GetQueryIndexediv(target, index, gl::CURRENT_QUERY, &mut query),
                }
            };
            query as u32
        };
        self.state.queries.active.remove(&(target, index)).or_else(|| self.ask(0, begun_earlier)).unwrap_or(0)
    }

    pub(super) fn get_query(&mut self, call: &mut Call) -> Plan {
        if matches!(call.canonical(), Command::GetQueryiv | Command::GetQueryIndexediv) {
            let is_limit = call.get::<u32>(call.arity() - 2) == gl::QUERY_COUNTER_BITS;
            return Plan::Ahead(if is_limit { 0 } else { self.last(&[Class::Query]) });
        }
        if self.integer(gl::QUERY_BUFFER_BINDING) != Some(0) {
            // The pointer is an offset, and the result goes to the buffer.
            return self.record_as_it_is(call);
        }
        let position = self.state.queries.last.get(&call.get(0)).copied().unwrap_or(0);
        if let Some(plan) = self.run_ahead_if_ready(position, || without_query_buffer(call)) {
            return plan;
        }
        let (parameter, out): (u32, *mut c_void) = (call.get(1), call.get(2));
        if !matches!(parameter, gl::QUERY_RESULT_AVAILABLE | gl::QUERY_RESULT_NO_WAIT) {
            return Plan::Hold;
        }
        // GL promises that polling makes a result available in the end.
        commands(self.context).order.flush(&Runner::for_program(self.context));
        drawables::leave_if_contested(self.context);
        if parameter == gl::QUERY_RESULT_AVAILABLE && !out.is_null() {
            let is_wide = matches!(call.canonical(), Command::GetQueryObjecti64v | Command::GetQueryObjectui64v);
            // SAFETY: the program has room for one value of the function's type.
            unsafe { out.cast::<u8>().write_bytes(0, if is_wide { 8 } else { 4 }) };
        }
        Plan::Done(0)
    }

    fn record_as_it_is(&mut self, call: &Call) -> Plan {
        if self.integer(gl::QUERY_BUFFER_BINDING).is_none() {
            return Plan::Hold;
        }
        // SAFETY: with a query buffer bound, the call reads and writes no memory of the program's.
        Plan::Done(self.record(unsafe { call.with(&[call.get(0), call.get(1), call.get(2)]) }))
    }
}

/// A recorded command may have yet to unbind the buffer.
fn without_query_buffer(call: &mut Call) -> u64 {
    let context = crate::context::current().expect("a recorder's context is current");
    let is_bound = crate::context::gl_errors::quietly(&context, || gl::integer(gl::QUERY_BUFFER_BINDING) != 0);
    let _unbound = is_bound.then(|| gl::bound(gl::BindBuffer, gl::QUERY_BUFFER, gl::QUERY_BUFFER_BINDING, 0));
    call.invoke()
}
