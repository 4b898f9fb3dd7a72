//! Bindings for the loader's layer interface and libglvnd's vendor ABI, from the system's headers.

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
    ])
}

fn bind(header: &str, types: &[&str]) -> Result<String> {
    let builder = bindgen::builder()
        .header_contents("wrapper.h", &format!("#include <{header}>"))
        .allowlist_recursively(false)
        .generate_comments(false)
        .disable_header_comment()
        .layout_tests(false)
        .derive_debug(false)
        .prepend_enum_name(false);
    Ok(types.iter().fold(builder, |builder, name| builder.allowlist_type(name)).generate()?.to_string())
}
