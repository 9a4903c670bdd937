// Up to two updates of vectors and then up to two dot products, in one pass over the nodes.
//
// An update is y += factor · scalars[over] / scalars[under] · x, with no change where the divisor is
// zero. With `maps`, the second is factor · diagonal · (the first y) instead.

#include shares
#input vector first_x
#output vector first_y
#input vector second_x
#output vector second_y
#input blocks diagonal
// What the dot products read besides the two results.
#input vector third
#input vector fourth

fn times(factor: Lanes, node: Node) -> Node {
    return Node(factor * node[0], factor * node[1], factor * node[2]);
}

// `operands` has two bits for each of the two vectors, which choose among `a` to `d`.
fn node_dot(operands: u32, a: Node, b: Node, c: Node, d: Node) -> Lanes {
    let left = operand(operands & 3u, a, b, c, d);
    let right = operand(operands >> 2u, a, b, c, d);
    return left[0] * right[0] + left[1] * right[1] + left[2] * right[2];
}

fn operand(index: u32, a: Node, b: Node, c: Node, d: Node) -> Node {
    var node = a;
    if index == 1u {
        node = b;
    } else if index == 2u {
        node = c;
    } else if index == 3u {
        node = d;
    }
    return node;
}

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let thread = thread_of(id);
    let local = thread % GROUP;
    let pack = thread % PACKS;
    var ratio = Lanes();
    if params.updates > 0u {
        let sums = reduce(local, Pair(some_shares(local, params.over), some_shares(local, params.under)));
        ratio = select(sums.first / sums.second, Lanes(), sums.second == Lanes());
    }

    var dots = Pair();
    for (var node = thread / PACKS; node < params.nodes; node += params.threads / PACKS) {
        var a = Node();
        var b = Node();
        var c = Node();
        var d = Node();
        if params.updates > 0u {
            a = first_y_at(node, pack) + times(params.first_factor * ratio, first_x_at(node, pack));
            first_y_store(node, pack, a);
        }
        if params.updates > 1u {
            if params.maps != 0u {
                b = params.second_factor * mapped(diagonal_block(node), a);
            } else {
                b = second_y_at(node, pack) + times(params.second_factor * ratio, second_x_at(node, pack));
            }
            second_y_store(node, pack, b);
        }
        if params.others > 0u {
            c = third_at(node, pack);
        }
        if params.others > 1u {
            d = fourth_at(node, pack);
        }
        dots.first += node_dot(params.first_operands, a, b, c, d);
        dots.second += node_dot(params.second_operands, a, b, c, d);
    }

    if params.dots > 0u {
        let sums = reduce(local, dots);
        store_share(thread, params.first_slot, sums.first);
        if params.dots > 1u {
            store_share(thread, params.second_slot, sums.second);
        }
    }
}
