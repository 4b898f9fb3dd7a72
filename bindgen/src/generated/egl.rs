pub const ALPHA_SIZE: i32 = 12321;
pub const BAD_ACCESS: i32 = 12290;
pub const BAD_ALLOC: i32 = 12291;
pub const BAD_ATTRIBUTE: i32 = 12292;
pub const BAD_CONFIG: i32 = 12293;
pub const BAD_CONTEXT: i32 = 12294;
pub const BAD_CURRENT_SURFACE: i32 = 12295;
pub const BAD_DISPLAY: i32 = 12296;
pub const BAD_MATCH: i32 = 12297;
pub const BAD_NATIVE_PIXMAP: i32 = 12298;
pub const BAD_NATIVE_WINDOW: i32 = 12299;
pub const BAD_PARAMETER: i32 = 12300;
pub const BAD_SURFACE: i32 = 12301;
pub const BLUE_SIZE: i32 = 12322;
pub const BUFFER_SIZE: i32 = 12320;
pub const CONFIG_CAVEAT: i32 = 12327;
pub const CONFIG_ID: i32 = 12328;
pub const CORE_NATIVE_ENGINE: i32 = 12379;
pub const DEPTH_SIZE: i32 = 12325;
pub const DRAW: i32 = 12377;
pub const EXTENSIONS: i32 = 12373;
pub const FALSE: i32 = 0;
pub const GREEN_SIZE: i32 = 12323;
pub const HEIGHT: i32 = 12374;
pub const LARGEST_PBUFFER: i32 = 12376;
pub const LEVEL: i32 = 12329;
pub const MAX_PBUFFER_HEIGHT: i32 = 12330;
pub const MAX_PBUFFER_PIXELS: i32 = 12331;
pub const MAX_PBUFFER_WIDTH: i32 = 12332;
pub const NATIVE_RENDERABLE: i32 = 12333;
pub const NATIVE_VISUAL_ID: i32 = 12334;
pub const NATIVE_VISUAL_TYPE: i32 = 12335;
pub const NONE: i32 = 12344;
pub const NON_CONFORMANT_CONFIG: i32 = 12369;
pub const NOT_INITIALIZED: i32 = 12289;
pub const PBUFFER_BIT: i32 = 1;
pub const PIXMAP_BIT: i32 = 2;
pub const READ: i32 = 12378;
pub const RED_SIZE: i32 = 12324;
pub const SAMPLES: i32 = 12337;
pub const SAMPLE_BUFFERS: i32 = 12338;
pub const SLOW_CONFIG: i32 = 12368;
pub const STENCIL_SIZE: i32 = 12326;
pub const SUCCESS: i32 = 12288;
pub const SURFACE_TYPE: i32 = 12339;
pub const TRANSPARENT_BLUE_VALUE: i32 = 12341;
pub const TRANSPARENT_GREEN_VALUE: i32 = 12342;
pub const TRANSPARENT_RED_VALUE: i32 = 12343;
pub const TRANSPARENT_RGB: i32 = 12370;
pub const TRANSPARENT_TYPE: i32 = 12340;
pub const TRUE: i32 = 1;
pub const VENDOR: i32 = 12371;
pub const VERSION: i32 = 12372;
pub const WIDTH: i32 = 12375;
pub const WINDOW_BIT: i32 = 4;
pub const BACK_BUFFER: i32 = 12420;
pub const BIND_TO_TEXTURE_RGB: i32 = 12345;
pub const BIND_TO_TEXTURE_RGBA: i32 = 12346;
pub const CONTEXT_LOST: i32 = 12302;
pub const MIN_SWAP_INTERVAL: i32 = 12347;
pub const MAX_SWAP_INTERVAL: i32 = 12348;
pub const MIPMAP_TEXTURE: i32 = 12418;
pub const MIPMAP_LEVEL: i32 = 12419;
pub const NO_TEXTURE: i32 = 12380;
pub const TEXTURE_2D: i32 = 12383;
pub const TEXTURE_FORMAT: i32 = 12416;
pub const TEXTURE_RGB: i32 = 12381;
pub const TEXTURE_RGBA: i32 = 12382;
pub const TEXTURE_TARGET: i32 = 12417;
pub const ALPHA_FORMAT: i32 = 12424;
pub const ALPHA_FORMAT_NONPRE: i32 = 12427;
pub const ALPHA_FORMAT_PRE: i32 = 12428;
pub const ALPHA_MASK_SIZE: i32 = 12350;
pub const BUFFER_PRESERVED: i32 = 12436;
pub const BUFFER_DESTROYED: i32 = 12437;
pub const CLIENT_APIS: i32 = 12429;
pub const COLORSPACE: i32 = 12423;
pub const COLORSPACE_LINEAR: i32 = 12426;
pub const COLOR_BUFFER_TYPE: i32 = 12351;
pub const CONTEXT_CLIENT_TYPE: i32 = 12439;
pub const DISPLAY_SCALING: i32 = 10000;
pub const HORIZONTAL_RESOLUTION: i32 = 12432;
pub const LUMINANCE_BUFFER: i32 = 12431;
pub const LUMINANCE_SIZE: i32 = 12349;
pub const OPENGL_ES_BIT: i32 = 1;
pub const OPENVG_BIT: i32 = 2;
pub const OPENGL_ES_API: u32 = 12448;
pub const OPENVG_API: u32 = 12449;
pub const OPENVG_IMAGE: i32 = 12438;
pub const PIXEL_ASPECT_RATIO: i32 = 12434;
pub const RENDERABLE_TYPE: i32 = 12352;
pub const RENDER_BUFFER: i32 = 12422;
pub const RGB_BUFFER: i32 = 12430;
pub const SINGLE_BUFFER: i32 = 12421;
pub const SWAP_BEHAVIOR: i32 = 12435;
pub const VERTICAL_RESOLUTION: i32 = 12433;
pub const CONFORMANT: i32 = 12354;
pub const CONTEXT_CLIENT_VERSION: i32 = 12440;
pub const MATCH_NATIVE_PIXMAP: i32 = 12353;
pub const OPENGL_ES2_BIT: i32 = 4;
pub const VG_ALPHA_FORMAT: i32 = 12424;
pub const VG_ALPHA_FORMAT_NONPRE: i32 = 12427;
pub const VG_ALPHA_FORMAT_PRE: i32 = 12428;
pub const VG_ALPHA_FORMAT_PRE_BIT: i32 = 64;
pub const VG_COLORSPACE: i32 = 12423;
pub const VG_COLORSPACE_LINEAR: i32 = 12426;
pub const VG_COLORSPACE_LINEAR_BIT: i32 = 32;
pub const MULTISAMPLE_RESOLVE_BOX_BIT: i32 = 512;
pub const MULTISAMPLE_RESOLVE: i32 = 12441;
pub const MULTISAMPLE_RESOLVE_DEFAULT: i32 = 12442;
pub const MULTISAMPLE_RESOLVE_BOX: i32 = 12443;
pub const OPENGL_API: u32 = 12450;
pub const OPENGL_BIT: i32 = 8;
pub const SWAP_BEHAVIOR_PRESERVED_BIT: i32 = 1024;
pub const CONTEXT_MAJOR_VERSION: i32 = 12440;
pub const CONTEXT_MINOR_VERSION: i32 = 12539;
pub const CONTEXT_OPENGL_PROFILE_MASK: i32 = 12541;
pub const CONTEXT_OPENGL_RESET_NOTIFICATION_STRATEGY: i32 = 12733;
pub const NO_RESET_NOTIFICATION: i32 = 12734;
pub const LOSE_CONTEXT_ON_RESET: i32 = 12735;
pub const CONTEXT_OPENGL_CORE_PROFILE_BIT: i32 = 1;
pub const CONTEXT_OPENGL_COMPATIBILITY_PROFILE_BIT: i32 = 2;
pub const CONTEXT_OPENGL_DEBUG: i32 = 12720;
pub const CONTEXT_OPENGL_FORWARD_COMPATIBLE: i32 = 12721;
pub const CONTEXT_OPENGL_ROBUST_ACCESS: i32 = 12722;
pub const OPENGL_ES3_BIT: i32 = 64;
pub const CL_EVENT_HANDLE: i32 = 12444;
pub const SYNC_CL_EVENT: i32 = 12542;
pub const SYNC_CL_EVENT_COMPLETE: i32 = 12543;
pub const SYNC_PRIOR_COMMANDS_COMPLETE: i32 = 12528;
pub const SYNC_TYPE: i32 = 12535;
pub const SYNC_STATUS: i32 = 12529;
pub const SYNC_CONDITION: i32 = 12536;
pub const SIGNALED: i32 = 12530;
pub const UNSIGNALED: i32 = 12531;
pub const SYNC_FLUSH_COMMANDS_BIT: i32 = 1;
pub const TIMEOUT_EXPIRED: i32 = 12533;
pub const CONDITION_SATISFIED: i32 = 12534;
pub const SYNC_FENCE: i32 = 12537;
pub const GL_COLORSPACE: i32 = 12445;
pub const GL_COLORSPACE_SRGB: i32 = 12425;
pub const GL_COLORSPACE_LINEAR: i32 = 12426;
pub const GL_RENDERBUFFER: i32 = 12473;
pub const GL_TEXTURE_2D: i32 = 12465;
pub const GL_TEXTURE_LEVEL: i32 = 12476;
pub const GL_TEXTURE_3D: i32 = 12466;
pub const GL_TEXTURE_ZOFFSET: i32 = 12477;
pub const GL_TEXTURE_CUBE_MAP_POSITIVE_X: i32 = 12467;
pub const GL_TEXTURE_CUBE_MAP_NEGATIVE_X: i32 = 12468;
pub const GL_TEXTURE_CUBE_MAP_POSITIVE_Y: i32 = 12469;
pub const GL_TEXTURE_CUBE_MAP_NEGATIVE_Y: i32 = 12470;
pub const GL_TEXTURE_CUBE_MAP_POSITIVE_Z: i32 = 12471;
pub const GL_TEXTURE_CUBE_MAP_NEGATIVE_Z: i32 = 12472;
pub const IMAGE_PRESERVED: i32 = 12498;
pub const CL_EVENT_HANDLE_KHR: i32 = 12444;
pub const SYNC_CL_EVENT_KHR: i32 = 12542;
pub const SYNC_CL_EVENT_COMPLETE_KHR: i32 = 12543;
pub const CONFORMANT_KHR: i32 = 12354;
pub const VG_COLORSPACE_LINEAR_BIT_KHR: i32 = 32;
pub const VG_ALPHA_FORMAT_PRE_BIT_KHR: i32 = 64;
pub const CONTEXT_RELEASE_BEHAVIOR_NONE_KHR: i32 = 0;
pub const CONTEXT_RELEASE_BEHAVIOR_KHR: i32 = 8343;
pub const CONTEXT_RELEASE_BEHAVIOR_FLUSH_KHR: i32 = 8344;
pub const CONTEXT_MAJOR_VERSION_KHR: i32 = 12440;
pub const CONTEXT_MINOR_VERSION_KHR: i32 = 12539;
pub const CONTEXT_FLAGS_KHR: i32 = 12540;
pub const CONTEXT_OPENGL_PROFILE_MASK_KHR: i32 = 12541;
pub const CONTEXT_OPENGL_RESET_NOTIFICATION_STRATEGY_KHR: i32 = 12733;
pub const NO_RESET_NOTIFICATION_KHR: i32 = 12734;
pub const LOSE_CONTEXT_ON_RESET_KHR: i32 = 12735;
pub const CONTEXT_OPENGL_DEBUG_BIT_KHR: i32 = 1;
pub const CONTEXT_OPENGL_FORWARD_COMPATIBLE_BIT_KHR: i32 = 2;
pub const CONTEXT_OPENGL_ROBUST_ACCESS_BIT_KHR: i32 = 4;
pub const CONTEXT_OPENGL_CORE_PROFILE_BIT_KHR: i32 = 1;
pub const CONTEXT_OPENGL_COMPATIBILITY_PROFILE_BIT_KHR: i32 = 2;
pub const OPENGL_ES3_BIT_KHR: i32 = 64;
pub const CONTEXT_OPENGL_NO_ERROR_KHR: i32 = 12723;
pub const OBJECT_THREAD_KHR: i32 = 13232;
pub const OBJECT_DISPLAY_KHR: i32 = 13233;
pub const OBJECT_CONTEXT_KHR: i32 = 13234;
pub const OBJECT_SURFACE_KHR: i32 = 13235;
pub const OBJECT_IMAGE_KHR: i32 = 13236;
pub const OBJECT_SYNC_KHR: i32 = 13237;
pub const OBJECT_STREAM_KHR: i32 = 13238;
pub const DEBUG_MSG_CRITICAL_KHR: i32 = 13241;
pub const DEBUG_MSG_ERROR_KHR: i32 = 13242;
pub const DEBUG_MSG_WARN_KHR: i32 = 13243;
pub const DEBUG_MSG_INFO_KHR: i32 = 13244;
pub const DEBUG_CALLBACK_KHR: i32 = 13240;
pub const TRACK_REFERENCES_KHR: i32 = 13138;
pub const SYNC_PRIOR_COMMANDS_COMPLETE_KHR: i32 = 12528;
pub const SYNC_CONDITION_KHR: i32 = 12536;
pub const SYNC_FENCE_KHR: i32 = 12537;
pub const GL_COLORSPACE_KHR: i32 = 12445;
pub const GL_COLORSPACE_SRGB_KHR: i32 = 12425;
pub const GL_COLORSPACE_LINEAR_KHR: i32 = 12426;
pub const GL_RENDERBUFFER_KHR: i32 = 12473;
pub const GL_TEXTURE_2D_KHR: i32 = 12465;
pub const GL_TEXTURE_LEVEL_KHR: i32 = 12476;
pub const GL_TEXTURE_3D_KHR: i32 = 12466;
pub const GL_TEXTURE_ZOFFSET_KHR: i32 = 12477;
pub const GL_TEXTURE_CUBE_MAP_POSITIVE_X_KHR: i32 = 12467;
pub const GL_TEXTURE_CUBE_MAP_NEGATIVE_X_KHR: i32 = 12468;
pub const GL_TEXTURE_CUBE_MAP_POSITIVE_Y_KHR: i32 = 12469;
pub const GL_TEXTURE_CUBE_MAP_NEGATIVE_Y_KHR: i32 = 12470;
pub const GL_TEXTURE_CUBE_MAP_POSITIVE_Z_KHR: i32 = 12471;
pub const GL_TEXTURE_CUBE_MAP_NEGATIVE_Z_KHR: i32 = 12472;
pub const NATIVE_PIXMAP_KHR: i32 = 12464;
pub const IMAGE_PRESERVED_KHR: i32 = 12498;
pub const READ_SURFACE_BIT_KHR: i32 = 1;
pub const WRITE_SURFACE_BIT_KHR: i32 = 2;
pub const LOCK_SURFACE_BIT_KHR: i32 = 128;
pub const OPTIMAL_FORMAT_BIT_KHR: i32 = 256;
pub const MATCH_FORMAT_KHR: i32 = 12355;
pub const FORMAT_RGB_565_EXACT_KHR: i32 = 12480;
pub const FORMAT_RGB_565_KHR: i32 = 12481;
pub const FORMAT_RGBA_8888_EXACT_KHR: i32 = 12482;
pub const FORMAT_RGBA_8888_KHR: i32 = 12483;
pub const MAP_PRESERVE_PIXELS_KHR: i32 = 12484;
pub const LOCK_USAGE_HINT_KHR: i32 = 12485;
pub const BITMAP_POINTER_KHR: i32 = 12486;
pub const BITMAP_PITCH_KHR: i32 = 12487;
pub const BITMAP_ORIGIN_KHR: i32 = 12488;
pub const BITMAP_PIXEL_RED_OFFSET_KHR: i32 = 12489;
pub const BITMAP_PIXEL_GREEN_OFFSET_KHR: i32 = 12490;
pub const BITMAP_PIXEL_BLUE_OFFSET_KHR: i32 = 12491;
pub const BITMAP_PIXEL_ALPHA_OFFSET_KHR: i32 = 12492;
pub const BITMAP_PIXEL_LUMINANCE_OFFSET_KHR: i32 = 12493;
pub const LOWER_LEFT_KHR: i32 = 12494;
pub const UPPER_LEFT_KHR: i32 = 12495;
pub const BITMAP_PIXEL_SIZE_KHR: i32 = 12560;
pub const MUTABLE_RENDER_BUFFER_BIT_KHR: i32 = 4096;
pub const BUFFER_AGE_KHR: i32 = 12605;
pub const PLATFORM_ANDROID_KHR: u32 = 12609;
pub const PLATFORM_GBM_KHR: u32 = 12759;
pub const PLATFORM_WAYLAND_KHR: u32 = 12760;
pub const PLATFORM_X11_KHR: u32 = 12757;
pub const PLATFORM_X11_SCREEN_KHR: u32 = 12758;
pub const SYNC_STATUS_KHR: i32 = 12529;
pub const SIGNALED_KHR: i32 = 12530;
pub const UNSIGNALED_KHR: i32 = 12531;
pub const TIMEOUT_EXPIRED_KHR: i32 = 12533;
pub const CONDITION_SATISFIED_KHR: i32 = 12534;
pub const SYNC_TYPE_KHR: i32 = 12535;
pub const SYNC_REUSABLE_KHR: i32 = 12538;
pub const SYNC_FLUSH_COMMANDS_BIT_KHR: i32 = 1;
pub const CONSUMER_LATENCY_USEC_KHR: i32 = 12816;
pub const PRODUCER_FRAME_KHR: i32 = 12818;
pub const CONSUMER_FRAME_KHR: i32 = 12819;
pub const STREAM_STATE_KHR: i32 = 12820;
pub const STREAM_STATE_CREATED_KHR: i32 = 12821;
pub const STREAM_STATE_CONNECTING_KHR: i32 = 12822;
pub const STREAM_STATE_EMPTY_KHR: i32 = 12823;
pub const STREAM_STATE_NEW_FRAME_AVAILABLE_KHR: i32 = 12824;
pub const STREAM_STATE_OLD_FRAME_AVAILABLE_KHR: i32 = 12825;
pub const STREAM_STATE_DISCONNECTED_KHR: i32 = 12826;
pub const BAD_STREAM_KHR: i32 = 12827;
pub const BAD_STATE_KHR: i32 = 12828;
pub const CONSUMER_ACQUIRE_TIMEOUT_USEC_KHR: i32 = 12830;
pub const STREAM_FIFO_LENGTH_KHR: i32 = 12796;
pub const STREAM_TIME_NOW_KHR: i32 = 12797;
pub const STREAM_TIME_CONSUMER_KHR: i32 = 12798;
pub const STREAM_TIME_PRODUCER_KHR: i32 = 12799;
pub const STREAM_BIT_KHR: i32 = 2048;
pub const VG_PARENT_IMAGE_KHR: i32 = 12474;
pub const FRONT_BUFFER_EXT: i32 = 13412;
pub const BUFFER_AGE_EXT: i32 = 12605;
pub const SYNC_CLIENT_EXT: i32 = 13156;
pub const SYNC_CLIENT_SIGNAL_EXT: i32 = 13157;
pub const PRIMARY_COMPOSITOR_CONTEXT_EXT: i32 = 13408;
pub const EXTERNAL_REF_ID_EXT: i32 = 13409;
pub const COMPOSITOR_DROP_NEWEST_FRAME_EXT: i32 = 13410;
pub const COMPOSITOR_KEEP_NEWEST_FRAME_EXT: i32 = 13411;
pub const CONFIG_SELECT_GROUP_EXT: i32 = 13504;
pub const CONTEXT_OPENGL_ROBUST_ACCESS_EXT: i32 = 12479;
pub const CONTEXT_OPENGL_RESET_NOTIFICATION_STRATEGY_EXT: i32 = 12600;
pub const NO_RESET_NOTIFICATION_EXT: i32 = 12734;
pub const LOSE_CONTEXT_ON_RESET_EXT: i32 = 12735;
pub const BAD_DEVICE_EXT: i32 = 12843;
pub const DEVICE_EXT: i32 = 12844;
pub const DRM_DEVICE_FILE_EXT: i32 = 12851;
pub const DRM_MASTER_FD_EXT: i32 = 13116;
pub const DRM_RENDER_NODE_FILE_EXT: i32 = 13175;
pub const OPENWF_DEVICE_ID_EXT: i32 = 12855;
pub const OPENWF_DEVICE_EXT: i32 = 13117;
pub const DEVICE_UUID_EXT: i32 = 13148;
pub const DRIVER_UUID_EXT: i32 = 13149;
pub const DRIVER_NAME_EXT: i32 = 13150;
pub const RENDERER_EXT: i32 = 13151;
pub const GL_COLORSPACE_BT2020_LINEAR_EXT: i32 = 13119;
pub const GL_COLORSPACE_BT2020_PQ_EXT: i32 = 13120;
pub const GL_COLORSPACE_DISPLAY_P3_EXT: i32 = 13155;
pub const GL_COLORSPACE_DISPLAY_P3_LINEAR_EXT: i32 = 13154;
pub const GL_COLORSPACE_DISPLAY_P3_PASSTHROUGH_EXT: i32 = 13456;
pub const GL_COLORSPACE_SCRGB_EXT: i32 = 13137;
pub const GL_COLORSPACE_SCRGB_LINEAR_EXT: i32 = 13136;
pub const LINUX_DMA_BUF_EXT: i32 = 12912;
pub const LINUX_DRM_FOURCC_EXT: i32 = 12913;
pub const DMA_BUF_PLANE0_FD_EXT: i32 = 12914;
pub const DMA_BUF_PLANE0_OFFSET_EXT: i32 = 12915;
pub const DMA_BUF_PLANE0_PITCH_EXT: i32 = 12916;
pub const DMA_BUF_PLANE1_FD_EXT: i32 = 12917;
pub const DMA_BUF_PLANE1_OFFSET_EXT: i32 = 12918;
pub const DMA_BUF_PLANE1_PITCH_EXT: i32 = 12919;
pub const DMA_BUF_PLANE2_FD_EXT: i32 = 12920;
pub const DMA_BUF_PLANE2_OFFSET_EXT: i32 = 12921;
pub const DMA_BUF_PLANE2_PITCH_EXT: i32 = 12922;
pub const YUV_COLOR_SPACE_HINT_EXT: i32 = 12923;
pub const SAMPLE_RANGE_HINT_EXT: i32 = 12924;
pub const YUV_CHROMA_HORIZONTAL_SITING_HINT_EXT: i32 = 12925;
pub const YUV_CHROMA_VERTICAL_SITING_HINT_EXT: i32 = 12926;
pub const ITU_REC601_EXT: i32 = 12927;
pub const ITU_REC709_EXT: i32 = 12928;
pub const ITU_REC2020_EXT: i32 = 12929;
pub const YUV_FULL_RANGE_EXT: i32 = 12930;
pub const YUV_NARROW_RANGE_EXT: i32 = 12931;
pub const YUV_CHROMA_SITING_0_EXT: i32 = 12932;
pub const YUV_CHROMA_SITING_0_5_EXT: i32 = 12933;
pub const DMA_BUF_PLANE3_FD_EXT: i32 = 13376;
pub const DMA_BUF_PLANE3_OFFSET_EXT: i32 = 13377;
pub const DMA_BUF_PLANE3_PITCH_EXT: i32 = 13378;
pub const DMA_BUF_PLANE0_MODIFIER_LO_EXT: i32 = 13379;
pub const DMA_BUF_PLANE0_MODIFIER_HI_EXT: i32 = 13380;
pub const DMA_BUF_PLANE1_MODIFIER_LO_EXT: i32 = 13381;
pub const DMA_BUF_PLANE1_MODIFIER_HI_EXT: i32 = 13382;
pub const DMA_BUF_PLANE2_MODIFIER_LO_EXT: i32 = 13383;
pub const DMA_BUF_PLANE2_MODIFIER_HI_EXT: i32 = 13384;
pub const DMA_BUF_PLANE3_MODIFIER_LO_EXT: i32 = 13385;
pub const DMA_BUF_PLANE3_MODIFIER_HI_EXT: i32 = 13386;
pub const GL_COLORSPACE_DEFAULT_EXT: i32 = 12621;
pub const IMPORT_SYNC_TYPE_EXT: i32 = 13424;
pub const IMPORT_IMPLICIT_SYNC_EXT: i32 = 13425;
pub const IMPORT_EXPLICIT_SYNC_EXT: i32 = 13426;
pub const MULTIVIEW_VIEW_COUNT_EXT: i32 = 12596;
pub const BAD_OUTPUT_LAYER_EXT: i32 = 12845;
pub const BAD_OUTPUT_PORT_EXT: i32 = 12846;
pub const SWAP_INTERVAL_EXT: i32 = 12847;
pub const DRM_CRTC_EXT: i32 = 12852;
pub const DRM_PLANE_EXT: i32 = 12853;
pub const DRM_CONNECTOR_EXT: i32 = 12854;
pub const OPENWF_PIPELINE_ID_EXT: i32 = 12856;
pub const OPENWF_PORT_ID_EXT: i32 = 12857;
pub const COLOR_COMPONENT_TYPE_EXT: i32 = 13113;
pub const COLOR_COMPONENT_TYPE_FIXED_EXT: i32 = 13114;
pub const COLOR_COMPONENT_TYPE_FLOAT_EXT: i32 = 13115;
pub const PLATFORM_DEVICE_EXT: u32 = 12607;
pub const PLATFORM_WAYLAND_EXT: u32 = 12760;
pub const PLATFORM_X11_EXT: u32 = 12757;
pub const PLATFORM_X11_SCREEN_EXT: u32 = 12758;
pub const PLATFORM_XCB_EXT: u32 = 12764;
pub const PLATFORM_XCB_SCREEN_EXT: u32 = 12766;
pub const PRESENT_OPAQUE_EXT: i32 = 12767;
pub const PROTECTED_CONTENT_EXT: i32 = 12992;
pub const CTA861_3_MAX_CONTENT_LIGHT_LEVEL_EXT: i32 = 13152;
pub const CTA861_3_MAX_FRAME_AVERAGE_LEVEL_EXT: i32 = 13153;
pub const SMPTE2086_DISPLAY_PRIMARY_RX_EXT: i32 = 13121;
pub const SMPTE2086_DISPLAY_PRIMARY_RY_EXT: i32 = 13122;
pub const SMPTE2086_DISPLAY_PRIMARY_GX_EXT: i32 = 13123;
pub const SMPTE2086_DISPLAY_PRIMARY_GY_EXT: i32 = 13124;
pub const SMPTE2086_DISPLAY_PRIMARY_BX_EXT: i32 = 13125;
pub const SMPTE2086_DISPLAY_PRIMARY_BY_EXT: i32 = 13126;
pub const SMPTE2086_WHITE_POINT_X_EXT: i32 = 13127;
pub const SMPTE2086_WHITE_POINT_Y_EXT: i32 = 13128;
pub const SMPTE2086_MAX_LUMINANCE_EXT: i32 = 13129;
pub const SMPTE2086_MIN_LUMINANCE_EXT: i32 = 13130;
pub const METADATA_SCALING_EXT: i32 = 50000;
pub const SURFACE_COMPRESSION_EXT: i32 = 13488;
pub const SURFACE_COMPRESSION_PLANE1_EXT: i32 = 12942;
pub const SURFACE_COMPRESSION_PLANE2_EXT: i32 = 12943;
pub const SURFACE_COMPRESSION_FIXED_RATE_NONE_EXT: i32 = 13489;
pub const SURFACE_COMPRESSION_FIXED_RATE_DEFAULT_EXT: i32 = 13490;
pub const SURFACE_COMPRESSION_FIXED_RATE_1BPC_EXT: i32 = 13492;
pub const SURFACE_COMPRESSION_FIXED_RATE_2BPC_EXT: i32 = 13493;
pub const SURFACE_COMPRESSION_FIXED_RATE_3BPC_EXT: i32 = 13494;
pub const SURFACE_COMPRESSION_FIXED_RATE_4BPC_EXT: i32 = 13495;
pub const SURFACE_COMPRESSION_FIXED_RATE_5BPC_EXT: i32 = 13496;
pub const SURFACE_COMPRESSION_FIXED_RATE_6BPC_EXT: i32 = 13497;
pub const SURFACE_COMPRESSION_FIXED_RATE_7BPC_EXT: i32 = 13498;
pub const SURFACE_COMPRESSION_FIXED_RATE_8BPC_EXT: i32 = 13499;
pub const SURFACE_COMPRESSION_FIXED_RATE_9BPC_EXT: i32 = 13500;
pub const SURFACE_COMPRESSION_FIXED_RATE_10BPC_EXT: i32 = 13501;
pub const SURFACE_COMPRESSION_FIXED_RATE_11BPC_EXT: i32 = 13502;
pub const SURFACE_COMPRESSION_FIXED_RATE_12BPC_EXT: i32 = 13503;
pub const YUV_ORDER_EXT: i32 = 13057;
pub const YUV_NUMBER_OF_PLANES_EXT: i32 = 13073;
pub const YUV_SUBSAMPLE_EXT: i32 = 13074;
pub const YUV_DEPTH_RANGE_EXT: i32 = 13079;
pub const YUV_CSC_STANDARD_EXT: i32 = 13066;
pub const YUV_PLANE_BPP_EXT: i32 = 13082;
pub const YUV_BUFFER_EXT: i32 = 13056;
pub const YUV_ORDER_YUV_EXT: i32 = 13058;
pub const YUV_ORDER_YVU_EXT: i32 = 13059;
pub const YUV_ORDER_YUYV_EXT: i32 = 13060;
pub const YUV_ORDER_UYVY_EXT: i32 = 13061;
pub const YUV_ORDER_YVYU_EXT: i32 = 13062;
pub const YUV_ORDER_VYUY_EXT: i32 = 13063;
pub const YUV_ORDER_AYUV_EXT: i32 = 13064;
pub const YUV_SUBSAMPLE_4_2_0_EXT: i32 = 13075;
pub const YUV_SUBSAMPLE_4_2_2_EXT: i32 = 13076;
pub const YUV_SUBSAMPLE_4_4_4_EXT: i32 = 13077;
pub const YUV_DEPTH_RANGE_LIMITED_EXT: i32 = 13080;
pub const YUV_DEPTH_RANGE_FULL_EXT: i32 = 13081;
pub const YUV_CSC_STANDARD_601_EXT: i32 = 13067;
pub const YUV_CSC_STANDARD_709_EXT: i32 = 13068;
pub const YUV_CSC_STANDARD_2020_EXT: i32 = 13069;
pub const YUV_PLANE_BPP_0_EXT: i32 = 13083;
pub const YUV_PLANE_BPP_8_EXT: i32 = 13084;
pub const YUV_PLANE_BPP_10_EXT: i32 = 13085;
pub const DRM_BUFFER_FORMAT_MESA: i32 = 12752;
pub const DRM_BUFFER_USE_MESA: i32 = 12753;
pub const DRM_BUFFER_FORMAT_ARGB32_MESA: i32 = 12754;
pub const DRM_BUFFER_MESA: i32 = 12755;
pub const DRM_BUFFER_STRIDE_MESA: i32 = 12756;
pub const DRM_BUFFER_USE_SCANOUT_MESA: i32 = 1;
pub const DRM_BUFFER_USE_SHARE_MESA: i32 = 2;
pub const DRM_BUFFER_USE_CURSOR_MESA: i32 = 4;
pub const PLATFORM_GBM_MESA: u32 = 12759;
pub const PLATFORM_SURFACELESS_MESA: u32 = 12765;
pub type eglChooseConfig = unsafe extern "C" fn(
    dpy: EGLDisplay,
    attrib_list: *const EGLint,
    configs: *mut EGLConfig,
    config_size: EGLint,
    num_config: *mut EGLint,
) -> EGLBoolean;
pub type eglCopyBuffers = unsafe extern "C" fn(dpy: EGLDisplay, surface: EGLSurface, target: EGLNativePixmapType) -> EGLBoolean;
pub type eglCreateContext = unsafe extern "C" fn(
    dpy: EGLDisplay,
    config: EGLConfig,
    share_context: EGLContext,
    attrib_list: *const EGLint,
) -> EGLContext;
pub type eglCreatePbufferSurface = unsafe extern "C" fn(dpy: EGLDisplay, config: EGLConfig, attrib_list: *const EGLint) -> EGLSurface;
pub type eglCreatePixmapSurface = unsafe extern "C" fn(
    dpy: EGLDisplay,
    config: EGLConfig,
    pixmap: EGLNativePixmapType,
    attrib_list: *const EGLint,
) -> EGLSurface;
pub type eglCreateWindowSurface = unsafe extern "C" fn(
    dpy: EGLDisplay,
    config: EGLConfig,
    win: EGLNativeWindowType,
    attrib_list: *const EGLint,
) -> EGLSurface;
pub type eglDestroyContext = unsafe extern "C" fn(dpy: EGLDisplay, ctx: EGLContext) -> EGLBoolean;
pub type eglDestroySurface = unsafe extern "C" fn(dpy: EGLDisplay, surface: EGLSurface) -> EGLBoolean;
pub type eglGetConfigAttrib = unsafe extern "C" fn(dpy: EGLDisplay, config: EGLConfig, attribute: EGLint, value: *mut EGLint) -> EGLBoolean;
pub type eglGetConfigs = unsafe extern "C" fn(
    dpy: EGLDisplay,
    configs: *mut EGLConfig,
    config_size: EGLint,
    num_config: *mut EGLint,
) -> EGLBoolean;
pub type eglGetCurrentDisplay = unsafe extern "C" fn() -> EGLDisplay;
pub type eglGetCurrentSurface = unsafe extern "C" fn(readdraw: EGLint) -> EGLSurface;
pub type eglGetDisplay = unsafe extern "C" fn(display_id: EGLNativeDisplayType) -> EGLDisplay;
pub type eglGetError = unsafe extern "C" fn() -> EGLint;
pub type eglGetProcAddress = unsafe extern "C" fn(procname: *const ::std::os::raw::c_char) -> __eglMustCastToProperFunctionPointerType;
pub type eglInitialize = unsafe extern "C" fn(dpy: EGLDisplay, major: *mut EGLint, minor: *mut EGLint) -> EGLBoolean;
pub type eglMakeCurrent = unsafe extern "C" fn(dpy: EGLDisplay, draw: EGLSurface, read: EGLSurface, ctx: EGLContext) -> EGLBoolean;
pub type eglQueryContext = unsafe extern "C" fn(dpy: EGLDisplay, ctx: EGLContext, attribute: EGLint, value: *mut EGLint) -> EGLBoolean;
pub type eglQueryString = unsafe extern "C" fn(dpy: EGLDisplay, name: EGLint) -> *const ::std::os::raw::c_char;
pub type eglQuerySurface = unsafe extern "C" fn(dpy: EGLDisplay, surface: EGLSurface, attribute: EGLint, value: *mut EGLint) -> EGLBoolean;
pub type eglSwapBuffers = unsafe extern "C" fn(dpy: EGLDisplay, surface: EGLSurface) -> EGLBoolean;
pub type eglTerminate = unsafe extern "C" fn(dpy: EGLDisplay) -> EGLBoolean;
pub type eglWaitGL = unsafe extern "C" fn() -> EGLBoolean;
pub type eglWaitNative = unsafe extern "C" fn(engine: EGLint) -> EGLBoolean;
pub type eglBindTexImage = unsafe extern "C" fn(dpy: EGLDisplay, surface: EGLSurface, buffer: EGLint) -> EGLBoolean;
pub type eglReleaseTexImage = unsafe extern "C" fn(dpy: EGLDisplay, surface: EGLSurface, buffer: EGLint) -> EGLBoolean;
pub type eglSurfaceAttrib = unsafe extern "C" fn(dpy: EGLDisplay, surface: EGLSurface, attribute: EGLint, value: EGLint) -> EGLBoolean;
pub type eglSwapInterval = unsafe extern "C" fn(dpy: EGLDisplay, interval: EGLint) -> EGLBoolean;
pub type eglBindAPI = unsafe extern "C" fn(api: EGLenum) -> EGLBoolean;
pub type eglQueryAPI = unsafe extern "C" fn() -> EGLenum;
pub type eglCreatePbufferFromClientBuffer = unsafe extern "C" fn(
    dpy: EGLDisplay,
    buftype: EGLenum,
    buffer: EGLClientBuffer,
    config: EGLConfig,
    attrib_list: *const EGLint,
) -> EGLSurface;
pub type eglReleaseThread = unsafe extern "C" fn() -> EGLBoolean;
pub type eglWaitClient = unsafe extern "C" fn() -> EGLBoolean;
pub type eglGetCurrentContext = unsafe extern "C" fn() -> EGLContext;
pub type eglCreateSync = unsafe extern "C" fn(dpy: EGLDisplay, type_: EGLenum, attrib_list: *const EGLAttrib) -> EGLSync;
pub type eglDestroySync = unsafe extern "C" fn(dpy: EGLDisplay, sync: EGLSync) -> EGLBoolean;
pub type eglClientWaitSync = unsafe extern "C" fn(dpy: EGLDisplay, sync: EGLSync, flags: EGLint, timeout: EGLTime) -> EGLint;
pub type eglGetSyncAttrib = unsafe extern "C" fn(dpy: EGLDisplay, sync: EGLSync, attribute: EGLint, value: *mut EGLAttrib) -> EGLBoolean;
pub type eglCreateImage = unsafe extern "C" fn(
    dpy: EGLDisplay,
    ctx: EGLContext,
    target: EGLenum,
    buffer: EGLClientBuffer,
    attrib_list: *const EGLAttrib,
) -> EGLImage;
pub type eglDestroyImage = unsafe extern "C" fn(dpy: EGLDisplay, image: EGLImage) -> EGLBoolean;
pub type eglGetPlatformDisplay = unsafe extern "C" fn(
    platform: EGLenum,
    native_display: *mut ::std::os::raw::c_void,
    attrib_list: *const EGLAttrib,
) -> EGLDisplay;
pub type eglCreatePlatformWindowSurface = unsafe extern "C" fn(
    dpy: EGLDisplay,
    config: EGLConfig,
    native_window: *mut ::std::os::raw::c_void,
    attrib_list: *const EGLAttrib,
) -> EGLSurface;
pub type eglCreatePlatformPixmapSurface = unsafe extern "C" fn(
    dpy: EGLDisplay,
    config: EGLConfig,
    native_pixmap: *mut ::std::os::raw::c_void,
    attrib_list: *const EGLAttrib,
) -> EGLSurface;
pub type eglWaitSync = unsafe extern "C" fn(dpy: EGLDisplay, sync: EGLSync, flags: EGLint) -> EGLBoolean;
pub type eglQueryDisplayAttribEXT = unsafe extern "C" fn(dpy: EGLDisplay, attribute: EGLint, value: *mut EGLAttrib) -> EGLBoolean;
pub type eglGetDisplayDriverConfig = unsafe extern "C" fn(dpy: EGLDisplay) -> *mut ::std::os::raw::c_char;
pub type eglGetDisplayDriverName = unsafe extern "C" fn(dpy: EGLDisplay) -> *const ::std::os::raw::c_char;
