// y += sign · scalars[over] / scalars[under] · x, and no change where the divisor is zero.

var<storage, read> scalars: array<Lanes>;
var<storage, read> x: array<Lanes>;
var<storage, read_write> y: array<Lanes>;

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let at = thread_of(id);
    if at >= params.threads {
        return;
    }
    let over = scalars[params.over * ROW + at % PACKS];
    let under = scalars[params.under * ROW + at % PACKS];
    y[at] += select(params.sign * over / under, Lanes(), under == Lanes()) * x[at];
}
