//! Bindings for the loader's layer interface, libglvnd's vendor ABI, EGL and GLX, from the system's headers.

use bindgen::callbacks::{IntKind, ItemInfo, ParseCallbacks};

use crate::{Generated, Result};

pub fn generate() -> Result<Vec<Generated>> {
    let loader = [
        "VkLayer(Instance|Device)(CreateInfo|Link)_?",
        "VkLayerFunction_?",
        "VkChain(Header|Type)|VkEnumerateInstanceExtensionPropertiesChain",
        "VkNegotiateLayer(Interface|StructType)",
        "Vk(LoaderFeature)?Flags",
        "PFN_(GetPhysicalDeviceProcAddr|vkSet(Instance|Device)LoaderData|vkLayer(Create|Destroy)Device)",
    ];
    let glx = ["__GLXapi(Ex|Im)ports(Rec)?", "__GLXvendorInfo(Rec)?", "__PFNGLXMAINPROC"];
    let egl = ["__EGLapi(Ex|Im)ports(Rec)?", "__EGLvendorInfo(Rec)?", "__PFNEGLMAINPROC"];
    Ok(vec![
        ("bindgen/src/generated/vk_layer.rs", bind("vulkan/vk_layer.h", &loader)?),
        ("bindgen/src/generated/glx_abi.rs", bind("glvnd/libglxabi.h", &glx)?),
        ("bindgen/src/generated/egl_abi.rs", bind("glvnd/libeglabi.h", &egl)?),
        ("bindgen/src/generated/egl.rs", egl_api()?),
        ("bindgen/src/generated/glx.rs", glx_api()?),
    ])
}

fn builder(source: &str) -> bindgen::Builder {
    bindgen::builder()
        .header_contents("wrapper.h", source)
        .allowlist_recursively(false)
        .generate_comments(false)
        .disable_header_comment()
        .layout_tests(false)
        .derive_debug(false)
        .prepend_enum_name(false)
}

fn bind(header: &str, types: &[&str]) -> Result<String> {
    let builder = builder(&format!("#include <{header}>"));
    Ok(types.iter().fold(builder, |builder, name| builder.allowlist_type(name)).generate()?.to_string())
}

/// Drops the prefix of EGL's constants, and gives each the type in which it is passed.
#[derive(Debug)]
struct EglConstants;

impl ParseCallbacks for EglConstants {
    fn item_name(&self, item: ItemInfo<'_>) -> Option<String> {
        item.name.strip_prefix("EGL_").map(String::from)
    }

    fn int_macro(&self, name: &str, _: i64) -> Option<IntKind> {
        Some(if name.starts_with("EGL_PLATFORM_") || name.ends_with("_API") { IntKind::U32 } else { IntKind::I32 })
    }
}

fn egl_api() -> Result<String> {
    // A macro with a small letter only says that an extension exists.
    let builder = builder("#define EGL_EGLEXT_PROTOTYPES\n#include <EGL/egl.h>\n#include <EGL/eglext.h>")
        .parse_callbacks(Box::new(EglConstants))
        .allowlist_var("EGL_[A-Z0-9_]*")
        .blocklist_var(".*_(NV|ANDROID|IMG|HI|ARM|QNX|TIZEN|WL|NOK|ANGLE)|.*VERSION_1_.|EGL_EGL.*|EGL_FOREVER.*")
        .allowlist_function("egl.*[a-z]|eglBindAPI|eglQueryAPI|eglWaitGL|eglQueryDisplayAttribEXT");
    Ok(function_types(&builder.generate()?.to_string()))
}

fn glx_api() -> Result<String> {
    let builder = builder("#define GLX_GLXEXT_PROTOTYPES\n#include <GL/glx.h>")
        .allowlist_function("glX.*[a-z]|glXChooseFBConfig|glXWaitGL|glXCreateContextAttribsARB");
    Ok(function_types(&builder.generate()?.to_string()))
}

/// Turns each function into a pointer type of its name, since Tandem links against none of them.
fn function_types(bindings: &str) -> String {
    let mut parts = bindings.split("unsafe extern \"C\" {\n    pub fn ");
    let constants = parts.next().unwrap_or_default().to_owned();
    parts.filter_map(|part| part.split_once('(')).fold(constants, |text, (name, rest)| {
        let rest = rest.replacen(";\n}\n", ";\n", 1).replace("\n    ", "\n");
        format!("{text}pub type {name} = unsafe extern \"C\" fn({rest}")
    })
}
