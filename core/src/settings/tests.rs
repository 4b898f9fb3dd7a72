use std::{fs, path::Path};

use proptest::{prelude::*, test_runner::RngSeed};

use super::*;

fn read(bytes: impl AsRef<[u8]>) -> (Settings, Vec<String>) {
    Sources::default().resolve(&file::parse(Path::new("f.txt"), bytes.as_ref()))
}

/// Two values for every key, neither of them the default.
const VALUES: [(&str, [&str; 2]); 10] = [
    ("gpus", ["0000:01:00.0, !cpu", "2"]),
    ("cuda_visible_devices", ["true", "1"]),
    ("transport", ["dma-buf", "staging"]),
    ("compile_threads", ["0", "12"]),
    ("parallel_pipelines", ["TRUE", "on"]),
    ("angle", ["/opt/My Angle", "/home/zo\u{eb}/a=b"]),
    ("zink", ["C:\\Mesa 25", "mesa"]),
    ("signal_grace_ms", ["0", "150"]),
    ("log_level", ["debug", "OFF"]),
    ("log_file", ["stdout", "/tmp/tandem.log"]),
];

#[test]
fn every_key_reaches_its_field() {
    assert!(VALUES.iter().map(|value| value.0).eq(DEFINITIONS.iter().map(|definition| definition.key)));
    let text: String = VALUES.iter().map(|(key, values)| format!("tandem_affinity.{key} = {}\n", values[1])).collect();
    let expected = Settings {
        gpus: Some("2".parse()),
        gpus_origin: "f.txt:1".into(),
        follow_cuda: true,
        cuda_gpus: None,
        transport: Some(Transport::Staging),
        compile_threads: 12,
        parallel_pipelines: true,
        angle: Some("/home/zo\u{eb}/a=b".into()),
        zink: Some("mesa".into()),
        signal_grace: Duration::from_millis(150),
        log_level: LevelFilter::Off,
        log_file: LogTarget::File("/tmp/tandem.log".into()),
    };
    assert_eq!(read(text), (expected, vec![]));
}

#[test]
fn the_stated_defaults_are_the_defaults_and_presets_are_valid() {
    let line = |key: &str, value: &str| format!("{FILE_PREFIX}{key} = {value}\n");
    let defaults: String = DEFINITIONS.iter().map(|definition| line(definition.key, definition.default)).collect();
    assert_eq!(read(defaults), (Settings::default(), vec![]));
    for preset in PRESETS {
        let (settings, problems) = read(preset.values.iter().map(|(key, value)| line(key, value)).collect::<String>());
        assert!(problems.is_empty() && !matches!(settings.gpus, Some(Err(_))), "{}", preset.label);
    }
}

#[test]
fn no_break_spaces_and_full_width_forms_count_as_ascii_except_in_paths() {
    let typed = "tandem_affinity.gpus\u{ff1d}RX\u{a0}6800\u{ff0c}\u{ff12}\n\
                 tandem_affinity.log_level = \u{ff4f}\u{ff46}\u{ff46}\n\
                 tandem_affinity.angle = /a\u{a0}\u{ff42}";
    let (settings, problems) = read(typed);
    assert_eq!((settings.gpus, settings.log_level, problems), (Some("RX 6800,2".parse()), LevelFilter::Off, vec![]));
    assert_eq!(settings.angle, Some("/a\u{a0}\u{ff42}".into()));
}

/// Users keep such files, so these lines stay as they are.
#[test]
fn a_file_of_the_first_release_is_read_whole() {
    let lines = [
        "gpus = 2,!cpu",
        "cuda_visible_devices = true",
        "transport = opaque-fd",
        "compile_threads = 0",
        "parallel_pipelines = true",
        "angle = /opt/angle",
        "signal_grace_ms = 2000",
        "log_level = trace",
        "log_file = stdout",
    ];
    let (settings, problems) = read(lines.map(|line| format!("{FILE_PREFIX}{line}\n")).concat());
    assert_eq!(problems, [""; 0]);
    assert_eq!((settings.gpus, settings.angle), (Some("2,!cpu".parse()), Some("/opt/angle".into())));
    assert!(settings.follow_cuda && settings.parallel_pipelines);
    assert_eq!((settings.transport, settings.compile_threads), (Some(Transport::OpaqueFd), 0));
    assert_eq!((settings.log_level, settings.log_file), (LevelFilter::Trace, LogTarget::Stdout));
}

#[test]
fn a_mistake_names_file_line_and_the_nearest_word() {
    let cases: [(&[u8], &str); 9] = [
        (b"tandem_affinity.transprot = host", "did you mean \"transport\"?"),
        (b"tandem_affinity.threads = 2", "did you mean \"compile_threads\"?"),
        (b"tandem_affinity.transport = stagin", "did you mean \"staging\"?"),
        (b"tandem_affinity.parallel_pipelines = ture", "did you mean \"true\"?"),
        (b"tandem_afinity.log_level = info", "did you mean \"tandem_affinity.log_level\"?"),
        (b"VK_TANDEM_AFFINITY_GPUS=2", "did you mean \"tandem_affinity.gpus\"?"),
        (b"tandem_affinity.compile_threads = -1", "whole number"),
        (b"tandem_affinity.log_level: info", "expected \"=\""),
        (b"tandem_affinity.angle = /home/zo\xeb", "UTF-8"),
    ];
    for (line, hint) in cases {
        let (settings, problems) = read([b"# caf\xe9\r\n\r\n", line].concat());
        assert_eq!(settings, Settings::default());
        assert!(matches!(&problems[..], [one] if one.starts_with("f.txt:3: ") && one.contains(hint)), "{problems:?}");
    }
}

