// What both stages know of the scene.

const int SKY = 0, GROUND = 1, BALL = 2, PILLAR = 3, KNOT = 4;
const float PI = 3.14159265;
const vec3 EYE = vec3(1.6, 3.7, 10.6);
const vec3 TO_SUN = vec3(-0.72, 0.5, 0.4812);

uniform int shape;

// Turns the world so that `backwards` becomes the z axis.
mat3 facing(vec3 backwards) {
    vec3 z = normalize(backwards), x = normalize(cross(vec3(0, 1, 0), z));
    return transpose(mat3(x, cross(z, x), z));
}

// In the shadow map's clip space.
vec3 seen_from_sun(vec3 point) {
    return facing(TO_SUN) * point / vec3(8, 8, -40);
}
