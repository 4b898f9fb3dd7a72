//! The validator of SPIRV-Tools.

use std::{
    ffi::{CStr, c_char, c_int, c_void},
    ptr,
};

#[repr(C)]
struct Binary {
    words: *const u32,
    count: usize,
}

#[repr(C)]
struct Diagnostic {
    _position: [usize; 3],
    message: *const c_char,
    _is_text: bool,
}

unsafe extern "C" {
    fn spvParseTargetEnv(name: *const c_char, target: *mut c_int) -> bool;
    fn spvContextCreate(target: c_int) -> *mut c_void;
    fn spvContextDestroy(context: *mut c_void);
    fn spvValidatorOptionsCreate() -> *mut c_void;
    fn spvValidatorOptionsDestroy(options: *mut c_void);
    fn spvValidatorOptionsSetRelaxBlockLayout(options: *mut c_void, value: bool);
    fn spvValidatorOptionsSetUniformBufferStandardLayout(options: *mut c_void, value: bool);
    fn spvValidatorOptionsSetScalarBlockLayout(options: *mut c_void, value: bool);
    fn spvValidatorOptionsSetWorkgroupScalarBlockLayout(options: *mut c_void, value: bool);
    fn spvValidatorOptionsSetAllowLocalSizeId(options: *mut c_void, value: bool);
    fn spvValidateWithOptions(
        context: *const c_void,
        options: *const c_void,
        binary: *const Binary,
        diagnostic: *mut *mut Diagnostic,
    ) -> c_int;
    fn spvDiagnosticDestroy(diagnostic: *mut Diagnostic);
}

pub(super) struct Options {
    /// As for `spirv-val --target-env`.
    pub target: &'static CStr,
    pub relaxed_block_layout: bool,
    pub uniform_buffer_standard_layout: bool,
    pub scalar_block_layout: bool,
    pub workgroup_scalar_block_layout: bool,
    pub local_size_id: bool,
}

/// Returns the validator's message for the first fault in the module.
pub(super) fn validate(module: &[u32], wanted: &Options) -> Result<(), String> {
    let binary = Binary { words: module.as_ptr(), count: module.len() };
    let (mut target, mut diagnostic) = (0, ptr::null_mut());
    // SAFETY: the declarations match libspirv.h, and each object is destroyed once, after its last use.
    unsafe {
        if !spvParseTargetEnv(wanted.target.as_ptr(), &mut target) {
            return Err(format!("this build's SPIRV-Tools does not know {:?}", wanted.target));
        }
        let (context, options) = (spvContextCreate(target), spvValidatorOptionsCreate());
        spvValidatorOptionsSetRelaxBlockLayout(options, wanted.relaxed_block_layout);
        spvValidatorOptionsSetUniformBufferStandardLayout(options, wanted.uniform_buffer_standard_layout);
        spvValidatorOptionsSetScalarBlockLayout(options, wanted.scalar_block_layout);
        spvValidatorOptionsSetWorkgroupScalarBlockLayout(options, wanted.workgroup_scalar_block_layout);
        spvValidatorOptionsSetAllowLocalSizeId(options, wanted.local_size_id);
        let status = spvValidateWithOptions(context, options, &binary, &mut diagnostic);
        let message = diagnostic.as_ref().map(|found| CStr::from_ptr(found.message).to_string_lossy().into_owned());
        spvDiagnosticDestroy(diagnostic);
        spvValidatorOptionsDestroy(options);
        spvContextDestroy(context);
        match (status, message) {
            (0, _) => Ok(()),
            (_, Some(message)) => Err(message.trim_end().into()),
            (_, None) => Err(format!("the validator returned {status}")),
        }
    }
}
