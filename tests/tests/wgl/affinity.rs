//! WGL_NV_gpu_affinity.

use std::{
    ffi::CStr,
    ptr::{null, null_mut},
    thread,
};

use tandem_tests::{
    gl::{
        Framebuffer,
        wgl::{self, Context, Dc, Gpu, GpuDevice, INCOMPATIBLE_AFFINITY_MASKS, INVALID_HANDLE, MISSING_AFFINITY_MASK},
    },
    vulkan::Instance,
};

use crate::{RED, SIZE, current_gpu, current_on, dc_of, pbuffer_dc, rig, window_dc};

fn text(bytes: &[u8]) -> &str {
    CStr::from_bytes_until_nul(bytes).unwrap().to_str().unwrap()
}

#[test]
fn gpus_are_those_of_vulkan_in_the_chosen_order() {
    rig().run_options(&["--gpu", "2,1"]).run(|| {
        let (gpus, instance) = (wgl::gpus(), Instance::new());
        assert_eq!((gpus.len(), wgl::gpu_ids(), wgl::gpus()), (2, vec![2, 1], gpus.clone()));
        // On Windows the GPU that has the desktop is described as `EnumDisplayDevices` has it.
        for (&gpu, physical) in gpus.iter().zip(instance.physical_devices()).skip(cfg!(windows).into()) {
            let description = wgl::devices(gpu).unwrap()[0].description;
            assert_eq!(
                text(&description),
                instance.properties(physical).device_name_as_c_str().unwrap().to_str().unwrap()
            );
        }
        // A mask of several GPUs works on the first of them.
        let dc = wgl::affinity_dc(&[gpus[1], gpus[0]]).unwrap();
        wgl::make_current(dc, wgl::context(dc).unwrap()).unwrap();
        assert_eq!(current_gpu(), 1);
    });
    // On Windows a program cannot even fetch the functions then.
    #[cfg(unix)]
    rig().drivers(&[]).run(|| {
        // SAFETY: the pointer is valid.
        assert_eq!(unsafe { wgl::wglEnumGpusNV(0, &mut Gpu::default()) }, 0);
        assert_eq!(wgl::gpu_ids(), [0; 0]);
    });
}

#[cfg(unix)]
#[test]
fn display_devices_are_the_desktops_outputs_or_one_unattached() {
    let summary = |gpu| {
        let devices = wgl::devices(gpu).unwrap();
        let summary = |it: &GpuDevice| (text(&it.name).to_owned(), it.flags, (it.flags != 0).then_some(it.rectangle));
        devices.iter().map(summary).collect::<Vec<_>>()
    };
    let headless = [("headless".to_owned(), 0, None)];
    for rig in [rig(), rig().env("DISPLAY", "not a display")] {
        rig.run(|| assert!(wgl::gpus().into_iter().all(|gpu| summary(gpu) == headless)));
    }
    rig().x11().run(|| {
        const ATTACHED_AND_PRIMARY: u32 = 0x1 | 0x4;
        let gpus = wgl::gpus();
        assert_eq!(summary(gpus[0]), [("screen".to_owned(), ATTACHED_AND_PRIMARY, Some([0, 0, 1280, 1024]))]);
        assert_eq!(summary(gpus[1]), headless);
    });
}

#[test]
fn only_the_members_that_fit_in_cb_are_written() {
    rig().run(|| {
        let gpu = wgl::gpus()[0];
        let with_size = |size| {
            let mut device = GpuDevice { size, ..GpuDevice::BLANK };
            // SAFETY: Tandem knows no more members than the structure has.
            (wgl::done(unsafe { wgl::wglEnumGpuDevicesNV(gpu, 0, &mut device) }), device)
        };
        let (whole, blank) = (wgl::devices(gpu).unwrap()[0], GpuDevice::BLANK);
        assert_eq!(whole.size, 184);
        assert_eq!(with_size(999), (Ok(()), GpuDevice { size: 999, ..whole }));
        assert_eq!(with_size(183), (Ok(()), GpuDevice { size: 183, rectangle: blank.rectangle, ..whole }));
        assert_eq!(with_size(36), (Ok(()), GpuDevice { size: 36, name: whole.name, ..blank }));
        assert_eq!(with_size(35), (Err(wgl::INSUFFICIENT_BUFFER), GpuDevice { size: 35, ..blank }));
    });
}

#[test]
fn a_mask_is_a_set_of_the_valid_handles() {
    rig().run(|| {
        let gpus = wgl::gpus();
        let mask_of = |list: &[Gpu]| wgl::gpus_of(wgl::affinity_dc(list)?);
        let others = [Gpu(1), Gpu(usize::MAX), Gpu(dc_of(&[0]).0)];
        assert_eq!(mask_of(&[gpus[1], gpus[0], gpus[1]]), Ok(gpus.clone()));
        assert_eq!(mask_of(&[others[0], gpus[1], others[1], others[2]]), Ok(vec![gpus[1]]));
        assert_eq!(mask_of(&[gpus[0], Gpu::NULL, gpus[1]]), Ok(vec![gpus[0]]));
        assert_eq!([mask_of(&[]), mask_of(&others)], [Err(wgl::INVALID_DATA), Err(wgl::INVALID_DATA)]);
        // SAFETY: NULL is checked for.
        assert_eq!(wgl::checked(unsafe { wgl::wglCreateAffinityDCNV(null()) }), Err(wgl::INVALID_DATA));
    });
}

