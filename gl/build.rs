//! Writes, from the Khronos registry, the calls into the GL stack and the wrappers of `gate.rs`.

use std::{collections::BTreeMap, env, fmt::Write, fs, path::Path};

use gl_generator::{Api, Binding, Cmd, Fallbacks, Profile, Registry, StaticGenerator};

/// Extension functions that Tandem calls without wrapping them.
const CALLED: [&str; 10] = [
    "DeleteSemaphoresEXT",
    "GenSemaphoresEXT",
    "GetSemaphoreParameterui64vEXT",
    "GetUnsignedBytei_vEXT",
    "GetUnsignedBytevEXT",
    "IsSemaphoreEXT",
    "SemaphoreParameterui64vEXT",
    "SignalSemaphoreEXT",
    "WaitSemaphoreEXT",
    "MaxShaderCompilerThreadsKHR",
];

/// The variant of `gate::Command` for a function, if it touches pixels or where they go.
fn class(name: &str) -> Option<&'static str> {
    let is = |names: &str| names.split(' ').any(|other| name == other);
    let starts = |prefixes: &str| prefixes.split(' ').any(|prefix| name.starts_with(prefix));
    let has = |parts: &str| parts.split(' ').any(|part| name.contains(part));
    let is_image = has("TexImage TextureImage TexSubImage TextureSubImage");
    Some(match name {
        "Begin" => "Begin",
        "End" => "End",
        "NewList" => "NewList",
        "EndList" => "EndList",
        "Flush" => "Flush",
        "Finish" => "Finish",
        "FenceSync" => "Sync",
        _ if starts("ReadPixels ReadnPixels") || starts("Get") && is_image => "Read",
        _ if is("Enable Disable") || starts("Enablei Disablei EnableIndexed DisableIndexed") => "Clip",
        _ if starts("Scissor WindowRectangles") => "Clip",
        _ if starts("BindFramebuffer Framebuffer NamedFramebuffer DrawBuffer ReadBuffer PopAttrib") => "Retarget",
        _ if starts("DeleteFramebuffers DeleteRenderbuffers DeleteTextures EGLImageTarget") => "Retarget",
        _ if has("RenderbufferStorage TexStorage TextureStorage") => "Retarget",
        _ if starts("CallList") => "CallList",
        _ if is("Clear Bitmap") || starts("Rect EvalMesh ClearBuffer ClearNamed ClearTex") => "Defer",
        _ if has("TexImage TextureImage") || starts("Generate") && has("Mipmap") => "Redefine",
        _ if is_image || has("BufferSubData") || is("Accum SignalSemaphoreEXT") => "Work",
        _ if starts("Draw MultiDraw Dispatch Blit Copy") => "Work",
        _ if starts("Invalidate DiscardFramebuffer MapBuffer MapNamedBuffer QueryCounter") => "Work",
        _ => return None,
    })
}

/// The call of the stack's function, within the part of `fence::blocking` that suits it if it can block.
fn unstuck(name: &str, call: &str) -> Option<String> {
    const MAP: &str = "MapBuffer MapNamedBuffer";
    let starts = |prefixes: &str| prefixes.split(' ').any(|prefix| name.starts_with(prefix));
    Some(match name {
        _ if starts("ClientWaitSync") => format!("blocking::wait_for_sync(a2, gl::TIMEOUT_EXPIRED, |a2| {call})"),
        _ if starts("GetQueryObject") => format!("blocking::before_query(a0, a1); {call}"),
        _ if starts(MAP) && name.contains("Range") => format!("blocking::before_map(a3); {call}"),
        _ if starts(MAP) || starts("GetBufferSubData GetNamedBufferSubData FinishFence") => {
            format!("blocking::before_own_work(); {call}")
        }
        _ => return None,
    })
}

/// The call of the stack's function together with what `blit::observe` notes of it, if it notes anything.
fn observed(name: &str, call: &str) -> Option<String> {
    let table = include_str!("src/services/blit/observed.txt");
    let row = table.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(' '))?;
    let (when, note) = row.trim_start().split_once(' ')?;
    let note = format!("#[allow(unused_unsafe)] unsafe {{ observe::{} }};", note.trim_start());
    Some(if when == "before" { format!("{{ {note} {call} }}") } else { format!("{{ {call}; {note} }}") })
}

fn extensions(api: &str) -> Vec<&'static str> {
    let tags = std::str::from_utf8(khronos_api::GL_XML).unwrap().split("<extension name=\"").skip(1);
    let supported = |tag: &&str| tag.split('"').nth(2).is_some_and(|apis| apis.split('|').any(|other| other == api));
    tags.filter(supported).filter_map(|tag| tag.split('"').next()).collect()
}

