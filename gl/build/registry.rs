//! The functions of OpenGL and OpenGL ES.

use std::collections::BTreeMap;

use gl_generator::{Api, Binding, Cmd, Fallbacks, Profile, Registry};

/// By name, without `gl`. A function's slot is its place in this order.
pub type Functions<'a> = BTreeMap<&'a str, &'a Cmd>;

pub const POINTER: &str = "*mut c_void";

fn extensions(api: &str) -> Vec<&'static str> {
    let tags = std::str::from_utf8(khronos_api::GL_XML).unwrap().split("<extension name=\"").skip(1);
    let supported = |tag: &&str| tag.split('"').nth(2).is_some_and(|apis| apis.split('|').any(|other| other == api));
    tags.filter(supported).filter_map(|tag| tag.split('"').next()).collect()
}

pub fn read(with_extensions: bool) -> Registry {
    let [gl, es1, es2] = ["gl", "gles1", "gles2"].map(|api| if with_extensions { extensions(api) } else { Vec::new() });
    let mut registry = Registry::new(Api::Gl, (4, 6), Profile::Compatibility, Fallbacks::None, gl)
        + Registry::new(Api::Gles2, (3, 2), Profile::Core, Fallbacks::None, es2);
    if with_extensions {
        registry += Registry::new(Api::Gles1, (1, 1), Profile::Core, Fallbacks::None, es1);
    }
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

pub fn functions(registry: &Registry) -> Functions<'_> {
    registry.cmds.iter().map(|command| (command.proto.ident.as_str(), command)).collect()
}

/// The plain Rust type that C passes in the same way.
pub fn abi_type(registry_type: &str) -> &'static str {
    match registry_type.trim_start_matches("types::") {
        "()" => "()",
        "GLboolean" | "GLubyte" => "u8",
        "GLbyte" | "GLchar" | "GLcharARB" | "__gl_imports::raw::c_void" => "i8",
        "GLushort" | "GLhalf" | "GLhalfARB" | "GLhalfNV" => "u16",
        "GLshort" => "i16",
        "GLenum" | "GLuint" | "GLbitfield" | "GLhandleARB" => "u32",
        "GLint" | "GLsizei" | "GLfixed" | "GLclampx" => "i32",
        "GLuint64" | "GLuint64EXT" => "u64",
        "GLint64" | "GLint64EXT" => "i64",
        "GLintptr" | "GLintptrARB" | "GLsizeiptr" | "GLsizeiptrARB" | "GLvdpauSurfaceNV" => "isize",
        "GLfloat" | "GLclampf" => "f32",
        "GLdouble" | "GLclampd" => "f64",
        "GLsync" | "GLeglImageOES" => POINTER,
        other if other.starts_with('*') || other.starts_with("GLDEBUGPROC") => POINTER,
        other => panic!("the registry has a new type, {other}"),
    }
}

/// The types of the parameters, and then that of the result.
pub fn signature(function: &Cmd) -> Vec<&'static str> {
    function.params.iter().chain([&function.proto]).map(|binding| abi_type(&binding.ty)).collect()
}

/// One item for each parameter, with commas between.
pub fn list(function: &Cmd, item: impl Fn(usize, &Binding) -> String) -> String {
    function.params.iter().enumerate().map(|(index, parameter)| item(index, parameter)).collect::<Vec<_>>().join(", ")
}

/// The core function of which this one is an extension's spelling, or itself.
pub fn canonical<'a>(name: &'a str, functions: &Functions) -> &'a str {
    let stems =
        ["ARB", "EXT", "KHR", "OES", "ANGLE", "APPLE", "NV"].into_iter().filter_map(|tag| name.strip_suffix(tag));
    let is_alike = |stem: &&str| functions.get(stem).is_some_and(|core| signature(core) == signature(functions[name]));
    stems.into_iter().find(is_alike).unwrap_or(name)
}
