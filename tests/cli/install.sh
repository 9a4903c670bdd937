#!/bin/sh
# Installs the program from its package and from a git URL, and the Python package from a wheel and from that URL.
# It uses each copy in an empty folder. It builds the last commit four times, so tests/run leaves it out.
# `install.sh rust` and `install.sh python` do one half.
set -eu

root=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-$root/target}"

copies=

if [ "${1:-rust}" = rust ]; then
    cargo package --manifest-path "$root/Cargo.toml" --locked --no-verify --target-dir "$work"
    tar -xzf "$work"/package/signorini-*.crate -C "$work"
    cargo install --locked --root "$work/packaged" --path "$work"/signorini-*/
    cargo install --locked --root "$work/cloned" --git "file://$root" signorini
    copies="packaged cloned"
fi
if [ "${1:-python}" = python ]; then
    python3 -m venv "$work/wheel"
    "$work/wheel/bin/pip" wheel --quiet --no-deps --wheel-dir "$work" "$root"
    "$work/wheel/bin/pip" install --quiet "$work"/signorini-*.whl
    python3 -m venv "$work/pip-cloned"
    "$work/pip-cloned/bin/pip" install --quiet "git+file://$root@$(git -C "$root" rev-parse HEAD)"
    copies="$copies wheel pip-cloned"
fi

for copy in ${copies:?the halves are rust and python}; do
    mkdir "$work/$copy/empty"
    cd "$work/$copy/empty"
    ../bin/signorini new block
    for backend in cpu gpu; do
        ../bin/signorini optimize block.toml --backend "$backend" --quiet
        grep -q "\"backend\": \"$backend\"" block.out/summary.json
        echo "$copy, $backend: converged"
    done
    if [ -e ../bin/python ]; then
        ../bin/python -c "import signorini; print('$copy, module:', signorini.solve('block.toml'))"
    fi
done
