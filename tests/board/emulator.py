"""A SABRE Lite under qemu: one Cortex-A9 with a card, a watchdog and two UARTs, and no network device."""

import os
import re
import select
import socket
import subprocess
import threading
import time
import tty
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress

from hil.rig import Rig, Setup
from tests.board.image import PACKAGE, make_image

# Without the blacklisted DMA driver, the second UART is silent.
KERNEL_OPTIONS = (
    "console=ttymxc1 maxcpus=1 initcall_blacklist=sdma_driver_init quiet loglevel=1 cryptomgr.notests "
    "systemd.show_status=0 systemd.unit=multi-user.target"
)
# The board's clock then counts 2 ns for each instruction, however fast or busy this machine is.
AT_500_MIPS = ("-icount", "shift=1")
MOST_MEMORY_MB = 40
PATIENCE_S = 600


class Cable:
    """A pty for the ground, joined to the board's UART. Like a wire, it queues nothing for a deaf board."""

    def __init__(self):
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.device = os.ttyname(self._far)
        self.is_heard = threading.Event()  # homing-fsw sends a zero as it opens its port
        self._uart, self._is_closed = None, False
        self._thread = threading.Thread(target=self._carry, daemon=True)
        self._thread.start()

    def join(self, uart):
        self.is_heard.clear()
        self._uart = uart

    def close(self):
        self._is_closed = True
        self._thread.join()
        os.close(self._near)
        os.close(self._far)

    def _carry(self):
        while not self._is_closed:
            uart = self._uart
            with suppress(OSError, ValueError):  # the power was cut, or nobody reads the pty
                ready = select.select([self._near, *([uart] if uart else [])], (), (), 0.1)[0]
                if self._near in ready and (data := os.read(self._near, 4096)) and self.is_heard.is_set():
                    uart.send(data, socket.MSG_DONTWAIT)
                if uart in ready and (data := uart.recv(4096)) and uart is self._uart:
                    self.is_heard.set()
                    os.write(self._near, data)


class Emulator:
    def __init__(self, image):
        self._image = image
        self.cable, self.log = Cable(), image.card.with_name("console.log")
        self._qemu = None
        # qemu is killed when the thread that started it ends, so one thread starts them all.
        self._starter = ThreadPoolExecutor(1)

    def power_on(self, *options):
        """Socket pairs join the UARTs, so nothing on this machine has a name by which to reach them."""
        (self._uart, uart), (self._console, console) = socket.socketpair(), socket.socketpair()
        image = self._image
        command = [
            *("qemu-system-arm", "-M", "sabrelite", "-smp", "1", "-m", "512", "-nic", "none"),
            *("-display", "none", "-monitor", "none", "-append", KERNEL_OPTIONS, *options),
            *("-kernel", image.kernel, "-dtb", image.device_tree, "-initrd", image.initramfs),
            *("-drive", f"file={image.card},format=raw,if=none,id=card", "-device", "sd-card,drive=card"),
            *("-chardev", f"socket,id=uart,fd={uart.fileno()}", "-serial", "chardev:uart"),
            *("-chardev", f"socket,id=console,fd={console.fileno()}", "-serial", "chardev:console"),
        ]
        with uart, console:
            self._qemu = self._starter.submit(
                subprocess.Popen,
                ["setpriv", "--pdeathsig", "KILL", *command],
                stdin=subprocess.DEVNULL,
                pass_fds=(uart.fileno(), console.fileno()),
            ).result()
        self.cable.join(self._uart)
        self._has_shell = False

    def cut_power(self):
        """All that the board's kernel had not yet handed to the card is lost."""
        self.cable.join(None)
        if self._qemu:
            self._qemu.kill()
            self._qemu.wait()
            self._uart.close()
            self._console.close()
        self._qemu = None

    def cycle_power(self):
        self.cut_power()
        self.power_on()

    def close(self):
        self.cut_power()
        self.cable.close()
        self._starter.shutdown()

    def await_software(self):
        assert self.cable.is_heard.wait(PATIENCE_S), "homing-fsw did not open its port"

    def await_boot(self):
        self._expect(rb"# $")
        self._has_shell = True
        self.run("export SYSTEMD_PAGER= SYSTEMD_COLORS=0; systemctl is-system-running --wait", check=False)

    def run(self, command, check=True):
        """Run a shell command as root, and return what it printed."""
        if not self._has_shell:
            self.await_boot()
        self._console.sendall(f"echo BEGIN''; {command}; echo \"STATUS\"=$?\n".encode())
        said, status = self._expect(rb"BEGIN\r\n(.*?)STATUS=(\d+)\r\n").groups()
        said = said.decode(errors="replace").replace("\r", "").strip()
        assert not (check and int(status)), f"`{command}` ended with status {int(status)}:\n{said}"
        return said

    def install(self):
        """As docs/board.md has it. `key` is then a copy of the key."""
        self.run(f"dpkg -i /root/{PACKAGE}")
        self.set(PORT="/dev/ttymxc0")
        self.key = self.log.with_name("key")
        self.key.write_text(self.run("cat /etc/homing/key"))

    def rig(self, clock):
        return Rig(Setup(port=self.cable.device, key=self.key, clock=clock, patience_s=PATIENCE_S))

    def set(self, **settings):
        edits = " ".join(f"-e 's|^{name}=.*|{name}={value}|'" for name, value in settings.items())
        self.run(f"sed -i {edits} /etc/default/homing-fsw && sync")

    def restart(self, **settings):
        self.set(**settings)
        self.run("systemctl stop homing-fsw")
        self.cable.is_heard.clear()
        self.run("systemctl enable --now homing-fsw && sync")
        self.await_software()

    def show(self, name):
        return self.run(f"systemctl show --no-pager --value --property={name} homing-fsw")

    def peak_memory_mb(self):
        return int(self.run(f"grep VmHWM /proc/{self.show('MainPID')}/status").split()[1]) * 1024 / 1e6

    def _expect(self, pattern):
        heard, deadline = b"", time.monotonic() + PATIENCE_S
        with self.log.open("ab", buffering=0) as log:
            while not (found := re.search(pattern, heard, re.S)):
                is_ready = select.select([self._console], (), (), max(deadline - time.monotonic(), 0))[0]
                data = self._console.recv(4096) if is_ready else b""
                assert data, f"The console fell silent after:\n{heard[-2000:].decode(errors='replace')}"
                log.write(data)
                heard += data
        return found


@contextmanager
def installed_board(folder, *options, files=None):
    image = make_image(folder, files)
    with closing(Emulator(image)) as board:
        board.power_on(*options)
        board.install()
        yield board
    image.card.unlink()
