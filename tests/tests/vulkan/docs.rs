//! What the manual promises to programmers.

use std::{ffi::CString, fs, process::Command};

use tandem_tests::{Loader, Rig, Stack, gl, paths, scratch, vulkan::Instance};

use crate::lookup;

fn page(name: &str) -> String {
    fs::read_to_string(paths::root().join("docs").join(name)).unwrap()
}

/// The names in one column of the first table under a heading of the reference, sorted.
pub fn listed(heading: &str, column: usize) -> Vec<String> {
    let page = page("reference.md");
    let section = page.split_once(&format!("\n## {heading}\n\n")).unwrap().1;
    let cells = section.lines().map_while(|row| row.split('|').nth(column + 1));
    let mut names: Vec<_> = cells.flat_map(|cell| cell.split('`').skip(1).step_by(2)).map(str::to_owned).collect();
    names.sort();
    names
}

#[test]
fn the_reference_lists_the_headers_commands() {
    let mut commands: Vec<_> = lookup::commands().into_iter().map(|command| command.0.into_string().unwrap()).collect();
    commands.sort();
    assert_eq!(listed("Vulkan commands", 0), commands);
}

#[test]
fn both_resolvers_find_the_references_gl_functions() {
    for loader in Loader::ALL {
        Rig::new().gl(Stack::Zink22).loader(loader).run(|| {
            let (instance, names) = (Instance::new(), listed("GL functions", 1));
            let physical = instance.physical_devices()[0];
            assert!(names.len() > 30, "{names:?}");
            for name in names.into_iter().chain(["tandemGetLastError".into()]) {
                let address = gl::tandem_address(&name).addr();
                // SAFETY: the physical device is live.
                let from_vulkan = unsafe { instance.tandem.gl_proc_address(physical, &CString::new(&*name).unwrap()) };
                assert_ne!(address, 0, "{name}");
                assert_eq!(
                    from_vulkan.map(|function| function as usize),
                    (loader == Loader::Debian).then_some(address)
                );
            }
            assert!(gl::tandem_address("glNoSuchFunction").is_null());
        });
    }
}

#[test]
fn the_guides_c_compiles() {
    let (guide, source) = (page("vulkan-programs.md"), scratch().join("guide.c"));
    let blocks: Vec<_> = guide.split("```c\n").skip(1).map(|rest| rest.split_once("```").unwrap().0).collect();
    assert!(!blocks.is_empty());
    fs::write(&source, format!("#include <tandem.h>\n{}", blocks.concat())).unwrap();
    let strict = ["-std=c99", "-fsyntax-only", "-Wall", "-Wextra", "-Werror", "-I"];
    paths::check(Command::new("cc").args(strict).arg(paths::root().join("include")).arg(&source));
}
