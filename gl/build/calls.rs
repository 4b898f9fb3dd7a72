//! What `gl.rs` includes: types, constants, a name for each function, and typed calls of those that Tandem uses.

use std::{collections::BTreeMap, fmt::Write};

use gl_generator::{Registry, StaticGenerator};

use crate::{
    Result,
    registry::{self, Functions, list},
    wrappers,
};

/// The extension functions that Tandem calls, beside those that it observes.
const CALLED: &str = "CopyImageSubDataEXT DeleteSemaphoresEXT GenSemaphoresEXT GetSemaphoreParameterui64vEXT
    GetUnsignedBytei_vEXT GetUnsignedBytevEXT IsSemaphoreEXT MaxShaderCompilerThreadsKHR SemaphoreParameterui64vEXT
    SignalSemaphoreEXT WaitSemaphoreEXT";

pub fn types(core: &Registry) -> Result<String> {
    let mut types = Vec::new();
    let only_types =
        Registry { api: core.api, enums: [].into(), cmds: [].into(), aliases: [].into(), groups: [].into() };
    only_types.write_bindings(StaticGenerator, &mut types)?;
    // What follows the types is an empty block of functions, in the syntax of an older Rust.
    Ok(String::from_utf8(types)?.rsplit_once("#[allow(").ok_or("gl_generator's output has changed")?.0.to_owned())
}

pub fn calls(core: &Registry, functions: &Functions) -> Result<String> {
    let [mut text, mut commands, mut names] = [const { String::new() }; 3];
    let constants = core.enums.iter().filter(|constant| constant.ty == "GLenum");
    for (name, constant) in constants.map(|constant| (&constant.ident, constant)).collect::<BTreeMap<_, _>>() {
        writeln!(text, "pub const {name}: u32 = {};", constant.value)?;
    }
    let core_functions = registry::functions(core);
    for (slot, (&name, function)) in functions.iter().enumerate() {
        writeln!(commands, "pub const {name}: Self = Self({slot});")?;
        writeln!(names, "c\"gl{name}\",")?;
        let is_called = CALLED.split_whitespace().any(|called| called == name);
        if core_functions.contains_key(name) || is_called || wrappers::observation(name).is_some() {
            let parameters = list(function, |index, parameter| format!("a{index}: {}", parameter.ty));
            let (arguments, result) = (list(function, |index, _| format!("a{index}")), &function.proto.ty);
            let pointer = format!("unsafe extern \"system\" fn({parameters}) -> {result}");
            let body = format!("call!(Command({slot}), {pointer}, ({arguments}))");
            writeln!(text, "#[inline] pub unsafe fn {name}({parameters}) -> {result} {{ {body} }}")?;
        }
    }
    writeln!(text, "pub const FUNCTION_COUNT: usize = {};", functions.len())?;
    writeln!(text, "impl Command {{ {commands} }}")?;
    writeln!(text, "pub(super) static NAMES: [&std::ffi::CStr; FUNCTION_COUNT] = [{names}];")?;
    Ok(text)
}
