#[repr(C)]
#[derive(Debug)]
pub struct __GLXvendorInfoRec {
    _unused: [u8; 0],
}
pub type __GLXvendorInfo = __GLXvendorInfoRec;
#[repr(C)]
#[derive(Copy, Clone)]
pub struct __GLXapiExportsRec {
    pub getDynDispatch: ::std::option::Option<
        unsafe extern "C" fn(dpy: *mut Display, screen: ::std::os::raw::c_int) -> *mut __GLXvendorInfo,
    >,
    pub getCurrentDynDispatch: ::std::option::Option<unsafe extern "C" fn() -> *mut __GLXvendorInfo>,
    pub fetchDispatchEntry: ::std::option::Option<
        unsafe extern "C" fn(dynDispatch: *mut __GLXvendorInfo, index: ::std::os::raw::c_int) -> __GLXextFuncPtr,
    >,
    pub getCurrentContext: ::std::option::Option<unsafe extern "C" fn() -> GLXContext>,
    pub addVendorContextMapping: ::std::option::Option<
        unsafe extern "C" fn(
            dpy: *mut Display,
            context: GLXContext,
            vendor: *mut __GLXvendorInfo,
        ) -> ::std::os::raw::c_int,
    >,
    pub removeVendorContextMapping: ::std::option::Option<unsafe extern "C" fn(dpy: *mut Display, context: GLXContext)>,
    pub vendorFromContext: ::std::option::Option<unsafe extern "C" fn(context: GLXContext) -> *mut __GLXvendorInfo>,
    pub addVendorFBConfigMapping: ::std::option::Option<
        unsafe extern "C" fn(
            dpy: *mut Display,
            config: GLXFBConfig,
            vendor: *mut __GLXvendorInfo,
        ) -> ::std::os::raw::c_int,
    >,
    pub removeVendorFBConfigMapping:
        ::std::option::Option<unsafe extern "C" fn(dpy: *mut Display, config: GLXFBConfig)>,
    pub vendorFromFBConfig:
        ::std::option::Option<unsafe extern "C" fn(dpy: *mut Display, config: GLXFBConfig) -> *mut __GLXvendorInfo>,
    pub addVendorDrawableMapping: ::std::option::Option<
        unsafe extern "C" fn(
            dpy: *mut Display,
            drawable: GLXDrawable,
            vendor: *mut __GLXvendorInfo,
        ) -> ::std::os::raw::c_int,
    >,
    pub removeVendorDrawableMapping:
        ::std::option::Option<unsafe extern "C" fn(dpy: *mut Display, drawable: GLXDrawable)>,
    pub vendorFromDrawable:
        ::std::option::Option<unsafe extern "C" fn(dpy: *mut Display, drawable: GLXDrawable) -> *mut __GLXvendorInfo>,
}
pub type __GLXapiExports = __GLXapiExportsRec;
#[repr(C)]
#[derive(Copy, Clone)]
pub struct __GLXapiImportsRec {
    pub isScreenSupported: ::std::option::Option<
        unsafe extern "C" fn(dpy: *mut Display, screen: ::std::os::raw::c_int) -> ::std::os::raw::c_int,
    >,
    pub getProcAddress:
        ::std::option::Option<unsafe extern "C" fn(procName: *const GLubyte) -> *mut ::std::os::raw::c_void>,
    pub getDispatchAddress:
        ::std::option::Option<unsafe extern "C" fn(procName: *const GLubyte) -> *mut ::std::os::raw::c_void>,
    pub setDispatchIndex:
        ::std::option::Option<unsafe extern "C" fn(procName: *const GLubyte, index: ::std::os::raw::c_int)>,
    pub notifyError: ::std::option::Option<
        unsafe extern "C" fn(
            dpy: *mut Display,
            error: ::std::os::raw::c_uchar,
            resid: XID,
            opcode: ::std::os::raw::c_uchar,
            coreX11error: ::std::os::raw::c_int,
        ) -> ::std::os::raw::c_int,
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
}
pub type __GLXapiImports = __GLXapiImportsRec;
pub type __PFNGLXMAINPROC = ::std::option::Option<
    unsafe extern "C" fn(
        version: u32,
        exports: *const __GLXapiExports,
        vendor: *mut __GLXvendorInfo,
        imports: *mut __GLXapiImports,
    ) -> ::std::os::raw::c_int,
>;
