# Sourced by the other scripts: provides the system libraries and a virtual environment in build/.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

install_system_packages() {
  local packages=(g++ libeigen3-dev libopenblas-dev libgtest-dev libbenchmark-dev)
  if ! command -v apt-get >/dev/null; then
    echo "No apt-get here; assuming that these are installed: ${packages[*]}" >&2
    return
  fi
  if dpkg --status "${packages[@]}" >/dev/null 2>&1; then return; fi
  python3 -c 'import ensurepip' 2>/dev/null || packages+=(python3-venv python3-dev)
  local as_root=(env DEBIAN_FRONTEND=noninteractive)
  [[ $(id -u) == 0 ]] || as_root=(sudo "${as_root[@]}")
  "${as_root[@]}" apt-get update --quiet
  "${as_root[@]}" apt-get install --quiet --yes --no-install-recommends "${packages[@]}"
}

# Installs the requirements of the build and of the given extras, without building anything.
install_requirements() {
  local list
  list=$(mktemp)
  python - "$@" >"$list" <<'PYTHON'
import sys, tomllib
with open("pyproject.toml", "rb") as file:
    config = tomllib.load(file)
extras = [config["project"]["optional-dependencies"][name] for name in sys.argv[1:]]
for group in (["cmake", "ninja"], config["build-system"]["requires"], config["project"]["dependencies"], *extras):
    print(*group, sep="\n")
PYTHON
  pip install --quiet --requirement "$list"
  rm "$list"
}

# Builds the extension in build/wheel, so that a second run compiles only what changed.
install_package() {
  pip install --quiet --no-build-isolation --no-deps --config-settings=build-dir=build/wheel .
}

install_system_packages
[[ -x build/venv/bin/pip ]] || python3 -m venv build/venv
export PATH="$PWD/build/venv/bin:$PATH"
