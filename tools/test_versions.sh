#!/usr/bin/env bash
# Runs the tests on the QGIS of other Debian suites, each in a chroot that is kept for the next run. Needs root.
# Usage: test_versions.sh SUITE... ; PYTEST_ARGS goes to pytest, and CHROOTS says where the chroots live.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
chroots=${CHROOTS:-/var/tmp/building-change-chroots}
mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Created-By: Packages' 'Origin: Debian' 'Label: Debian' | sed -n 1p)
packages=(qgis python3-qgis qgis-providers python3-gdal python3-numpy python3-scipy python3-shapely python3-skimage
  python3-sklearn python3-opencv python3-distributed python3-pytest python3-pytestqt python3-pytest-xdist python3-hypothesis python3-pip
  libopenblas0-pthread fonts-dejavu-core)

create() {
  local suite=$1 root=$2
  [[ -e $root/etc/debian_version && ! -e $root/debootstrap ]] || debootstrap --variant=minbase --include=ca-certificates "${suite%-backports}" "$root" "$mirror"
  # The chroot reaches packages the way that the host does.
  for file in /etc/resolv.conf /etc/hosts /etc/pip.conf /etc/ssl/certs/ca-certificates.crt; do
    [[ ! -e $file ]] || cp -L "$file" "$root$file"
  done
  [[ $suite != *-backports ]] || echo "deb $mirror $suite main" >"$root/etc/apt/sources.list.d/backports.list"
  chroot "$root" apt-get update -qq
  DEBIAN_FRONTEND=noninteractive chroot "$root" apt-get install -y -qq --no-install-recommends "${packages[@]}"
  DEBIAN_FRONTEND=noninteractive chroot "$root" apt-get install -y -qq --no-install-recommends -t "$suite" qgis python3-qgis qgis-providers
  cp -L /etc/ssl/certs/ca-certificates.crt "$root/etc/ssl/certs/"
  chroot "$root" /usr/bin/python3 -m pip install --quiet --break-system-packages --no-deps pytest-qgis==2.1.0
  touch "$root/ready"
}

failed=()
for suite in "$@"; do
  root=$chroots/$suite
  [[ -e $root/ready ]] || create "$suite" "$root"
  rm -rf "$root/src/building_change" && mkdir -p "$root/src/building_change"
  git -C "$checkout" ls-files -z --cached --others --exclude-standard |
    tar -C "$checkout" --null --ignore-failed-read -T - -cf - | tar -C "$root/src/building_change" -xf -
  # In a mount namespace of its own, the mounts go when the tests end.
  unshare --mount bash -c '
    mount -t proc proc "$0/proc" && mount --rbind /dev "$0/dev" &&
    exec chroot "$0" env -C /src/building_change PATH=/usr/bin:/bin PYTHONPATH=/src QT_QPA_PLATFORM=offscreen LANG=C.UTF-8 GDAL_EXCEPTIONS=1 \
      bash -c "dpkg-query -W qgis python3-numpy python3-shapely && python3 -m pytest $1"' "$root" "${PYTEST_ARGS:-}" || failed+=("$suite")
done
((${#failed[@]} == 0)) || { echo "failed on: ${failed[*]}" >&2; exit 1; }
