#!/usr/bin/env bash
# Runs Windows' own CPython under wine, on an x86-64 Debian host. `make test-windows` calls it.
#
#     tools/windows.sh FOLDER newest|floors ARGUMENTS...
#
# It needs micromamba, and Debian's wine, wine64 and binutils. The first call puts conda-forge's
# Python and PyPI's Windows wheels into FOLDER, and nothing elsewhere. They are the newest, or the
# lowest that pyproject.toml allows and that have wheels. WINDOWS_PINS, such as 'numpy<2.5', may
# hold some back.
set -euo pipefail
case ${2:-} in
    newest) version=3.14 ;;
    floors) version=3.11 ;;
    *) echo "usage: $0 FOLDER newest|floors ARGUMENTS..." >&2; exit 2 ;;
esac
for program in micromamba wine ld; do
    command -v $program >/dev/null || { echo "$0 needs $program" >&2; exit 2; }
done
mkdir -p "$1/$2"
folder=$(cd "$1" && pwd) versions=$2 project=$(cd "$(dirname "$0")/.." && pwd)
own=$folder/$versions root=$folder/$versions/python
shift 2

on_windows() { echo "Z:${1//\//\\}"; }

# Microsoft's C runtime, which comes with Python, does the arithmetic in place of wine's.
export WINEDLLOVERRIDES="ucrtbase,msvcp140,vcruntime140,vcruntime140_1,concrt140=n,b;mscoree,mshtml="
export WINEPREFIX=$folder/wine WINEDEBUG=-all LC_ALL=C.UTF-8

if [ ! -e "$folder/ready" ]; then
    "${PYTHON:-python3}" -m venv "$folder/host"
    "$folder/host/bin/pip" install --quiet uv
    wine winecfg -v win10 >/dev/null 2>&1
    # Whatever is written in Rust draws random bytes from this library, which wine 8 lacks. The
    # same function is in another by an older name.
    library=$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll
    if [ ! -e "$library" ]; then
        echo "EXPORTS ProcessPrng = advapi32.SystemFunction036" >"$folder/random.def"
        ld -m i386pep --shared --entry 0 -o "$library" "$folder/random.def"
    fi
    touch "$folder/ready"
fi

if [ ! -e "$own/ready" ]; then
    rm -rf "$root"
    micromamba create --quiet --yes --prefix "$root" --platform win-64 \
        --override-channels --channel conda-forge "python=$version" >&2
    rm -f "$root/DLLs/_wmi.pyd" # wine 8 has only a part of WMI, and Python manages without
    touch "$own/ready"
fi

wanted=$(cat "$project/pyproject.toml"; echo "${WINDOWS_PINS:-}")
if [ "$wanted" != "$(cat "$own/installed" 2>/dev/null)" ]; then
    uv=("$folder/host/bin/uv" --quiet pip)
    wheels=(
        --python "$folder/host/bin/python" --python-version "$version"
        --python-platform x86_64-pc-windows-msvc --only-binary :all:
    )
    tr ' ' '\n' <<<"${WINDOWS_PINS:-}" >"$own/versions.txt"
    if [ "$versions" = floors ]; then
        "$folder/host/bin/python" "$project/tools/requirements.py" floors | sed 's/==/>=/' |
            "${uv[@]}" compile "${wheels[@]}" --no-deps --resolution lowest - >>"$own/versions.txt"
    fi
    "${uv[@]}" install "${wheels[@]}" --upgrade --target "$root/Lib/site-packages" \
        --constraint "$own/versions.txt" --requirement "$project/pyproject.toml" --extra test
    echo "$wanted" >"$own/installed"
fi

cp --update "$project/tools/wine_gaps.py" "$root/Lib/sitecustomize.py"
unset PYTHONDONTWRITEBYTECODE
WINEPATH="$(on_windows "$root");$(on_windows "$root/Library/bin")"
PYTHONPATH=$(on_windows "$project") NUMBA_CACHE_DIR=$(on_windows "$own/kernels")
export WINEPATH PYTHONPATH NUMBA_CACHE_DIR
# Python starts there only if all three of its streams are pipes.
: | wine "$root/python.exe" "$@" 2>&1 | cat
