//! What `dialect/opengl/wrappers.rs` includes. Functions of one signature share their code.

use std::{collections::BTreeMap, fmt::Write};

use crate::{
    Result,
    registry::{Functions, list, signature},
};

/// When blits note something of a function, and the call that notes it.
pub fn observation(name: &str) -> Option<(&'static str, &'static str)> {
    let table = include_str!("../src/services/blit/observed.txt");
    let row = table.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(' '))?;
    row.trim_start().split_once(' ')
}

pub fn wrappers(functions: &Functions) -> Result<String> {
    let [mut text, mut table, mut observed] = [const { String::new() }; 3];
    let mut signatures = BTreeMap::new();
    for (slot, (name, function)) in functions.iter().enumerate() {
        let count = signatures.len();
        let number = *signatures.entry(signature(function)).or_insert(count);
        writeln!(table, "Address(signature{number}::wrapper::<{slot}> as _),")?;
        if let Some((when, note)) = observation(name) {
            let parameters = list(function, |index, parameter| format!("a{index}: {}", parameter.ty));
            let call = format!("gl::{name}({})", list(function, |index, _| format!("a{index}")));
            let body =
                if when == "before" { format!("observe::{note}; {call}") } else { format!("{call}; observe::{note}") };
            let result = &function.proto.ty;
            writeln!(text, "unsafe extern \"system\" fn {name}({parameters}) -> {result} {{ unsafe {{ {body} }} }}")?;
            writeln!(observed, "Command::{name} => Some({name} as _),")?;
        }
    }
    for (types, number) in signatures {
        let (result, types) = types.split_last().ok_or("a signature has no result")?;
        let parameters: Vec<_> =
            types.iter().enumerate().map(|(index, ty)| format!("{index} a{index}: {ty}")).collect();
        writeln!(text, "signature!(signature{number}({}) -> {result});", parameters.join(", "))?;
    }
    writeln!(text, "pub static WRAPPERS: [Address; gl::FUNCTION_COUNT] = [{table}];")?;
    writeln!(text, "pub const fn observed(command: Command) -> Option<*mut c_void> {{")?;
    writeln!(text, "match command {{ {observed} _ => None }} }}")?;
    Ok(text)
}
