"""Give each statement and each check a time limit, and tell the watching process what happens."""

import _thread
import contextlib
import json
import signal
import sys
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TextIO


@dataclass
class Step:
    timed_out: bool = False


def _interrupt(step: Step) -> None:
    step.timed_out = True
    if sys.platform == "win32":
        _thread.interrupt_main()
    else:  # only a real signal ends a sleep
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)


class Steps:
    """`fatal` names the steps that ended an earlier attempt at this notebook."""

    def __init__(self, events: TextIO, seconds: float, fatal: list[str]) -> None:
        self.events, self.seconds, self.fatal = events, seconds, fatal
        self._open: list[str] = []

    def tell(self, kind: str, **facts: Any) -> None:
        # At once, so that a crash loses nothing from before it.
        print(json.dumps({"kind": kind, **facts}, default=str), file=self.events, flush=True)

    @contextlib.contextmanager
    def limited(self, name: str, share: float | None = 1) -> Iterator[Step]:
        """Interrupt after this share of the limit. With None, leave that to the inner steps."""
        step = Step()
        timer = threading.Timer((share or 0) * self.seconds, _interrupt, [step])
        timer.daemon = True
        self._open.append(name)
        self.tell("step", name=name)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if share:
            timer.start()
        try:
            yield step
        except KeyboardInterrupt:
            step.timed_out = True
        finally:
            timer.cancel()
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            self._open.pop()
            if self._open:
                signal.signal(signal.SIGINT, signal.default_int_handler)
                self.tell("step", name=self._open[-1])
