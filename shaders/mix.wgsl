// The sum of x's lanes, in which those with a bit in `negated` count negative.

var<storage, read> x: array<Lanes>;
var<storage, read_write> y: array<f32>;

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let at = thread_of(id);
    if at >= params.threads {
        return;
    }
    var sum = 0.0;
    for (var pack = 0u; pack < PACKS; pack++) {
        let bits = (vec4u(params.negated) >> (4u * pack + vec4u(0u, 1u, 2u, 3u))) & vec4u(1u);
        sum += dot(x[PACKS * at + pack], 1.0 - 2.0 * vec4f(bits));
    }
    y[at] = sum;
}