#[test]
fn a_bad_choice_of_gpus_fails_even_after_a_good_one() {
    for line in ["tandem_affinity.gpus = 0", "tandem_affinity.gpus 2", "tandem_affinity.gpus = pci:x"] {
        let (settings, _) = read(format!("tandem_affinity.gpus = 1\n{line}"));
        assert!(settings.choose_gpus(&[], || Ok(Vec::new())).unwrap_err().to_string().starts_with("f.txt:2: "));
    }
}

#[test]
fn quotes_protect_comment_marks_and_an_apostrophe_opens_none() {
    let angle = |value: &str| read(format!("tandem_affinity.angle = {value}")).0.angle.unwrap();
    assert_eq!(angle("\"/a #1 ; b\" # comment"), Path::new("/a #1 ; b"));
    assert_eq!(angle("/bob's # it's his"), Path::new("/bob's"));
}

#[test]
fn the_environment_beats_the_file_which_beats_the_program() {
    let path = std::env::temp_dir().join(format!("tandem-settings-{}.txt", std::process::id()));
    let sources = || {
        let variables = [
            ("VK_LAYER_SETTINGS_PATH", path.to_str().unwrap()),
            ("VK_TANDEM_AFFINITY_TRANSPORT", "host"),
            ("VK_TANDEM_AFFINITY_COMPILE_THREADS", ""),
            ("VK_TANDEM_AFFINITY_LOG_FILE", "~/log"),
            ("HOME", "/nowhere"),
        ];
        Sources::read(variables.map(|(name, value)| (name.into(), value.into())))
    };
    let program = [("transport", "dma-buf"), ("compile_threads", "1"), ("log_level", "info")]
        .map(|(key, value)| Entry { origin: "program".into(), key: Ok(key.into()), value: Ok(value.into()) });
    let mut text = "tandem_affinity.transport = staging\ntandem_affinity.compile_threads = 2\n".to_owned();
    text += &" ".repeat(MAX_FILE_BYTES - text.len());
    fs::write(&path, &text).unwrap();
    let (largest, _) = sources().resolve(&program);
    fs::write(&path, text + " ").unwrap();
    let (too_large, _) = sources().resolve(&[]);
    fs::remove_file(&path).unwrap();

    assert_eq!((largest.transport, largest.compile_threads), (Some(Transport::Host), 2));
    assert_eq!((largest.log_level, largest.log_file), (LevelFilter::Info, LogTarget::File("/nowhere/log".into())));
    assert!(too_large.choose_gpus(&[], || Ok(Vec::new())).unwrap_err().to_string().contains("larger than 1 MiB"));
}

fn encode(text: &str, encoding: usize) -> Vec<u8> {
    let text = if encoding % 2 == 1 { format!("\u{feff}{text}") } else { text.to_owned() };
    match encoding / 2 {
        0 => text.into_bytes(),
        1 => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        2 => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        3 => text.chars().flat_map(|character| u32::from(character).to_le_bytes()).collect(),
        _ => text.chars().flat_map(|character| u32::from(character).to_be_bytes()).collect(),
    }
}

/// One assignment, clean and as someone might type it.
fn line() -> impl Strategy<Value = (String, String)> {
    let spaces = prop::array::uniform4("[ \t\u{a0}]{0,2}");
    let quotes = prop::sample::select(&[("", ""), ("\"", "\""), ("'", "'"), ("\u{201c}", "\u{201d}")][..]);
    let comment = "(#[ -~]{0,8}| ; why| // why)?";
    (prop::sample::select(&VALUES[..]), 0..2usize, any::<bool>(), spaces, quotes, comment).prop_map(
        |((key, values), pick, upper, [a, b, c, d], (open, close), comment)| {
            let (name, value) = (format!("{FILE_PREFIX}{key}"), values[pick]);
            let typed = if upper { name.to_uppercase() } else { name.clone() };
            (format!("{name} = {value}"), format!("{a}{typed}{b}={c}{open}{value}{close}{d}{comment}"))
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(500) })]

    #[test]
    fn a_file_as_people_save_it_reads_like_a_clean_one(
        lines in prop::collection::vec((line(), "(khronos_validation[.]log_file = x|# ?tandem_affinity[.]gpus = 0|\\[a\\])?"), 1..8),
        line_end in "\n|\r\n|\r",
        encoding in 0..10usize,
    ) {
        let clean: String = lines.iter().map(|((clean, _), _)| format!("{clean}\n\n")).collect();
        let typed: String = lines.iter().map(|((_, typed), other)| format!("{typed}{line_end}{other}{line_end}")).collect();
        prop_assert_eq!(read(encode(&format!("#{line_end}{typed}"), encoding)), (read(format!("#\n{clean}")).0, vec![]));
    }

    #[test]
    fn any_bytes_give_few_and_short_messages(lines in prop::collection::vec(any::<Vec<u8>>(), 0..30), key in 0..VALUES.len()) {
        let starts = [format!("\n{FILE_PREFIX}"), format!("\n{FILE_PREFIX}{}=", VALUES[key].0)];
        let parts = lines.iter().zip(starts.iter().cycle()).map(|(line, start)| [start.as_bytes(), line].concat());
        let (_, problems) = read(parts.flatten().collect::<Vec<_>>());
        prop_assert!(problems.len() <= 21 && problems.iter().all(|problem| problem.len() < 1000 && !problem.contains('\n')));
    }
}
