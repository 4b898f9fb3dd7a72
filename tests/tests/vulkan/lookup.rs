//! Finding the commands, and what a program that uses none of them gets.

use std::{
    ffi::{CStr, CString},
    fs,
};

use ash::vk;
use serde_json::json;
use tandem_tests::{
    Loader, Profile, Rig, Validation, library_at, paths, scratch, simulator, thread_names,
    vulkan::{Device, Instance, PATIENCE, entry},
};

/// The commands of the header, each with whether it takes a physical device.
pub fn commands() -> Vec<(CString, bool)> {
    let header = fs::read_to_string(paths::root().join("include/tandem.h")).unwrap();
    let declarations = header.split("(VKAPI_PTR *PFN_").skip(1).map(|text| text.split_once(")(").unwrap());
    let command =
        |(name, rest): (&str, &str)| (CString::new(name).unwrap(), rest.trim_start().starts_with("VkPhysicalDevice"));
    let commands: Vec<_> = declarations.map(command).collect();
    assert!(commands.len() >= 15);
    commands
}

fn from_instance(instance: &Instance, name: &CStr) -> vk::PFN_vkVoidFunction {
    // SAFETY: the instance is live.
    unsafe { entry().get_instance_proc_addr(instance.handle(), name.as_ptr()) }
}

fn from_device(device: &Device, name: &CStr) -> vk::PFN_vkVoidFunction {
    // SAFETY: the device is live.
    unsafe { device.instance.get_device_proc_addr(device.handle(), name.as_ptr()) }
}

fn library_of(function: vk::PFN_vkVoidFunction) -> Option<String> {
    Some(library_at(function? as _))
}

fn assert_commands_are_found(loader: Loader) -> Device {
    let [device] = Instance::new().devices();
    for (name, takes_physical_device) in commands() {
        assert!(takes_physical_device || from_device(&device, &name).is_some(), "{name:?}");
        assert_eq!(from_instance(&device.instance, &name).is_some(), loader == Loader::Debian, "{name:?}");
    }
    // On the recent loader the bindings fall back on the properties chain.
    assert_ne!(device.instance.gpu(device.physical).gpu_id, 0);
    let fence = device.new_fence();
    device.gpu_signal(&[(fence, 1)]).unwrap();
    device.host_wait(&[(fence, 1)], PATIENCE).unwrap();
    device
}

#[test]
fn every_command_of_the_header_is_found_on_both_loaders() {
    for loader in Loader::ALL {
        Rig::new().loader(loader).run(|| drop(assert_commands_are_found(loader)));
    }
}

#[cfg(unix)]
#[test]
fn every_command_is_found_under_another_layer() {
    // The loader looks for implicit layers here before it looks where Tandem is.
    let folder = scratch().join("vulkan/implicit_layer.d");
    fs::create_dir_all(&folder).unwrap();
    let layer = json!({
        "name": "VK_LAYER_KHRONOS_validation", "type": "GLOBAL", "library_path": Validation::Debian.library(),
        "description": "above", "api_version": "1.4.0", "implementation_version": "1",
        "disable_environment": { "NO_LAYER_ABOVE": "1" },
    });
    fs::write(folder.join("above.json"), json!({ "file_format_version": "1.1.2", "layer": layer }).to_string())
        .unwrap();
    for loader in Loader::ALL {
        let rig = Rig::new().loader(loader).without_validation().env("XDG_CONFIG_HOME", scratch());
        // A layer above sees Tandem's own structure, which it cannot know.
        let rig = rig.allow_messages(&["VUID-VkPhysicalDeviceProperties2-pNext-pNext"]);
        rig.env("VK_TANDEM_AFFINITY_PARALLEL_PIPELINES", "true").run(|| {
            // A recent loader looks here first, and `tandem run` has put Tandem's folder at the front.
            let tandems = std::env::var_os("VK_ADD_IMPLICIT_LAYER_PATH").unwrap();
            let path = std::env::join_paths([folder.clone()].into_iter().chain(std::env::split_paths(&tandems)));
            // SAFETY: no other thread uses the environment yet.
            unsafe { std::env::set_var("VK_ADD_IMPLICIT_LAYER_PATH", path.unwrap()) };
            let device = assert_commands_are_found(loader);
            // With that setting both layers hook this command, so it shows which is on top.
            let top = library_of(from_device(&device, c"vkCreateComputePipelines"));
            assert_eq!(top.as_deref(), Some("libVkLayer_khronos_validation.so"));
        });
    }
}

#[test]
fn the_manifest_lists_every_device_command() {
    let manifest = fs::read(paths::root().join("manifest/VkLayer_TANDEM_affinity.json")).unwrap();
    let manifest: serde_json::Value = serde_json::from_slice(&manifest).unwrap();
    let mut expected: Vec<_> = commands().into_iter().filter(|command| !command.1).map(|command| command.0).collect();
    expected.sort();
    let expected: Vec<_> = expected.iter().map(|name| name.to_str().unwrap()).collect();
    assert_eq!(manifest["layer"]["device_extensions"][0]["entrypoints"], json!(expected));
}

