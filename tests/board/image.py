"""The emulated board's card and initramfs, made from Debian's packages without running any of them."""

import compileall
import lzma
import os
import re
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

from fsw import __version__

PROJECT = Path(__file__).parents[2]
DEBIAN = PROJECT / "build/sabrelite/root"
PACKAGE = f"homing-fsw_{__version__}_armhf.deb"
WATCHDOG_S = 20
MODULES = {
    "gpio-mxc": "",
    "sdhci-esdhc-imx": "",
    "mmc_block": "",
    "crc32c_generic": "",
    "ext4": "",
    "imx2_wdt": f"timeout={WATCHDOG_S}",
}
INIT = """#!/busybox sh
/busybox mount -t devtmpfs dev /dev
{insmod}
until [ -e /dev/mmcblk? ]; do /busybox sleep 0.1; done
/busybox mount -t ext4 /dev/mmcblk? /root
exec /busybox switch_root /root /lib/systemd/systemd
"""
# What the packages' own scripts would have written.
FILES = {
    "etc/passwd": "root:x:0:0::/root:/bin/sh\nmessagebus:x:100:100::/:/bin/false\n",
    "etc/group": "root:x:0:\ntty:x:5:\ndisk:x:6:\ndialout:x:20:\nmessagebus:x:100:\n",
    "etc/machine-id": "0123456789abcdef0123456789abcdef\n",
    "etc/nsswitch.conf": "passwd: files systemd\ngroup: files systemd\n",
    "etc/fstab": "",
    # udev takes most of an emulated boot to look at every device, and only these need it.
    "etc/systemd/system/systemd-udev-trigger.service.d/few.conf": (
        "[Service]\nExecStart=\n"
        "ExecStart=udevadm trigger --action=add --sysname-match=ttymxc* --sysname-match=watchdog*\n"
    ),
    # A root shell on the console.
    "etc/systemd/system/sysinit.target.d/shell.conf": "[Unit]\nWants=debug-shell.service\n",
    "etc/systemd/system/debug-shell.service.d/console.conf": (
        "[Unit]\nConditionPathExists=\n[Service]\nTTYPath=/dev/ttymxc1\n"
    ),
}
# Compiling these two's system-call filters takes a quarter of an emulated boot. homing-fsw keeps its own.
UNCONFINED = "systemd-journald", "systemd-udevd"
CONFINEMENT = r"(?m)^(SystemCall|Restrict|Protect|Private|MemoryDeny|Lock|IPAddress|DeviceAllow).*\n"
UDEV_RULES = "50-udev-default.rules", "99-systemd.rules"
STAND_INS = {
    "bin/bash": "dash",
    "bin/diff": "busybox",
    "bin/grep": "busybox",
    "bin/sed": "busybox",
    "sbin/ldconfig": "../bin/true",
}
# Units that would only slow the boot, or take the console.
MASKED = """getty.target ldconfig.service systemd-logind.service systemd-hwdb-update.service
    systemd-journal-catalog-update.service systemd-firstboot.service systemd-modules-load.service
    kmod-static-nodes.service modprobe@.service systemd-random-seed.service systemd-sysctl.service
    systemd-binfmt.service systemd-journal-flush.service systemd-update-utmp.service timers.target
    systemd-sysusers.service systemd-user-sessions.service systemd-update-utmp-runlevel.service
    sys-kernel-debug.mount sys-kernel-tracing.mount dev-mqueue.mount systemd-tmpfiles-setup.service
    systemd-tmpfiles-setup-dev.service systemd-remount-fs.service dbus.service dbus.socket"""


class Image(NamedTuple):
    kernel: Path
    device_tree: Path
    initramfs: Path
    card: Path


def _load_order(names, ordered):
    """Each module after those that it depends on. One that is built into the kernel has no file."""
    for name in names:
        pattern = re.sub("[-_]", "[-_]", name)
        for path in DEBIAN.glob(f"usr/lib/modules/*/kernel/**/{pattern}.ko*"):
            code = lzma.decompress(path.read_bytes()) if path.suffix == ".xz" else path.read_bytes()
            _load_order(
                filter(None, re.search(rb"depends=([\w,-]*)\0", code)[1].decode().split(",")), ordered
            )
            ordered.setdefault(name, code)
    return ordered


def _make_initramfs(folder, path):
    for empty in ("dev", "root"):
        (folder / empty).mkdir(parents=True)
    shutil.copy(DEBIAN / "bin/busybox", folder)
    modules = _load_order(MODULES, {})
    for name, code in modules.items():
        (folder / f"{name}.ko").write_bytes(code)
    insmod = "\n".join(f"/busybox insmod /{name}.ko {MODULES.get(name, '')}" for name in modules)
    (folder / "init").write_text(INIT.format(insmod=insmod))
    (folder / "init").chmod(0o755)
    names = "\n".join(entry.name for entry in folder.iterdir())
    cpio = ["cpio", "--quiet", "--create", "--format=newc", "--owner=0:0", "--file", path]
    subprocess.run(cpio, input=names, text=True, cwd=folder, check=True)


def _shorten_boot(root):
    units = root / "etc/systemd/system"
    for unit in MASKED.split():
        (units / unit).symlink_to("/dev/null")
    for name in UNCONFINED:
        text = (root / f"usr/lib/systemd/system/{name}.service").read_text()
        (units / f"{name}.service").write_text(re.sub(CONFINEMENT, "", text))
    shutil.rmtree(root / "usr/lib/systemd/system-generators")
    for rules in (root / "usr/lib/udev/rules.d").iterdir():
        if rules.name not in UDEV_RULES:
            rules.unlink()


def _make_card(root, path, files):
    def unused(folder, names):
        is_kernel = Path(folder) in (DEBIAN, DEBIAN / "usr/lib")
        return [name for name in names if is_kernel and name.startswith(("boot", "modules", "linux-image"))]

    shutil.copytree(DEBIAN, root, symlinks=True, ignore=unused)
    for name, text in FILES.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    _shorten_boot(root)
    for name, stand_in in STAND_INS.items():
        if not (root / name).exists():
            (root / name).symlink_to(stand_in)
    for library in root.glob("usr/lib/python3*"):
        compileall.compile_dir(library, quiet=2, stripdir=root, prependdir="/")
    shutil.copy(PROJECT / "dist" / PACKAGE, root / "root")
    if files:
        shutil.copytree(files, root / "root", dirs_exist_ok=True)
    mke2fs = shutil.which("mke2fs", path=f"{os.environ['PATH']}:/usr/sbin:/sbin")
    # qemu wants a card whose size is a power of two. fakeroot makes the files root's.
    options = ["-q", "-t", "ext4", "-b", "4096", "-E", "lazy_itable_init=0,lazy_journal_init=0"]
    subprocess.run(["fakeroot", mke2fs, *options, "-d", root, path, "512M"], check=True, capture_output=True)


def make_image(folder, files=None):
    """The package is in /root, with the content of the folder `files`."""
    image = Image(
        next(DEBIAN.glob("boot/vmlinuz-*")),
        next(DEBIAN.glob("usr/lib/**/imx6q-sabrelite.dtb")),
        folder / "initramfs.cpio",
        folder / "card.img",
    )
    _make_initramfs(folder / "initramfs", image.initramfs)
    _make_card(folder / "root", image.card, files)
    shutil.rmtree(folder / "root")
    return image
