//! The log's level and file, and `VK_EXT_debug_utils`.

use std::{ffi::c_void, fs, sync::Mutex};

use ash::{
    ext::debug_utils,
    vk::{self, DebugUtilsMessageSeverityFlagsEXT as Severity, LayerSettingTypeEXT as Type},
};
use tandem_tests::{
    Loader, Rig, scratch,
    vulkan::{Instance, entry},
};

use crate::{assert_mentions, layer_setting};

type Heard = Mutex<Vec<(Severity, String)>>;

unsafe extern "system" fn hear(
    severity: Severity,
    _: vk::DebugUtilsMessageTypeFlagsEXT,
    data: *const vk::DebugUtilsMessengerCallbackDataEXT<'_>,
    heard: *mut c_void,
) -> vk::Bool32 {
    // SAFETY: the data is valid during the call, and `messenger` gave the other pointer.
    unsafe {
        if (*data).message_id_name_as_c_str() == Some(c"Tandem") {
            let message = (*data).message_as_c_str().unwrap().to_string_lossy().into_owned();
            (*heard.cast::<Heard>()).lock().unwrap().push((severity, message));
        }
    }
    vk::FALSE
}

fn messenger(severities: Severity, heard: &Heard) -> vk::DebugUtilsMessengerCreateInfoEXT<'_> {
    vk::DebugUtilsMessengerCreateInfoEXT::default()
        .message_severity(severities)
        .message_type(vk::DebugUtilsMessageTypeFlagsEXT::GENERAL)
        .pfn_user_callback(Some(hear))
        .user_data(std::ptr::from_ref(heard).cast_mut().cast())
}

#[test]
fn messengers_hear_what_they_ask_for_even_when_the_log_is_off() {
    for loader in Loader::ALL {
        let rig = Rig::new().loader(loader).without_validation().env("VK_TANDEM_AFFINITY_LOG_LEVEL", "off");
        let outcome = rig.run(|| {
            let [creator, errors, warnings] = [(); 3].map(|()| Heard::default());
            let settings = [layer_setting(c"gpus", Type::UINT32, &[7]), layer_setting(c"threads", Type::UINT32, &[1])];
            let mut settings = vk::LayerSettingsCreateInfoEXT::default().settings(&settings);
            let (mut chained, extensions) = (messenger(Severity::WARNING, &creator), [debug_utils::NAME.as_ptr()]);
            let info = vk::InstanceCreateInfo::default().enabled_extension_names(&extensions);
            let instance = Instance::create(&info.push_next(&mut settings).push_next(&mut chained)).unwrap();
            let mistake = "VK_EXT_layer_settings: unknown setting \"threads\"; did you mean \"compile_threads\"?";
            assert_eq!(*creator.lock().unwrap(), [(Severity::WARNING, mistake.into())]);

            let debug = debug_utils::Instance::new(entry(), &instance);
            // SAFETY: the instance and the lists outlive the messengers.
            unsafe {
                let handles = [messenger(Severity::ERROR, &errors), messenger(Severity::WARNING, &warnings)]
                    .map(|info| debug.create_debug_utils_messenger(&info, None).unwrap());
                assert!(instance.enumerate_physical_devices().is_err());
                handles.into_iter().for_each(|handle| debug.destroy_debug_utils_messenger(handle, None));
                assert!(instance.enumerate_physical_devices().is_err());
            }
            let [(Severity::ERROR, message)] = &errors.lock().unwrap()[..] else { panic!("expected one error") };
            assert_mentions(message, &["\"7\" matches no GPU"]);
            assert_eq!(*warnings.lock().unwrap(), []);
        });
        assert!(!outcome.stderr.contains("tandem:"), "{outcome}");
    }
}

#[test]
fn the_log_file_is_appended_to_and_made_only_for_a_message() {
    let file = scratch().join("tandem.log");
    let logging =
        |level| Rig::new().env("VK_TANDEM_AFFINITY_LOG_FILE", &file).env("VK_TANDEM_AFFINITY_LOG_LEVEL", level);
    logging("warning").program(["vulkaninfo", "--summary"]);
    assert!(!file.exists());
    for runs in 1..=2 {
        assert!(!logging("info").program(["vulkaninfo", "--summary"]).stderr.contains("tandem:"));
        let line = "tandem: info: VK_TANDEM_AFFINITY_LOG_LEVEL: log_level = info\n";
        assert_eq!(fs::read_to_string(&file).unwrap().matches(line).count(), runs);
    }
    let nowhere = logging("info").env("VK_TANDEM_AFFINITY_LOG_FILE", file.join("below-a-file"));
    assert_mentions(
        &nowhere.program(["vulkaninfo", "--summary"]).stderr,
        &["cannot open the log file", "tandem: info:"],
    );
}