#[test]
fn vulkans_resolvers_return_null_for_gl_names() {
    for loader in Loader::ALL {
        Rig::new().loader(loader).run(|| {
            let [device] = Instance::new().devices();
            for name in [c"glXGetGPUIDsAMD", c"wglEnumGpusNV", c"glCreateProgressFenceNVX", c"vkNoSuchCommandTANDEM"] {
                assert!(from_instance(&device.instance, name).is_none(), "{name:?}");
                assert!(from_device(&device, name).is_none(), "{name:?}");
            }
        });
    }
}

#[test]
fn without_the_layer_the_bindings_say_so() {
    Rig::new().without_tandem().without_validation().run(|| {
        let [device] = Instance::new().devices();
        // SAFETY: the handles are live.
        unsafe {
            let missing = tandem_api::Device::load(&device.instance, &device).err().unwrap();
            assert!(missing.to_string().contains("is the Tandem layer active?"));
            let properties = device.instance.tandem.gpu_properties(device.physical);
            assert_eq!(properties.err(), Some(vk::Result::ERROR_EXTENSION_NOT_PRESENT));
        }
    });
}

#[test]
fn core_device_commands_bypass_the_layer() {
    Rig::new().without_validation().profiles(&[]).run(|| {
        let [device] = Instance::with_version(vk::API_VERSION_1_3).devices();
        let mut libraries = Vec::new();
        let note = |name: &CStr| {
            libraries.push((name.to_owned(), library_of(from_device(&device, name)).unwrap()));
            std::ptr::null()
        };
        // SAFETY: the table only serves to list the names, and is never called.
        unsafe { ash::Device::load_with(note, device.handle()) };
        let (loader, driver) =
            if cfg!(unix) { ("libvulkan.so.1", "libvulkan_lvp.so") } else { ("vulkan-1.dll", "winevulkan.dll") };
        // The loader keeps a few commands for itself.
        let (loaders, others): (Vec<_>, Vec<_>) = libraries.into_iter().partition(|found| found.1 == loader);
        assert!(loaders.len() < 8 && others.len() > 170, "{loaders:?}");
        // With this one Tandem finds out whether a layer above wraps handles.
        let hooked: Vec<_> = others.iter().filter(|found| found.1 != driver).map(|found| found.0.as_c_str()).collect();
        assert_eq!(hooked, [c"vkCreateQueryPool"]);
    });
}

/// The loader's trampolines hide who serves an instance command, so this asks the layer as the loader does.
#[test]
fn only_the_documented_instance_commands_are_hooked() {
    #[repr(C)]
    struct Negotiation(u32, usize, u32, [Option<vk::PFN_vkGetInstanceProcAddr>; 3]);

    Rig::new().without_validation().profiles(&[]).run(|| {
        let instance = Instance::with_version(vk::API_VERSION_1_3);
        let (mut negotiation, mut hooked) = (Negotiation(1, 0, 2, [None; 3]), Vec::new());
        // SAFETY: the structure is a VkNegotiateLayerInterface. The table only lists the names, and is never called.
        unsafe {
            let library = libloading::Library::new(paths::library()).unwrap();
            let negotiate = library.get::<extern "system" fn(&mut Negotiation) -> vk::Result>(
                b"vkNegotiateLoaderLayerInterfaceVersion",
            );
            negotiate.unwrap()(&mut negotiation).result().unwrap();
            let mut note = |name: &CStr| {
                let library = library_of(negotiation.3[0].unwrap()(instance.handle(), name.as_ptr()));
                if library.as_deref() == libloading::library_filename("tandem").to_str() {
                    hooked.push(name.to_str().unwrap().to_owned());
                }
                std::ptr::null()
            };
            ash::InstanceFnV1_0::load(&mut note);
            ash::InstanceFnV1_1::load(&mut note);
            ash::InstanceFnV1_3::load(&mut note);
        }
        hooked.sort();
        let expected = "vkCreateDevice vkDestroyInstance vkEnumerateDeviceExtensionProperties \
            vkEnumeratePhysicalDeviceGroups vkEnumeratePhysicalDevices vkGetDeviceProcAddr vkGetPhysicalDeviceProperties2";
        assert_eq!(hooked.join(" "), expected);
    });
}

#[test]
fn no_thread_and_no_driver_object_exists_until_a_queue_uses_a_fence() {
    Rig::new().profile(Profile::Plain).run(|| {
        let ours = || thread_names().into_iter().filter(|name| name.starts_with("tandem")).collect::<Vec<_>>();
        let devices = Instance::new().devices::<2>();
        let fence = devices[0].new_fence();
        devices[1].execute(|_| ());
        devices[1].host_signal(fence, 1).unwrap();
        let census = simulator::census();
        assert_eq!((ours(), census.instances, census.devices, census.objects), (vec![], 1, 2, 0));

        devices[0].gpu_signal(&[(fence, 2)]).unwrap();
        tandem_tests::eventually("one relay runs", || ours() == ["tandem-relay"]);
        drop(devices);
        tandem_tests::eventually("the relay ends with its device", || ours().is_empty());
    });
}
