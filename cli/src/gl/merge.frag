// Draws another GPU's layer with its own depths, so that the depth test keeps what is nearest.

uniform sampler2D colors;
uniform sampler2D depths;
out vec4 pixel;

void main() {
    pixel = texelFetch(colors, ivec2(gl_FragCoord.xy), 0);
    gl_FragDepth = texelFetch(depths, ivec2(gl_FragCoord.xy), 0).r;
}
