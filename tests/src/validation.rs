//! The Khronos validation layer, and the messages that it prints.

use std::{env, path::PathBuf};

use crate::{Stack, paths};

/// Which build of the validation layer sits below Tandem. Both check synchronization too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Validation {
    Debian,
    Recent,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Message {
    /// Such as `VUID-vkQueueSubmit-fence-00064` or `SYNC-HAZARD-READ-AFTER-WRITE`.
    pub id: String,
    pub text: String,
}

impl Message {
    /// ANGLE reuses its upload and readback buffers once their fence has signalled. The recent layer forgets a
    /// fence that was submitted behind a timeline wait, and reports a hazard. Zink's runs check Tandem's own copies.
    pub(crate) fn doubts_reused_buffer(&self) -> bool {
        self.id.starts_with("SYNC-HAZARD")
            && self.text.contains("VkBuffer")
            && self.text.contains("vkCmdCopyImageToBuffer")
    }

    pub fn is_layers_own_stall(&self) -> bool {
        OWN_DEADLOCK.contains(&self.id.as_str())
    }

    pub(crate) fn is_about_zinks_shader_objects(&self) -> bool {
        // Each draw command has its own id for the second.
        self.id == Validation::SHADER_OBJECTS[0]
            || self.id.starts_with("VUID-vkCmdDraw") && self.id.ends_with("-None-08879")
    }

    /// Zink's buffers share their memory, which one context may map while another binds a buffer to it.
    pub fn is_about_zinks_shared_memory(&self) -> bool {
        self.id.starts_with("UNASSIGNED-Threading-MultipleThreads")
            && self.text.contains("(vkBindBufferMemory)")
            && ["(vkMapMemory)", "(vkUnmapMemory)"].iter().any(|command| self.text.contains(command))
    }

    /// Debian's layer does not know that `VK_NV_linear_color_attachment` allows such a view.
    pub fn doubts_linear_attachment(&self) -> bool {
        self.id == "VUID-VkImageViewCreateInfo-usage-02276" && self.text.contains("VK_IMAGE_TILING_LINEAR")
    }

    /// SwiftShader's queries deny that it can import host memory, and the layer believes them. See docs/transports.md.
    pub fn doubts_host_import(&self) -> bool {
        let ids = ["VkBufferCreateInfo-pNext-00920", "VkImageCreateInfo-pNext-00990", "handleType-09861"];
        ids.iter().any(|id| self.id.ends_with(id)) && self.text.contains("HOST_ALLOCATION")
    }
}

impl Validation {
    pub const ALL: [Self; 2] = [Self::Debian, Self::Recent];
    /// On a card, Zink 25 and later make shader objects whose set layouts have gaps and do not match. Tandem makes none.
    pub const SHADER_OBJECTS: [&str; 2] =
        ["VUID-VkShaderCreateInfoEXT-setLayoutCount-13359", "VUID-vkCmdDrawMultiEXT-None-08879"];

    /// What `TANDEM_TEST_VALIDATION` asks for the whole suite.
    pub(crate) fn for_suite() -> Option<Self> {
        match env::var("TANDEM_TEST_VALIDATION").unwrap_or_default().as_str() {
            "" => None,
            "debian" => Some(Self::Debian),
            "recent" => Some(Self::Recent),
            other => panic!("TANDEM_TEST_VALIDATION is `debian` or `recent`, not `{other}`"),
        }
    }

    pub fn library(self) -> PathBuf {
        let name = "libVkLayer_khronos_validation.so";
        match self {
            Self::Debian => name.into(),
            Self::Recent => paths::download("chromium").join(name),
        }
    }

