//! The build script of each drop-in library. It lists the functions that the library exports, from the Khronos registry.

use std::{env, error::Error, fmt::Write, fs, path::Path};

use gl_generator::{Api, Fallbacks, Profile, Registry};

/// Programs link these from ANGLE, though they ought to ask `eglGetProcAddress`.
const EGL_EXTENSIONS: [&str; 4] =
    ["EGL_EXT_device_query", "EGL_EXT_platform_base", "EGL_KHR_fence_sync", "EGL_KHR_image_base"];

/// The Rust type that is passed as a type of the registry is.
fn rust_type(name: &str) -> Result<&'static str, String> {
    Ok(match name.trim_start_matches("types::") {
        "()" => "()",
        "GLbyte" => "i8",
        "GLboolean" | "GLubyte" => "u8",
        "GLshort" => "i16",
        "GLushort" => "u16",
        "GLint" | "GLsizei" | "EGLint" => "i32",
        "GLenum" | "GLuint" | "GLbitfield" | "EGLBoolean" | "EGLenum" => "u32",
        "GLuint64" | "EGLTime" | "EGLTimeKHR" => "u64",
        "GLintptr" | "GLsizeiptr" => "isize",
        "GLfloat" => "f32",
        "GLdouble" => "f64",
        // EGL's other types are handles.
        "GLsync" | "GLDEBUGPROC" => "*const std::ffi::c_void",
        other if other.starts_with('*') || other.contains("EGL") || other.starts_with("__egl") => {
            "*const std::ffi::c_void"
        }
        other => return Err(format!("{other} is not a known type")),
    })
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=../exports.rs");
    if env::var_os("CARGO_CFG_WINDOWS").is_none() {
        return Ok(());
    }
    let (api, version, prefix, need) = match env::var("CARGO_PKG_NAME")?.as_str() {
        "tandem-opengl32" => (Api::Gl, (1, 1), "gl", "IfLoaded"),
        "tandem-gles" => (Api::Gles2, (3, 2), "gl", "IfLoaded"),
        _ => (Api::Egl, (1, 5), "egl", "Load"),
    };
    let extensions: &[&str] = if api == Api::Egl { &EGL_EXTENSIONS } else { &[] };
    let mut text = format!("tandem_forward::forward! {{ {need};\n");
    for command in Registry::new(api, version, Profile::Compatibility, Fallbacks::None, extensions).cmds {
        write!(text, "fn {prefix}{}(", command.proto.ident)?;
        for (index, parameter) in command.params.iter().enumerate() {
            write!(text, "a{index}: {},", rust_type(&parameter.ty)?)?;
        }
        match rust_type(&command.proto.ty)? {
            "()" => writeln!(text, ");")?,
            result => writeln!(text, ") -> {result};")?,
        }
    }
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("exports.rs"), text + "}")?)
}
