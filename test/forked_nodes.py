"""The real nodes, forked from a process that has imported them, which saves 3 s on each start."""

import gc
import importlib
import json
import os
import signal
import subprocess
import sys
from functools import cache

import psutil

from pomdp_planner_ros.built_ins import SIMULATOR_NODES
from pomdp_planner_ros.nodes.local_network import NodeProcess


class ForkedNode(NodeProcess):
    def _start(self, module, words):
        self.log.write_text("")
        order = [module, words, str(self.log), dict(os.environ), os.getcwd()]
        print(json.dumps(order), file=_parent().stdin, flush=True)
        return _Fork(int(_parent().stdout.readline()))


class _Fork:
    """As a Popen, but with no exit status. A test of that starts a `NodeProcess`."""

    def __init__(self, pid):
        self.pid, self._process = pid, psutil.Process(pid)

    def poll(self):
        return None if self._process.is_running() else "ended"

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)

    def wait(self, seconds=60):
        if psutil.wait_procs([self._process], seconds)[1]:
            raise subprocess.TimeoutExpired(str(self.pid), seconds)


@cache
def _parent():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen([sys.executable, __file__], text=True, **pipes)


def _serve():
    from pomdp_planner_ros import make_planner, make_task

    own = [f"pomdp_planner_ros.nodes.{name}_node" for name in ("planner", "watchdog")]
    for module in (*own, *SIMULATOR_NODES.values()):
        importlib.import_module(module)
    make_planner("rop-ras3", make_task("navigation").model)  # which loads the kernels
    gc.freeze()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that a node that has ended is gone
    for line in sys.stdin:
        if pid := os.fork():
            print(pid, flush=True)
        else:
            sys.exit(_run(*json.loads(line)))


def _run(module, words, log, environment, folder):
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    for stream in (1, 2):
        os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND), stream)
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(folder)
    sys.argv = [module, *words]
    return sys.modules[module].main()


if __name__ == "__main__":
    _serve()
