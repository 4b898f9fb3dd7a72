// Bends a grid of quads into the object's shape, so that no vertex buffer is needed.

uniform ivec2 grid;
uniform vec3 center;
uniform vec3 size;
out vec3 position;
out vec3 normal;

const vec3 LOOK_AT = vec3(0, 1.35, 0);
const float FOCAL_LENGTH = 2.9, ASPECT = 16.0 / 9.0, NEAR = 1.0, FAR = 200.0;
const float BEVEL = 0.05;

vec3 trefoil(float t) {
    return vec3(sin(t) + 2.0 * sin(2.0 * t), 2.0 * cos(2.0 * t) - cos(t), -1.1 * sin(3.0 * t));
}

void main() {
    const ivec2 QUAD[6] = ivec2[](ivec2(0, 0), ivec2(1, 0), ivec2(1, 1), ivec2(0, 0), ivec2(1, 1), ivec2(0, 1));
    int quad = gl_VertexID / 6;
    ivec2 node = ivec2(quad % grid.x, quad / grid.x) + QUAD[gl_VertexID % 6];
    vec2 turn = 2.0 * PI * vec2(node % grid) / vec2(grid);
    float rise = float(node.y) / float(grid.y);
    vec3 outwards = vec3(sin(turn.x), 0, cos(turn.x)), up = vec3(0, 1, 0);

    normal = outwards * sin(PI * rise) - up * cos(PI * rise);
    vec3 offset = normal * size;
    if (shape == SKY) {
        offset = -offset;
    } else if (shape == GROUND) {
        normal = up;
        offset = outwards * (1.0 - rise) * size;
    } else if (shape == PILLAR) {
        // From the bottom up: the centre, two quarter circles, and the centre again.
        int rows = grid.y / 2 - 1;
        bool upper = node.y > rows;
        float angle = 0.5 * PI * clamp(float(node.y - (upper ? 2 : 1)) / float(rows - 1), 0.0, 2.0);
        normal = outwards * sin(angle) - up * cos(angle);
        vec3 rim = outwards * float(node.y > 0 && node.y < 2 * rows + 1) + (upper ? up : -up);
        offset = rim * (size - BEVEL) + normal * BEVEL;
    } else if (shape == KNOT) {
        vec3 along = normalize(trefoil(turn.x + 0.01) - trefoil(turn.x - 0.01));
        vec3 across = normalize(cross(along, vec3(0, 0, 1)));
        normal = across * cos(turn.y) - cross(along, across) * sin(turn.y);
        offset = (trefoil(turn.x) + 0.62 * normal) * size;
    }
    position = center + offset;

#ifdef SEEN_FROM_SUN
    gl_Position = vec4(seen_from_sun(position), 1);
#else
    vec3 seen = facing(EYE - LOOK_AT) * (position - EYE);
    float depth = ((FAR + NEAR) * seen.z + 2.0 * FAR * NEAR) / (NEAR - FAR);
    gl_Position = vec4(seen.xy * FOCAL_LENGTH / vec2(ASPECT, 1), depth, -seen.z);
#endif
}
