"""Shares assembled systems and direct solutions between the ranks and builds of a test run."""
import fcntl
import os
import pickle
from pathlib import Path


def once(name, make):
    """What one rank or build of a test run has made, the others read."""
    if "SHARED_WORK" not in os.environ:
        return make()
    with open(Path(os.environ["SHARED_WORK"], name + ".pickle"), "a+b") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        if not file.seek(0, os.SEEK_END):
            file.write(pickle.dumps(make()))
        file.seek(0)
        return pickle.load(file)
