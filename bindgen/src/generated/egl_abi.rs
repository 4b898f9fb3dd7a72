#[repr(C)]
#[derive(Debug)]
pub struct __EGLvendorInfoRec {
    _unused: [u8; 0],
}
pub type __EGLvendorInfo = __EGLvendorInfoRec;
#[repr(C)]
#[derive(Copy, Clone)]
pub struct __EGLapiExportsRec {
    pub threadInit: ::std::option::Option<unsafe extern "C" fn()>,
    pub getCurrentApi: ::std::option::Option<unsafe extern "C" fn() -> EGLenum>,
    pub getCurrentVendor: ::std::option::Option<unsafe extern "C" fn() -> *mut __EGLvendorInfo>,
    pub getCurrentContext: ::std::option::Option<unsafe extern "C" fn() -> EGLContext>,
    pub getCurrentDisplay: ::std::option::Option<unsafe extern "C" fn() -> EGLDisplay>,
    pub getCurrentSurface: ::std::option::Option<unsafe extern "C" fn(readDraw: EGLint) -> EGLSurface>,
    pub fetchDispatchEntry: ::std::option::Option<
        unsafe extern "C" fn(
            dynDispatch: *mut __EGLvendorInfo,
            index: ::std::os::raw::c_int,
        ) -> __eglMustCastToProperFunctionPointerType,
    >,
    pub setEGLError: ::std::option::Option<unsafe extern "C" fn(errorCode: EGLint)>,
    pub setLastVendor: ::std::option::Option<unsafe extern "C" fn(vendor: *mut __EGLvendorInfo) -> EGLBoolean>,
    pub getVendorFromDisplay: ::std::option::Option<unsafe extern "C" fn(dpy: EGLDisplay) -> *mut __EGLvendorInfo>,
    pub getVendorFromDevice: ::std::option::Option<unsafe extern "C" fn(dev: EGLDeviceEXT) -> *mut __EGLvendorInfo>,
    pub setVendorForDevice:
        ::std::option::Option<unsafe extern "C" fn(dev: EGLDeviceEXT, vendor: *mut __EGLvendorInfo) -> EGLBoolean>,
}
pub type __EGLapiExports = __EGLapiExportsRec;
#[repr(C)]
#[derive(Copy, Clone)]
pub struct __EGLapiImportsRec {
    pub getPlatformDisplay: ::std::option::Option<
        unsafe extern "C" fn(
            platform: EGLenum,
            nativeDisplay: *mut ::std::os::raw::c_void,
            attrib_list: *const EGLAttrib,
        ) -> EGLDisplay,
    >,
    pub getSupportsAPI: ::std::option::Option<unsafe extern "C" fn(api: EGLenum) -> EGLBoolean>,
    pub getVendorString:
        ::std::option::Option<unsafe extern "C" fn(name: ::std::os::raw::c_int) -> *const ::std::os::raw::c_char>,
    pub getProcAddress: ::std::option::Option<
        unsafe extern "C" fn(procName: *const ::std::os::raw::c_char) -> *mut ::std::os::raw::c_void,
    >,
    pub getDispatchAddress: ::std::option::Option<
        unsafe extern "C" fn(procName: *const ::std::os::raw::c_char) -> *mut ::std::os::raw::c_void,
    >,
    pub setDispatchIndex: ::std::option::Option<
        unsafe extern "C" fn(procName: *const ::std::os::raw::c_char, index: ::std::os::raw::c_int),
    >,
    pub isPatchSupported: ::std::option::Option<
        unsafe extern "C" fn(type_: ::std::os::raw::c_int, stubSize: ::std::os::raw::c_int) -> GLboolean,
    >,
    pub initiatePatch: ::std::option::Option<
        unsafe extern "C" fn(
            type_: ::std::os::raw::c_int,
            stubSize: ::std::os::raw::c_int,
            lookupStubOffset: DispatchPatchLookupStubOffset,
        ) -> GLboolean,
    >,
    pub releasePatch: ::std::option::Option<unsafe extern "C" fn()>,
    pub patchThreadAttach: ::std::option::Option<unsafe extern "C" fn()>,
    pub findNativeDisplayPlatform:
        ::std::option::Option<unsafe extern "C" fn(native_display: *mut ::std::os::raw::c_void) -> EGLenum>,
}
pub type __EGLapiImports = __EGLapiImportsRec;
pub type __PFNEGLMAINPROC = ::std::option::Option<
    unsafe extern "C" fn(
        version: u32,
        exports: *const __EGLapiExports,
        vendor: *mut __EGLvendorInfo,
        imports: *mut __EGLapiImports,
    ) -> EGLBoolean,
>;
