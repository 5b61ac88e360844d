"""Two OPC UA servers that take the same orders: asyncua's, and node-opcua, which shares no code with it."""

import json
import sys
from pathlib import Path

from tests.support.needs import missing
from tests.support.peers.process import ScriptedPeer, program

NAMESPACE = "urn:test:plc"
NODE_FOLDER = Path(__file__).parents[2] / "node"


def node_script(name):
    if not (NODE_FOLDER / "node_modules").is_dir():
        missing("npm install --prefix tests/node --no-package-lock")
    return [program("node", "Node.js 20"), NODE_FOLDER / name]


class OpcUaServer(ScriptedPeer):
    """Serves `values` as ns=2;s=NAME, and still has the latest ones after a restart.

    Options, which may be changed between runs:
    secure: only Basic256Sha256; login: [name, password]; history: record all values; units: {name: text};
    spare_namespaces: registered before ours; max_items: the most that one request may name (node-opcua);
    history_page: the most values in one answer, and empty_pages: none in the first (asyncua);
    continuation_points: the most that it keeps; slow_history: [span, delay] in s, for longer spans (asyncua).
    """

    def __init__(self, values=None, port=None, **options):
        super().__init__(port)
        self.url = f"opc.tcp://127.0.0.1:{self.port}"
        self.values = dict(values or {})
        self.options = options
        self.trusted = self.folder / "pki" / "trusted" / "certs"
        self.trusted.mkdir(parents=True)

    def program(self):
        return [sys.executable, "-P", Path(__file__).with_name("asyncua_script.py")]

    def command(self):
        settings = {"port": self.port, "namespace": NAMESPACE, "folder": str(self.folder), **self.options}
        return [*self.program(), json.dumps(settings)]

    def ready(self):
        self.order(set=self.values, start=True)
        return True

    def set(self, values, status=None, time=None):
        """Makes missing nodes. `status` is a name such as BadSensorFailure; `time` 0 leaves times unset."""
        self.values.update(values)
        if self.running:
            self.order(set=values, status=status, time=time)

    def record(self, samples):
        """Adds (name, time, value, status) to the past, oldest first (asyncua)."""
        self.order(record=samples)

    def delete(self, name):
        del self.values[name]
        self.order(delete=name)


class NodeOpcUaServer(OpcUaServer):
    def program(self):
        return node_script("opcua_server.js")
