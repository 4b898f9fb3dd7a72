//! What compiled programs depend on: the library's symbols and the header's layouts. Nothing here may change.

use std::{fmt::Write, fs, mem::offset_of, process::Command};

use tandem_api::*;
use tandem_tests::{host_path, paths, scratch};

#[cfg(unix)]
#[test]
fn the_library_exports_only_its_documented_symbols() {
    let mut nm = Command::new("nm");
    let symbols = paths::check(
        nm.args(["--dynamic", "--defined-only", "--just-symbols"]).arg(paths::library()).env("LC_ALL", "C"),
    );
    assert_eq!(symbols.lines().collect::<Vec<_>>(), crate::docs::listed("Exported symbols", 0));
}

#[cfg(unix)]
#[test]
fn the_library_links_no_graphics_library_and_is_never_unloaded() {
    let dynamic = paths::check(Command::new("readelf").arg("--dynamic").arg(paths::library()));
    let needed = dynamic.lines().filter(|line| line.contains("(NEEDED)")).map(|line| line.split_once('[').unwrap().1);
    for library in needed {
        assert!(["libc.", "libm.", "libgcc_s.", "ld-linux"].iter().any(|name| library.starts_with(name)), "{library}");
    }
    assert!(dynamic.contains("NODELETE") && dynamic.contains("soname: [libtandem.so]"), "{dynamic}");
}

/// Checks the Rust structures, and returns the same checks for C.
macro_rules! layouts {
    ($($name:ident, $size:literal: $($field:ident $member:ident $offset:literal),*;)*) => {{
        let mut checks = String::new();
        $(
            let name = concat!("Vk", stringify!($name), "TANDEM");
            assert_eq!(size_of::<$name>(), $size, "{name}");
            writeln!(checks, "static_assert(sizeof({name}) == {}, \"size\");", $size).unwrap();
            $(
                let member = stringify!($member);
                assert_eq!(offset_of!($name, $field), $offset, "{name}.{member}");
                writeln!(checks, "static_assert(offsetof({name}, {member}) == {}, \"offset\");", $offset).unwrap();
            )*
        )*
        checks
    }};
}

#[test]
fn structures_keep_their_layouts_in_c_and_cpp_and_rust() {
    let checks = layouts! {
        GpuProperties, 608: p_next pNext 8, gpu_id gpuId 16, has_pci_address hasPciAddress 20, pci_domain pciDomain 24,
            pci_bus pciBus 28, pci_device pciDevice 32, pci_function pciFunction 36, drm_card drmCard 40,
            drm_render drmRender 44, memory_size memorySize 48, instance_mask instanceMask 56,
            device_uuid deviceUUID 64, driver_uuid driverUUID 80, driver_name driverName 96, driver_info driverInfo 352;
        AffinityMaskCreateInfo, 24: p_next pNext 8, mask mask 16;
        ProgressPoint, 16: fence fence 0, value value 8;
        BlitImage, 56: image image 0, layout layout 8, format format 12, samples samples 16, extent extent 20,
            mip_level mipLevel 28, array_layer arrayLayer 32, z z 36, corners corners 40;
        BlitInfo, 184: p_next pNext 8, dst_queue dstQueue 16, src src 24, dst dst 80, aspect_mask aspectMask 136,
            filter filter 140, p_scissor pScissor 144, wait_count waitCount 152, p_waits pWaits 160,
            signal_count signalCount 168, p_signals pSignals 176;
        CompileResult, 64: p_next pNext 8, shader_module shaderModule 16, pipeline pipeline 24, feedback feedback 32,
            stage_feedback_count stageFeedbackCount 48, p_stage_feedbacks pStageFeedbacks 56;
    };
    let header = paths::root().join("include/tandem.h");
    let structures = fs::read_to_string(&header).unwrap().matches("typedef struct").count();
    assert_eq!(checks.matches("sizeof").count(), structures, "each structure of the header belongs in the list");

    let (source, header) = (scratch().join("layouts.c"), host_path(header));
    let system = if cfg!(windows) { "#include <windows.h>\n#include <GL/gl.h>\n#include <GL/wglext.h>\n" } else { "" };
    fs::write(&source, format!("{system}#include {header:?}\n#include <assert.h>\n#include <stddef.h>\n{checks}"))
        .unwrap();
    for language in [["-xc", "-std=c11"], ["-xc++", "-std=c++11"]] {
        let strict = ["-fsyntax-only", "-Wall", "-Wextra", "-Wpedantic", "-Werror"];
        paths::check(paths::c_compiler().args(language).args(strict).arg(&source));
    }
}
