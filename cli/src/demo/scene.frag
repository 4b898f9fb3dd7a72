// An evening sun with soft shadows, and the sky as the rest of the light.

uniform vec3 color;
// How metallic, and how rough.
uniform vec2 finish;
uniform float gpu;
uniform sampler2DShadow shadow_map;
in vec3 position;
in vec3 normal;
out vec4 pixel;

const vec3 SUNLIGHT = vec3(2.6, 1.9, 1.3);

vec3 sky(vec3 direction) {
    float height = max(direction.y, 0.0), sunward = 0.5 + 0.5 * dot(direction, TO_SUN);
    vec3 horizon = mix(vec3(0.42, 0.3, 0.42), vec3(1.7, 0.8, 0.35), smoothstep(0.1, 0.75, sunward));
    vec3 zenith = mix(vec3(0.07, 0.15, 0.36), vec3(0.14, 0.26, 0.55), height);
    return mix(zenith, horizon, exp(-11.0 * height)) + SUNLIGHT * 0.6 * pow(sunward, 16.0);
}

// A chequerboard, blurred by `blur` tiles.
float tiles(vec2 place, float blur) {
    vec2 wave = clamp((abs(fract(place * 0.4) - 0.5) - 0.25) / blur, -1.0, 1.0);
    return 0.68 + 0.32 * wave.x * wave.y;
}

// What a reflection sees: the sky and the bare ground.
vec3 surroundings(vec3 direction, float roughness) {
    float far = (position.y + 0.01) / max(-direction.y, 0.02);
    vec3 ground = vec3(0.32, 0.25, 0.22) * tiles(position.xz + direction.xz * far, 0.02 + 0.06 * roughness * far);
    // A pale cloud overhead, without which gold would turn green under the blue sky.
    vec3 above = sky(direction) + vec3(0.75, 0.5, 0.25) * smoothstep(0.1, 0.7, direction.y);
    return mix(ground, above, smoothstep(-0.03 - 0.5 * roughness, 0.2 * roughness, direction.y));
}

float sunshine(vec3 outwards) {
    const int TAPS = 12;
    vec3 place = 0.5 + 0.5 * seen_from_sun(position + 0.06 * outwards);
    float lit = 0.0;
    for (int tap = 0; tap < TAPS; tap++) {
        float angle = 2.39996 * float(tap), radius = 0.0022 * sqrt((float(tap) + 0.5) / float(TAPS));
        lit += texture(shadow_map, place + vec3(radius * cos(angle), radius * sin(angle), -0.0002));
    }
    return lit / float(TAPS);
}

vec3 surface(vec3 to_eye) {
    float metal = finish.x, roughness = finish.y;
    vec3 outwards = normalize(normal), halfway = normalize(to_eye + TO_SUN);
    float blur = 0.0006 * distance(position, EYE) * (1.0 + 0.1 / max(to_eye.y, 0.01));
    vec3 base = shape == GROUND ? color * tiles(position.xz, blur) : color;
    float grazing = pow(1.0 - clamp(dot(outwards, to_eye), 0.0, 1.0), 5.0);
    vec3 reflectance = mix(mix(vec3(0.04), base, metal), vec3(1), grazing * (1.0 - roughness));

    // The GGX distribution of microfacets.
    float alpha = roughness * roughness, alignment = max(dot(outwards, halfway), 0.0);
    float peak = alpha / (1.0 + alignment * alignment * (alpha * alpha - 1.0));
    vec3 sun = SUNLIGHT * max(dot(outwards, TO_SUN), 0.0) * sunshine(outwards);
    vec3 ambient = mix(vec3(0.16, 0.12, 0.1), vec3(0.2, 0.28, 0.48), 0.5 + 0.5 * outwards.y);
    return base * (1.0 - metal) * (sun + ambient) +
           reflectance * (sun * 0.25 * peak * peak + surroundings(reflect(-to_eye, outwards), roughness));
}

void main() {
    vec3 to_eye = normalize(EYE - position);
    float haze = shape == SKY ? 1.0 : 1.0 - exp(-pow(distance(position, EYE) / 48.0, 3.0));
    vec3 light = mix(surface(to_eye), sky(-to_eye), haze);
    vec3 toned = 1.0 - exp(-1.25 * light * (light + 0.04) / (light + 0.12));
    pixel = vec4(pow(toned, vec3(1.0 / 2.2)), gpu / 255.0);
}
