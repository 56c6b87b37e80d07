"""A real Ray cluster that stays on loopback and contacts nobody. As a program, it is the cluster's keeper."""

import os
import secrets
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

from fupan.engine.system.machine import cache_folder


class LoopbackCluster:
    def __init__(self, keeper, environment):
        self._keeper, self.environment = keeper, environment

    def _ask(self, line):
        print(line, file=self._keeper.stdin, flush=True)
        return self._keeper.stdout.readline().strip()

    def add_node(self, cores):
        """Returns the head's address. The first node is the head."""
        return self._ask(f"add {cores}")

    def kill_newest_node(self):
        self._ask("kill")

    def actors(self):
        """The ids of the processes of its living actors."""
        return list(map(int, self._ask("actors").split()))


@contextmanager
def loopback_cluster(niceness=0):
    """Ray's own niceness, 15, would let a busy machine starve the actors."""
    home = Path(tempfile.mkdtemp(prefix="ray"))  # Short, since it holds sockets.
    # Without this file a head asks the clouds' metadata addresses, even with reporting off.
    (home / "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
    environment = os.environ | {
        "HOME": str(home),
        "FUPAN_CACHE": str(cache_folder()),
        "RAY_TMPDIR": str(home),
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # On any system, it keeps every address at 127.0.0.1.
        "RAY_worker_niceness": str(niceness),
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
    }
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    try:
        with subprocess.Popen([sys.executable, __file__], env=environment, text=True, **pipes) as keeper:
            yield LoopbackCluster(keeper, environment)
    finally:
        shutil.rmtree(home, ignore_errors=True)


def keep():
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    from ray.cluster_utils import Cluster

    cluster, nodes = Cluster(), []
    try:
        for verb, *cores in map(str.split, sys.stdin):
            if verb == "add":
                options = {"node_ip_address": "127.0.0.1", "object_store_memory": 100 << 20}
                nodes.append(cluster.add_node(num_cpus=int(cores[0]), include_dashboard=False, **options))
            elif verb == "kill":
                cluster.remove_node(nodes.pop(), allow_graceful=False)
            living = [
                each["Pid"]
                for each in cluster.global_state.actor_table(None).values()
                if each["State"] == "ALIVE"
            ]
            print(*(living if verb == "actors" else [cluster.address]), file=answers, flush=True)
    finally:
        cluster.shutdown()


if __name__ == "__main__":
    keep()
