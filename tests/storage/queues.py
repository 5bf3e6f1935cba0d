"""Runs as their queues see them."""

from dataclasses import replace
from itertools import count

from pulseward.settings import Settings
from storage.queue.batches import Batches, read_sessions
from storage.queue.file import QueueFile
from storage.queue.messages import Message, Messages
from storage.queue.queue import Queue
from storage.queue.spool import locked
from storage.writing.sessions import session_start
from tests.storage.samples import EPOCH_S

START = session_start("run", EPOCH_S, Settings())
_NUMBERS = count(1)


def in_memory(**limits):
    batches = Batches(Queue(), **limits)
    batches.begin(START)
    return batches


class Run:
    def __init__(self, spool, cameras=("left",), cutoff_unix_s=0.0, **limits):
        number = next(_NUMBERS)
        self.queue = Queue(spool, cameras, cutoff_unix_s).__enter__()
        self.batches, self.webhook = Batches(self.queue, **limits), Messages(self.queue, "webhook")
        self.start = replace(START, uuid=f"{number:032}", epoch_s=EPOCH_S + number / 1000, spool=str(spool))
        self.batches.begin(self.start)
        self.queue.flush()

    def put(self, *batches):
        for each in batches:
            self.batches.put(each)
        self.queue.flush()
        return self

    def announce(self, *ids, **more):
        for each in ids:
            self.webhook.put(Message({"id": each, "event": "opened", **more}))
        self.queue.flush()
        return self

    def send(self):
        """The ids of all the messages that wait."""
        sent = []
        while message := self.webhook.take():
            sent.append(message.payload["id"])
            self.webhook.settle(message.key, delivered=True)
        self.queue.flush()
        return sent

    def kill(self):
        """Nothing more is saved, and the system releases the lock."""
        self.queue._thread.shutdown(cancel_futures=True)
        self.queue._copy._lock.close()

    def finish(self, database):
        self.batches.end("finished")
        self.batches.store(database)
        self.queue.__exit__()


def saved_seconds(spool):
    with locked(spool, wait=True):
        return [int(key) for session in read_sessions(QueueFile(spool).read()) for key in session.batches]


def on_disk(spool):
    return b"".join(path.read_bytes() for path in spool.rglob("*") if path.is_file()).decode("latin-1")
