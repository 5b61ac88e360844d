"""A Debian system of its own, under systemd-nspawn, with no network but its own loopback. It needs root."""

import subprocess
from pathlib import Path

import psutil

from tests.support.peers.process import ProcessPeer, program, wait_for

PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"


def run(*command, **options):
    """Returns what the command printed, and fails with that if it does not succeed."""
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options)
    assert done.returncode == 0, done.stdout[-5000:]
    return done.stdout


class Machine(ProcessPeer):
    """`arguments` are systemd-nspawn's, such as --boot, or a command to run in place of systemd."""

    def __init__(self, root, *arguments):
        super().__init__()
        self._root, self._arguments = root, arguments

    def command(self):
        alone = ["--register=no", "--keep-unit", "--private-network", "--console=pipe", "--link-journal=no"]
        return [program("systemd-nspawn", "systemd-container"), "-D", self._root, *alone, *self._arguments]

    def _first_process(self):
        for child in psutil.Process(self.process.pid).children():
            status = Path(f"/proc/{child.pid}/status").read_text()
            if any(line.startswith("NSpid") and line.endswith("\t1") for line in status.splitlines()):
                return child.pid
        return None

    def ready(self):
        try:
            pid = self._first_process()
            return bool(pid) and psutil.Process(pid).name() != "systemd-nspawn"
        except (OSError, psutil.Error):  # one of its helpers has just ended
            return False

    def shell(self, script, check=True):
        """Runs a script inside, as root, and returns what it printed."""
        command = ["nsenter", f"--target={self._first_process()}", "--all", "/bin/sh", "-ec", script]
        if check:
            return run(*command, env={"PATH": PATH})
        return subprocess.run(command, env={"PATH": PATH}, capture_output=True, text=True).stdout

    def wait_until(self, script, says, log_script="true"):
        wait_for(
            lambda: says in self.shell(f"sleep 0.5; {script}", check=False),
            180,
            lambda: self.shell(f"{script} || true; {log_script}", check=False) + self.log(),
        )

    def end_command(self):
        """Sends SIGTERM to the command under --as-pid2's small init, and returns its exit status."""
        (command,) = psutil.Process(self._first_process()).children()
        command.terminate()
        return self.process.wait(60)

    def kill(self):
        if self.running:
            self.process.terminate()  # shuts the system down, and leaves none of its processes behind
            self.process.wait(120)
        super().kill()