    /// Ids or phrases of the messages that a GL stack causes without Tandem too. A test holds that it does.
    pub fn stacks_own(self, stack: Stack) -> &'static [&'static str] {
        match (self, stack) {
            (Self::Debian, Stack::Zink22) => &[
                "UNASSIGNED-CoreValidation-DrawState-InvalidImageLayout",
                "UNASSIGNED-CoreValidation-Shader-InconsistentSpirv",
                "VUID-VkImageMemoryBarrier2-srcQueueFamilyIndex-07006",
                "VUID-vkCmdDrawMultiEXT-None-02859",
                "VUID-vkCmdSetColorBlendEquationEXT-attachmentCount-arraylength",
                "VUID-vkCmdSetScissorWithCount-offset-03400",
                "VUID-vkCmdSetScissorWithCount-offset-03401",
                "VUID_Undefined",
            ],
            (Self::Debian, _) => &[],
            (Self::Recent, Stack::Zink22) => &[
                "Undefined-Value-ShaderFragmentOutputMismatch-DynamicRendering",
                "Undefined-Value-ShaderOutputNotConsumed-DynamicRendering",
                "VUID-VkImageMemoryBarrier2-srcQueueFamilyIndex-07006",
                "VUID-VkRenderingAttachmentInfo-imageView-10780",
                "VUID-VkShaderModuleCreateInfo-pCode-08737",
                "VUID-vkCmdDraw-None-09600",
                "VUID-vkCmdDrawMultiEXT-None-08608",
                "VUID-vkCmdSetColorBlendEnableEXT-attachmentCount-arraylength",
                "VUID-vkCmdSetColorBlendEquationEXT-attachmentCount-arraylength",
                "VUID-vkCmdSetColorWriteMaskEXT-attachmentCount-arraylength",
                "accessed by vkAcquireNextImageKHR",
                "loadOp VK_ATTACHMENT_LOAD_OP_DONT_CARE",
                "VUID-vkCmdSetScissorWithCount-offset-03400",
                "VUID-vkCmdSetScissorWithCount-offset-03401",
            ],
            (Self::Recent, Stack::Zink26) => &[
                "VK_IMAGE_LAYOUT_GENERAL--instead, current layout is VK_IMAGE_LAYOUT_UNDEFINED",
                "Undefined-Value-ShaderFragmentOutputMismatch-DynamicRendering",
                "Undefined-Value-ShaderOutputNotConsumed-DynamicRendering",
                "VUID-vkCmdSetScissorWithCount-x-03399",
                "VUID-VkDescriptorGetInfoEXT-type-12223",
                "AccessMask-07454",
                "may still be in use by VkSwapchainKHR",
            ],
            (Self::Recent, Stack::Zink25) => &[
                "accessed by vkAcquireNextImageKHR",
                "loadOp VK_ATTACHMENT_LOAD_OP_LOAD), which was previously written during an image layout transition \
                 initiated by vkCmdPipelineBarrier2",
                "Undefined-Value-ShaderFragmentOutputMismatch-DynamicRendering",
                "Undefined-Value-ShaderOutputNotConsumed-DynamicRendering",
                "VUID-vkCmdSetScissorWithCount-offset-03400",
                "VUID-vkCmdSetScissorWithCount-offset-03401",
                "VUID-vkGetPhysicalDeviceFormatProperties2-format-parameter",
                "VUID-VkCopyMemoryToImageInfo-dstImageLayout-09059",
                "VUID-VkDescriptorGetInfoEXT-type-12223",
                "may still be in use by VkSwapchainKHR",
            ],
            (Self::Recent, Stack::Angle) => &[
                "Undefined-Value-ShaderOutputNotConsumed",
                "VUID-VkDeviceCreateInfo-ppEnabledLayerNames-12385",
                "VUID-vkCreateDevice-ppEnabledExtensionNames-01387",
                "VUID-vkDestroyImageView-imageView-01026",
                "accessed by vkAcquireNextImageKHR",
                "WARNING-VkImageSubresourceRange-layerCount-compatibility",
                "VK_PIPELINE_STAGE_2_BLIT_BIT does not conflict with a prior write of the same type at \
                 VK_PIPELINE_STAGE_2_COPY_BIT",
            ],
        }
    }

    pub(crate) fn synchronization_switch(self) -> (&'static str, &'static str) {
        match self {
            Self::Debian => ("VK_LAYER_ENABLES", "VK_VALIDATION_FEATURE_ENABLE_SYNCHRONIZATION_VALIDATION_EXT"),
            Self::Recent => ("VK_KHRONOS_VALIDATION_VALIDATE_SYNC", "true"),
        }
    }
}

/// Debian's layer deadlocks for ten seconds, and then blames itself with these ids, if a wait on one thread returns before
/// the `vkSignalSemaphore` on another that let it end.
const OWN_DEADLOCK: [&str; 3] =
    ["UNASSIGNED-VkSemaphore-state-timeout", "UNASSIGNED-VkFence-state-timeout", "UNASSIGNED-VkQueue-state-timeout"];

fn message_id(line: &str) -> Option<&str> {
    let kinds = ["Validation Error: [ ", "Validation Warning: [ ", "Validation Performance Warning: [ "];
    Some(kinds.iter().find_map(|kind| line.split_once(kind))?.1.split_once(" ]")?.0)
}

/// Separates a program's own output from the layer's messages.
pub(crate) fn split(stdout: &str) -> (String, Vec<Message>) {
    let (mut rest, mut messages) = (String::new(), Vec::new());
    let mut lines = stdout.split_inclusive('\n').peekable();
    while let Some(line) = lines.next() {
        let Some(id) = message_id(line) else {
            rest += line;
            continue;
        };
        // The recent layer ends a message with an empty line, after its objects if it has any. Debian's indents all lines but the first.
        let ends_with_empty_line = line.starts_with("Validation");
        let mut text = line.to_owned();
        while let Some(line) =
            lines.next_if(|line| message_id(line).is_none() && (ends_with_empty_line || line.starts_with("    ")))
        {
            let mut rest = lines.clone().take_while(|line| message_id(line).is_none());
            if line == "\n" && !rest.any(|line| line.starts_with("Objects: ")) {
                break;
            }
            text += line;
        }
        messages.push(Message { id: id.to_owned(), text });
    }
    (rest, messages)
}
