"""Where a run meets its operator: prompts go to the terminal and the lab's page, and the page can stop it."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path

from hil.prompts import Prompt
from hil.running import mailbox
from hil.running.keyboard import Keyboard

STOPPED = "stopped from the lab's page"
# Without a terminal: the seconds that a page gets to show up, and to come back once it has been there.
PAGE_ARRIVES, PAGE_RETURNS = 10.0, 600.0
_ANSWER_POLL, _STOP_POLL = 0.05, 0.25


def _show(text: str) -> None:
    with suppress(OSError, ValueError):
        print(text, end="", flush=True)


class Desk:
    """Its `ask` is an `Ask`, and may be called from several threads at once.

    Without a run `folder` only the terminal can answer. `show` writes to the terminal, and `terminal` is
    entered for as long as a prompt needs standard input.
    """

    def __init__(
        self,
        folder: Path | None = None,
        show: Callable[[str], None] = _show,
        terminal: Callable[[], AbstractContextManager[object]] = nullcontext,
    ) -> None:
        self.on_wait: Callable[[Prompt, float], None] = lambda prompt, seconds: None
        """Called again and again while somebody could answer, with the time waited so far."""
        self._folder = folder
        self._show = show
        self._terminal = terminal
        self._keyboard = Keyboard()
        self._turn = threading.Lock()
        self._line_is_owed = False

    @contextmanager
    def open(self, stop: Callable[[str], None]) -> Iterator[Desk]:
        """Call `stop` with a reason, from another thread, if the page asks for that during the block."""
        folder, closed = self._folder, threading.Event()
        if folder is None:
            yield self
            return

        def watch() -> None:
            while not closed.wait(_STOP_POLL):
                if mailbox.stop_requested(folder):
                    stop(STOPPED)
                    return

        # What was meant for a run that died is not meant for the one that resumes it.
        mailbox.clear(folder)
        watcher = threading.Thread(target=watch, name="hil-desk", daemon=True)
        watcher.start()
        try:
            yield self
        finally:
            closed.set()
            watcher.join()
            mailbox.clear(folder)

    def ask(self, prompt: Prompt, cancelled: threading.Event | None = None) -> str:
        """Return the first answer. Raises `KeyboardInterrupt` if nobody can give one, or if `cancelled`."""
        cancelled = cancelled or threading.Event()
        with ExitStack() as stack:
            posted = mailbox.post(self._folder, prompt) if self._folder else None
            if posted:
                stack.callback(posted.withdraw)
            started = time.monotonic()
            page_due = started + PAGE_ARRIVES if posted else started
            shown = deaf = page_came = False
            while True:
                if posted and (answer := posted.answered()) is not None:
                    if shown:
                        self._show(f"{answer or 'done'} (from the lab's page)\n")
                        self._line_is_owed = True
                    return answer
                # The terminal has room for one prompt at a time; the page shows them all.
                if not shown and self._turn.acquire(blocking=False):
                    stack.callback(self._turn.release)
                    stack.enter_context(self._terminal())
                    self._put(prompt)
                    shown = True
                try:
                    if shown and not deaf and (answer := self._typed(prompt)) is not None:
                        return answer
                except EOFError:
                    deaf = True
                now = time.monotonic()
                if posted and posted.attended():
                    page_came, page_due = True, now + PAGE_RETURNS
                if page_came or (shown and not deaf):
                    self.on_wait(prompt, now - started)
                if (deaf and now >= page_due) or cancelled.wait(_ANSWER_POLL):
                    raise KeyboardInterrupt(f"nobody answered: {prompt.text}")

    def _put(self, prompt: Prompt) -> None:
        # An Enter from hours ago would have one chip tested under the next one's serial number. A pipe may
        # hold its answers in advance, but not the one to a prompt that the page took.
        if self._keyboard.is_terminal or self._line_is_owed:
            self._keyboard.forget()
        self._line_is_owed = False
        self._show(f"\n{_worded(prompt)}")

    def _typed(self, prompt: Prompt) -> str | None:
        line = self._keyboard.line()
        if line is None:
            return None
        answer = prompt.understood(line)
        if answer is None:
            self._show(_worded(prompt))
        return answer


def _worded(prompt: Prompt) -> str:
    text = f"[{prompt.place}] {prompt.text}" if prompt.place else prompt.text
    if prompt.choices:
        return f"{text} [{' / '.join(prompt.choices)}]: "
    if prompt.choices is None:
        return f"{text} " if text.endswith(("?", ":")) else f"{text}: "
    return f"{text}, then press Enter: "
