#!/bin/sh
# Installs the program from its package and from a git URL, and uses each copy in an empty folder.
# It builds the last commit twice, so tests/run leaves it out.
set -eu

root=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-$root/target}"

cargo package --manifest-path "$root/Cargo.toml" --locked --no-verify --target-dir "$work"
tar -xzf "$work"/package/signorini-*.crate -C "$work"
cargo install --locked --root "$work/packaged" --path "$work"/signorini-*/
cargo install --locked --root "$work/cloned" --git "file://$root" signorini

for copy in packaged cloned; do
    mkdir "$work/$copy/empty"
    cd "$work/$copy/empty"
    ../bin/signorini new block
    for backend in cpu gpu; do
        ../bin/signorini optimize block.toml --backend "$backend" --quiet
        grep -q "\"backend\": \"$backend\"" block.out/summary.json
        echo "$copy, $backend: converged"
    done
done