#[test]
fn bad_handles_and_pointers_are_errors() {
    rig().x11().run(|| {
        let (gpu, deleted, window) = (wgl::gpus()[0], dc_of(&[0]), window_dc());
        wgl::delete_dc(deleted).unwrap();
        let (live, context) = current_on(0);
        for dc in [Dc::NULL, Dc(12345), deleted, window, pbuffer_dc(window), Dc(gpu.0), Dc(context.0)] {
            assert_eq!((wgl::gpus_of(dc), wgl::delete_dc(dc)), (Err(INVALID_HANDLE), Err(INVALID_HANDLE)));
        }
        for gpu in [Gpu::NULL, Gpu(12345), Gpu(live.0)] {
            assert_eq!(wgl::devices(gpu), Err(INVALID_HANDLE));
        }
        // SAFETY: NULL is checked for.
        let results = unsafe {
            [
                wgl::done(wgl::wglEnumGpusNV(0, null_mut())),
                wgl::done(wgl::wglEnumGpuDevicesNV(gpu, 0, null_mut())),
                wgl::done(wgl::wglEnumGpusFromAffinityDCNV(live, 0, null_mut())),
            ]
        };
        assert_eq!(results, [Err(wgl::INVALID_PARAMETER); 3]);
    });
}

#[test]
fn the_last_error_is_the_threads_own_and_outlasts_success() {
    rig().run(|| {
        let dc = dc_of(&[0]);
        assert_eq!(wgl::affinity_dc(&[]), Err(wgl::INVALID_DATA));
        let other = thread::spawn(|| (wgl::last_error(), wgl::delete_dc(Dc::NULL))).join().unwrap();
        assert_eq!(other, (0, Err(INVALID_HANDLE)));
        if cfg!(windows) {
            // Joining a thread has changed it.
            assert_eq!(wgl::affinity_dc(&[]), Err(wgl::INVALID_DATA));
        }
        wgl::delete_dc(dc).unwrap();
        assert_eq!(wgl::last_error(), wgl::INVALID_DATA);
    });
}

#[test]
fn a_context_is_on_its_gpu_and_has_no_default_framebuffer() {
    crate::with_and_without_x(|| {
        for gpu in [1, 0] {
            let (dc, context) = current_on(gpu);
            assert_eq!((current_gpu(), wgl::gpu_id_of(context)), (gpu, Ok(wgl::gpu_ids()[gpu])));
            crate::assert_no_default_framebuffer();
            // The context does not depend on the DC.
            wgl::delete_dc(dc).unwrap();
            assert_eq!(Framebuffer::solid(SIZE, RED).color(), RED);
        }
    });
}

#[test]
fn making_current_needs_equal_masks() {
    const OK: wgl::Result = Ok(());
    const DIFFER: wgl::Result = Err(INCOMPATIBLE_AFFINITY_MASKS);
    const MISSING: wgl::Result = Err(MISSING_AFFINITY_MASK);
    rig().x11().run(|| {
        let (window, first, both) = (window_dc(), dc_of(&[0]), dc_of(&[0, 1]));
        let dcs =
            [window, pbuffer_dc(window), dc_of(&[0]), pbuffer_dc(first), dc_of(&[1]), dc_of(&[1, 0]), pbuffer_dc(both)];
        let table = [
            (window, [OK, OK, MISSING, MISSING, MISSING, MISSING, MISSING]),
            (first, [OK, DIFFER, OK, OK, DIFFER, DIFFER, DIFFER]),
            (both, [OK, DIFFER, DIFFER, DIFFER, DIFFER, OK, OK]),
        ];
        for (row, (origin, expected)) in table.into_iter().enumerate() {
            let context = wgl::context(origin).unwrap();
            assert_eq!(dcs.map(|dc| wgl::make_current(dc, context)), expected, "row {row}");
            for (draw, of_draw) in dcs.into_iter().zip(expected) {
                let results = dcs.map(|read| wgl::make_current_read(draw, read, context));
                assert_eq!(results, expected.map(|of_read| of_draw.and(of_read)), "row {row}");
            }
        }
    });
}

#[test]
fn sharing_needs_equal_masks() {
    rig().x11().run(|| {
        let dcs = [window_dc(), dc_of(&[0]), dc_of(&[1]), dc_of(&[0, 1])];
        for one in dcs {
            let first = wgl::context(one).unwrap();
            for other in dcs {
                let expected = if one == other { Ok(()) } else { Err(INCOMPATIBLE_AFFINITY_MASKS) };
                let second = wgl::context(pbuffer_dc(other)).unwrap();
                assert_eq!(wgl::share_lists(first, second), expected);
                assert_eq!(wgl::context_with(other, first, &[]).map(drop), expected);
            }
            assert_eq!(wgl::share_lists(first, Context::NULL), Err(INVALID_HANDLE));
        }
    });
}
