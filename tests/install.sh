# What tests/run and benches/compare share. They source it from the project's root.

target="${CARGO_TARGET_DIR:-$PWD/target}"
python="$target/python/bin/python"

# need WHAT PACKAGE...: installs Debian's packages, or says which are wanted.
need() {
    local what=$1 admin=()
    shift
    [ "$(id -u)" = 0 ] || admin=(sudo -n)
    echo "Installing $what: $*" >&2
    if ! { command -v apt-get && "${admin[@]}" apt-get update -qq &&
        "${admin[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y "$@"; } >/dev/null; then
        echo "Please install $what. On Debian or Ubuntu: sudo apt-get install $*" >&2
        exit 1
    fi
}

# use_python PACKAGE...: puts Gmsh's and other Python packages in an environment of the project's own.
use_python() {
    if ! "$python" -m pip --version >/dev/null 2>&1; then
        python3 -c "import ensurepip" 2>/dev/null || need "Python with venv" python3 python3-venv
        python3 -m venv --clear "$target/python"
    fi
    "$python" -m pip install --quiet --no-compile --disable-pip-version-check "$@"
    "$python" -c "import gmsh" 2>/dev/null ||
        need "the libraries that Gmsh loads" libgl1 libglu1-mesa libxcursor1 libxft2 libxinerama1 libgomp1
}