fn registry(extended: bool) -> Registry {
    let [gl, es] = ["gl", "gles2"].map(|api| if extended { extensions(api) } else { Vec::new() });
    let mut registry = Registry::new(Api::Gl, (4, 6), Profile::Compatibility, Fallbacks::None, gl)
        + Registry::new(Api::Gles2, (3, 2), Profile::Core, Fallbacks::None, es);
    registry.cmds = registry.cmds.into_iter().map(with_known_types).collect();
    registry
}

/// gl_generator names three types that it does not define. Each is passed as a pointer.
fn with_known_types(mut command: Cmd) -> Cmd {
    for binding in command.params.iter_mut().chain([&mut command.proto]) {
        if ["[Gluint; 2]", "types::GLeglClientBufferEXT", "types::GLVULKANPROCNV"].contains(&&*binding.ty) {
            binding.ty = "*mut __gl_imports::raw::c_void".into();
        }
    }
    command
}

fn by_name(registry: &Registry) -> BTreeMap<&str, &Cmd> {
    registry.cmds.iter().map(|command| (command.proto.ident.as_str(), command)).collect()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (core, all) = (registry(false), registry(true));
    let [mut calls, mut wrappers, mut table, mut names] = [const { String::new() }; 4];

    let constants = core.enums.iter().filter(|constant| constant.ty == "GLenum");
    for (name, constant) in constants.map(|constant| (&constant.ident, constant)).collect::<BTreeMap<_, _>>() {
        writeln!(calls, "pub const {name}: u32 = {};", constant.value)?;
    }
    let core_commands = by_name(&core);
    // Windows has no libglvnd, and a stack for each GPU, so every call must find that of the current context.
    let wraps_all = env::var_os("CARGO_CFG_WINDOWS").is_some();
    writeln!(calls, "pub(super) const FUNCTION_COUNT: usize = {};", by_name(&all).len())?;
    for (slot, (name, command)) in by_name(&all).into_iter().enumerate() {
        writeln!(names, "gl{name}")?;
        let list = |item: fn((usize, &Binding)) -> String| {
            command.params.iter().enumerate().map(item).collect::<Vec<_>>().join(", ")
        };
        let parameters = list(|(index, parameter)| format!("a{index}: {}", parameter.ty));
        let (arguments, types) =
            (list(|(index, _)| format!("a{index}")), list(|(_, parameter)| parameter.ty.to_string()));
        let signature = format!("fn {name}({parameters}) -> {}", command.proto.ty);
        let call = format!("unsafe {{ gl::{name}({arguments}) }}");
        let observed = observed(name, &call);
        let is_observed = observed.is_some();
        let call = observed.unwrap_or(call);
        let (before, unstuck) = (class(name).map(|class| format!("before(Command::{class});")), unstuck(name, &call));
        let is_wrapped = wraps_all || before.is_some() || unstuck.is_some() || is_observed;
        if is_wrapped || core_commands.contains_key(name) || CALLED.contains(&name) {
            let pointer = format!("unsafe extern \"system\" fn({types}) -> {}", command.proto.ty);
            writeln!(
                calls,
                "#[inline] pub unsafe {signature} {{ call!({slot}, c\"gl{name}\", {pointer}, ({arguments})) }}"
            )?;
        }
        if is_wrapped {
            let body = before.unwrap_or_default() + &unstuck.unwrap_or(call);
            writeln!(wrappers, "unsafe extern \"system\" {signature} {{ {body} }}")?;
            writeln!(table, "(\"gl{name}\", Function({name} as _)),")?;
        }
    }
    writeln!(wrappers, "pub(super) static SORTED: &[(&str, Function)] = &[{table}];")?;

    let mut types = Vec::new();
    let only_types = Registry { enums: Default::default(), cmds: Default::default(), ..core };
    only_types.write_bindings(StaticGenerator, &mut types)?;
    // What follows the types is an empty block of functions, in the syntax of an older Rust.
    let types = String::from_utf8(types)?;
    let types = types.rsplit_once("#[allow(").ok_or("gl_generator's output has changed")?.0.to_owned();
    let folder = env::var("OUT_DIR")?;
    let files = [("types.rs", types), ("calls.rs", calls), ("wrappers.rs", wrappers), ("names", names)];
    for (name, text) in files {
        fs::write(Path::new(&folder).join(name), text)?;
    }
    println!("cargo::rerun-if-changed=build.rs");
    Ok(())
}
