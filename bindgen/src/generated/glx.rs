pub type glXChooseVisual = unsafe extern "C" fn(
    dpy: *mut Display,
    screen: ::std::os::raw::c_int,
    attribList: *mut ::std::os::raw::c_int,
) -> *mut XVisualInfo;
pub type glXCreateContext = unsafe extern "C" fn(
    dpy: *mut Display,
    vis: *mut XVisualInfo,
    shareList: GLXContext,
    direct: ::std::os::raw::c_int,
) -> GLXContext;
pub type glXDestroyContext = unsafe extern "C" fn(dpy: *mut Display, ctx: GLXContext);
pub type glXMakeCurrent = unsafe extern "C" fn(dpy: *mut Display, drawable: GLXDrawable, ctx: GLXContext) -> ::std::os::raw::c_int;
pub type glXCopyContext = unsafe extern "C" fn(dpy: *mut Display, src: GLXContext, dst: GLXContext, mask: ::std::os::raw::c_ulong);
pub type glXSwapBuffers = unsafe extern "C" fn(dpy: *mut Display, drawable: GLXDrawable);
pub type glXCreateGLXPixmap = unsafe extern "C" fn(dpy: *mut Display, visual: *mut XVisualInfo, pixmap: Pixmap) -> GLXPixmap;
pub type glXDestroyGLXPixmap = unsafe extern "C" fn(dpy: *mut Display, pixmap: GLXPixmap);
pub type glXQueryExtension = unsafe extern "C" fn(
    dpy: *mut Display,
    errorb: *mut ::std::os::raw::c_int,
    event: *mut ::std::os::raw::c_int,
) -> ::std::os::raw::c_int;
pub type glXQueryVersion = unsafe extern "C" fn(
    dpy: *mut Display,
    maj: *mut ::std::os::raw::c_int,
    min: *mut ::std::os::raw::c_int,
) -> ::std::os::raw::c_int;
pub type glXIsDirect = unsafe extern "C" fn(dpy: *mut Display, ctx: GLXContext) -> ::std::os::raw::c_int;
pub type glXGetConfig = unsafe extern "C" fn(
    dpy: *mut Display,
    visual: *mut XVisualInfo,
    attrib: ::std::os::raw::c_int,
    value: *mut ::std::os::raw::c_int,
) -> ::std::os::raw::c_int;
pub type glXGetCurrentContext = unsafe extern "C" fn() -> GLXContext;
pub type glXGetCurrentDrawable = unsafe extern "C" fn() -> GLXDrawable;
pub type glXWaitGL = unsafe extern "C" fn();
pub type glXUseXFont = unsafe extern "C" fn(
    font: Font,
    first: ::std::os::raw::c_int,
    count: ::std::os::raw::c_int,
    list: ::std::os::raw::c_int,
);
pub type glXQueryExtensionsString = unsafe extern "C" fn(dpy: *mut Display, screen: ::std::os::raw::c_int) -> *const ::std::os::raw::c_char;
pub type glXQueryServerString = unsafe extern "C" fn(
    dpy: *mut Display,
    screen: ::std::os::raw::c_int,
    name: ::std::os::raw::c_int,
) -> *const ::std::os::raw::c_char;
pub type glXGetClientString = unsafe extern "C" fn(dpy: *mut Display, name: ::std::os::raw::c_int) -> *const ::std::os::raw::c_char;
pub type glXGetCurrentDisplay = unsafe extern "C" fn() -> *mut Display;
pub type glXChooseFBConfig = unsafe extern "C" fn(
    dpy: *mut Display,
    screen: ::std::os::raw::c_int,
    attribList: *const ::std::os::raw::c_int,
    nitems: *mut ::std::os::raw::c_int,
) -> *mut GLXFBConfig;
pub type glXGetFBConfigAttrib = unsafe extern "C" fn(
    dpy: *mut Display,
    config: GLXFBConfig,
    attribute: ::std::os::raw::c_int,
    value: *mut ::std::os::raw::c_int,
) -> ::std::os::raw::c_int;
pub type glXGetFBConfigs = unsafe extern "C" fn(
    dpy: *mut Display,
    screen: ::std::os::raw::c_int,
    nelements: *mut ::std::os::raw::c_int,
) -> *mut GLXFBConfig;
pub type glXGetVisualFromFBConfig = unsafe extern "C" fn(dpy: *mut Display, config: GLXFBConfig) -> *mut XVisualInfo;
pub type glXCreateWindow = unsafe extern "C" fn(
    dpy: *mut Display,
    config: GLXFBConfig,
    win: Window,
    attribList: *const ::std::os::raw::c_int,
) -> GLXWindow;
pub type glXDestroyWindow = unsafe extern "C" fn(dpy: *mut Display, window: GLXWindow);
pub type glXCreatePixmap = unsafe extern "C" fn(
    dpy: *mut Display,
    config: GLXFBConfig,
    pixmap: Pixmap,
    attribList: *const ::std::os::raw::c_int,
) -> GLXPixmap;
pub type glXDestroyPixmap = unsafe extern "C" fn(dpy: *mut Display, pixmap: GLXPixmap);
pub type glXCreatePbuffer = unsafe extern "C" fn(
    dpy: *mut Display,
    config: GLXFBConfig,
    attribList: *const ::std::os::raw::c_int,
) -> GLXPbuffer;
pub type glXDestroyPbuffer = unsafe extern "C" fn(dpy: *mut Display, pbuf: GLXPbuffer);
pub type glXQueryDrawable = unsafe extern "C" fn(
    dpy: *mut Display,
    draw: GLXDrawable,
    attribute: ::std::os::raw::c_int,
    value: *mut ::std::os::raw::c_uint,
);
pub type glXCreateNewContext = unsafe extern "C" fn(
    dpy: *mut Display,
    config: GLXFBConfig,
    renderType: ::std::os::raw::c_int,
    shareList: GLXContext,
    direct: ::std::os::raw::c_int,
) -> GLXContext;
pub type glXMakeContextCurrent = unsafe extern "C" fn(
    dpy: *mut Display,
    draw: GLXDrawable,
    read: GLXDrawable,
    ctx: GLXContext,
) -> ::std::os::raw::c_int;
pub type glXGetCurrentReadDrawable = unsafe extern "C" fn() -> GLXDrawable;
pub type glXQueryContext = unsafe extern "C" fn(
    dpy: *mut Display,
    ctx: GLXContext,
    attribute: ::std::os::raw::c_int,
    value: *mut ::std::os::raw::c_int,
) -> ::std::os::raw::c_int;
pub type glXSelectEvent = unsafe extern "C" fn(dpy: *mut Display, drawable: GLXDrawable, mask: ::std::os::raw::c_ulong);
pub type glXGetSelectedEvent = unsafe extern "C" fn(dpy: *mut Display, drawable: GLXDrawable, mask: *mut ::std::os::raw::c_ulong);
pub type glXGetProcAddress = unsafe extern "C" fn(
    procname: *const GLubyte,
) -> ::std::option::Option<unsafe extern "C" fn(procname: *const GLubyte)>;
pub type glXCreateContextAttribsARB = unsafe extern "C" fn(
    dpy: *mut Display,
    config: GLXFBConfig,
    share_context: GLXContext,
    direct: ::std::os::raw::c_int,
    attrib_list: *const ::std::os::raw::c_int,
) -> GLXContext;
