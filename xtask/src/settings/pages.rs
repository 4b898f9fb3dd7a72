//! The commented settings file, and the tables of the reference page.

use std::{fs, path::Path};

use tandem_core::settings::{DEFINITIONS, Definition, FILE_PREFIX, Kind, PRESETS};

use crate::Result;

const COMMENT_WIDTH: usize = 100;
/// The page is written by hand up to this line.
const MARKER: &str = "<!-- `cargo run -p xtask` writes the rest of this page. -->\n";

const FILE_HEADER: &str = "Settings for VK_LAYER_TANDEM_affinity, each with its default. Put this file in the program's \
                           working folder, or name it in VK_LAYER_SETTINGS_PATH. A variable in the environment overrides \
                           the file.";

pub fn settings_file() -> String {
    let mut text = comment(FILE_HEADER);
    for definition in DEFINITIONS {
        text += &format!("\n{}", comment(definition.description));
        if let Kind::Choice(choices) = definition.kind {
            text.extend(choices.iter().map(|choice| format!("#   {:<10} {}\n", choice.word, choice.description)));
        }
        text += &format!("# Variable: {}\n", definition.variable());
        text += format!("{FILE_PREFIX}{} = {}", definition.key, definition.default).trim_end();
        text.push('\n');
    }
    text
}

fn comment(text: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut().filter(|line| line.len() + 1 + word.len() <= COMMENT_WIDTH) {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(format!("# {word}")),
        }
    }
    lines.join("\n") + "\n"
}

pub fn reference() -> Result<String> {
    let page = fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs/settings.md"))?;
    let (introduction, _) = page.split_once(MARKER).ok_or("docs/settings.md has lost its marker")?;

    let mut text =
        format!("{introduction}{MARKER}\n## Keys\n\n| key | values | default | meaning |\n| --- | --- | --- | --- |\n");
    for definition @ Definition { key, default, description, .. } in DEFINITIONS {
        let default = if default.is_empty() { "not set".into() } else { format!("`{default}`") };
        text += &format!("| `{key}` | {} | {default} | {description} |\n", values(definition));
    }
    for definition in DEFINITIONS {
        if let Kind::Choice(choices) = definition.kind {
            text += &format!("\n### `{}`\n\n| value | meaning |\n| --- | --- |\n", definition.key);
            text.extend(choices.iter().map(|choice| format!("| `{}` | {} |\n", choice.word, choice.description)));
        }
    }
    text += "\n## Presets in vkconfig\n\n| preset | sets | purpose |\n| --- | --- | --- |\n";
    for preset in PRESETS {
        let values: Vec<_> = preset.values.iter().map(|(key, value)| format!("`{key} = {value}`")).collect();
        text += &format!("| {} | {} | {} |\n", preset.label, values.join(", "), preset.description);
    }
    Ok(text)
}

fn values(definition: &Definition) -> String {
    match definition.kind {
        Kind::Text => "text".into(),
        Kind::Switch => "`true`, `false`".into(),
        Kind::Number { unit, max } => format!("0 to {max} {unit}"),
        Kind::Choice(_) => format!("[below](#{})", definition.key),
        Kind::Folder => "a folder".into(),
        Kind::OutputFile => "a file".into(),
    }
}
