//! Links the system's prebuilt SPIRV-Tools, which would take minutes to compile.

use std::{
    env,
    path::{Path, PathBuf},
    process::{Command, exit},
};

fn main() {
    if env::var_os("CARGO_CFG_WINDOWS").is_some() {
        link_for_windows();
    } else {
        link_for_linux();
    }
}

/// The Vulkan SDK has the archive for Microsoft's compiler, and MSYS2 has it for MinGW.
fn link_for_windows() {
    let is_mingw = env::var("CARGO_CFG_TARGET_ENV").is_ok_and(|toolchain| toolchain == "gnu");
    let variable = |name| {
        println!("cargo::rerun-if-env-changed={name}");
        env::var_os(name).map(PathBuf::from)
    };
    let folder = variable("SPIRV_TOOLS_LIB_DIR").or_else(|| match is_mingw {
        true => Some(variable("MINGW_PREFIX")?.join("lib")),
        false => Some(variable("VULKAN_SDK")?.join("Lib")),
    });
    let name = if is_mingw { "libSPIRV-Tools.a" } else { "SPIRV-Tools.lib" };
    let Some(archive) = folder.map(|folder| folder.join(name)).filter(|archive| archive.exists()) else {
        eprintln!(
            "{name} was not found. Install the Vulkan SDK or MSYS2's spirv-tools, or set SPIRV_TOOLS_LIB_DIR. \
             On Linux, use scripts/cargo-windows in place of cargo."
        );
        exit(1);
    };
    link_archive("SPIRV-Tools", &archive);
    if is_mingw {
        // Users' machines have none of MinGW's DLLs.
        for runtime in ["stdc++", "winpthread"] {
            link_archive(runtime, &ask("RUSTC_LINKER", "gcc", &[&format!("-print-file-name=lib{runtime}.a")]));
        }
    }
}

fn link_for_linux() {
    let folder = ask("PKG_CONFIG", "pkg-config", &["--variable=libdir", "SPIRV-Tools"]);
    println!("cargo::rerun-if-env-changed=PKG_CONFIG_PATH");
    let archive = folder.join("libSPIRV-Tools.a");
    if archive.exists() {
        link_archive("SPIRV-Tools", &archive);
    } else if folder.join("libSPIRV-Tools.so").exists() {
        println!("cargo::rustc-link-search=native={}", folder.display());
        println!("cargo::rustc-link-lib=dylib=SPIRV-Tools");
        return;
    } else {
        eprintln!("SPIRV-Tools was not found. On Debian: apt-get install spirv-tools pkg-config g++");
        exit(1);
    }

    // A private C++ runtime cannot clash with one that a program ships, and loads faster than the shared one.
    match ask("CC", "cc", &["-print-file-name=libstdc++.a"]) {
        runtime if runtime.is_absolute() => link_archive("stdc++", &runtime),
        _ => println!("cargo::rustc-link-lib=dylib=stdc++"),
    }
}

/// The path that a tool prints, or an empty one.
fn ask(variable: &str, default_tool: &str, arguments: &[&str]) -> PathBuf {
    println!("cargo::rerun-if-env-changed={variable}");
    let output = Command::new(env::var_os(variable).unwrap_or(default_tool.into())).args(arguments).output();
    output.map(|output| String::from_utf8_lossy(&output.stdout).trim().into()).unwrap_or_default()
}

fn link_archive(name: &str, archive: &Path) {
    println!("cargo::rerun-if-changed={}", archive.display());
    println!("cargo::rustc-link-search=native={}", archive.with_file_name("").display());
    println!("cargo::rustc-link-lib=static:-bundle={name}");
}
