"""A Jupyter kernel for Pyodide: IPython, with its messages passed through `worker.js`.

ipykernel needs sockets and threads, which a browser lacks. This answers the few requests of the
messaging protocol that Thebe and ipywidgets make.
"""

import base64
import builtins
import io
import json
import logging
import os
import sys
import time
import uuid
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from typing import Any, NoReturn

import comm
import tqdm
from IPython.core.displayhook import DisplayHook
from IPython.core.displaypub import DisplayPublisher
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

Json = dict[str, Any]
PROTOCOL = "5.3"

# A cell that writes without end must not swamp the page, or Stop could not be pressed.
BURST = 200  # messages that one request may send at full speed
PAUSE = 0.05  # seconds between the later ones
MOST_TEXT = 100_000  # characters that a cell may print


class Kernel:
    """Answers requests, by calling `post` with each message's JSON and binary buffers."""

    def __init__(self, post: Callable[[str, list[bytes]], None]) -> None:
        self.post, self.session = post, uuid.uuid4().hex
        self.request: Json = {"header": {}}
        self.sent = self.printed = 0
        self.streams = [Stream(self, "stdout"), Stream(self, "stderr")]
        config = Config()
        config.HistoryManager.enabled = False
        config.IPCompleter.use_jedi = False
        config.InteractiveShell.update(autoawait=False, display_page=True)
        self.shell: Any = Shell.instance(
            config=config, displayhook_class=Results, display_pub_class=Displays
        )
        self.shell.kernel = self

    def get_parent(self) -> Json:
        """The request in hand. The Output widget asks for it."""
        return self.request

    def send(
        self,
        kind: str,
        content: Json,
        metadata: Json | None = None,
        buffers: Iterable[Any] = (),
        channel: str = "iopub",
    ) -> None:
        """Send a message, after any text that was printed before it."""
        if kind != "stream":
            for stream in self.streams:
                stream.empty()
        self.sent += 1
        if self.sent > BURST:
            time.sleep(PAUSE)
        header = {"msg_id": uuid.uuid4().hex, "msg_type": kind, "session": self.session}
        header |= {"username": "", "version": PROTOCOL, "date": datetime.now(UTC).isoformat()}
        message = {"header": header, "parent_header": self.request["header"], "channel": channel}
        message |= {"content": content, "metadata": metadata or {}}
        self.post(json.dumps(message, default=_plain, allow_nan=False), list(map(bytes, buffers)))

    def handle(self, text: str, buffers: Iterable[Any]) -> None:
        """Answer one request."""
        self.request = json.loads(text) | {"buffers": list(buffers)}
        self.sent = self.printed = 0
        kind = self.request["header"]["msg_type"]
        self.send("status", {"execution_state": "busy"})
        if kind in ("comm_open", "comm_msg", "comm_close"):
            getattr(comm.get_comm_manager(), kind)(None, None, self.request)
        elif answer := getattr(self, kind, None):
            reply = {"status": "ok"} | answer(self.request["content"])
            self.send(kind.replace("_request", "_reply"), reply, channel="shell")
        self.send("status", {"execution_state": "idle"})

    def kernel_info_request(self, _: Json) -> Json:
        return {"protocol_version": PROTOCOL, "language_info": {"name": "python"}}

    def comm_info_request(self, content: Json) -> Json:
        wanted = content.get("target_name")
        targets = {key: one.target_name for key, one in comm.get_comm_manager().comms.items()}
        return {"comms": {k: {"target_name": t} for k, t in targets.items() if wanted in (None, t)}}

    def execute_request(self, content: Json) -> Json:
        count = self.shell.execution_count
        passed = self.shell.run_cell(content["code"], store_history=True).success
        return {"status": "ok" if passed else "error", "execution_count": count}

    def complete_request(self, content: Json) -> Json:
        end = content["cursor_pos"]
        line = content["code"][:end].rpartition("\n")[2]
        typed, matches = self.shell.complete("", line, len(line))
        return {"matches": matches, "cursor_start": end - len(typed), "cursor_end": end}


class Stream(io.TextIOBase):
    """Printed text. It goes out line by line, and in batches if the lines come fast."""

    encoding = "utf-8"

    def __init__(self, kernel: Kernel, name: str) -> None:
        self.kernel, self.name = kernel, name
        self.held, self.emptied = "", 0.0

    def write(self, text: str) -> int:
        room = MOST_TEXT - self.kernel.printed
        self.kernel.printed += len(text)
        if len(text) <= room:
            self.held += text
            if "\n" in text:
                self.flush()
        elif room >= 0:
            self.held += f"{text[:room]}\n[The rest of this output is not shown.]\n"
            self.empty()
        return len(text)

    def flush(self) -> None:
        if self.kernel.sent < BURST // 4 or time.monotonic() > self.emptied + 4 * PAUSE:
            self.empty()

    def empty(self) -> None:
        if self.held:
            text, self.held = self.held, ""
            self.kernel.send("stream", {"name": self.name, "text": text})
            self.emptied = time.monotonic()


class Shell(InteractiveShell):
    """IPython, with errors sent as messages."""

    kernel: Kernel

    def enable_gui(self, gui: str | None = None) -> None:
        """matplotlib calls this, but there is no event loop to start."""

    def _showtraceback(self, etype: type, evalue: BaseException, stb: list[str]) -> None:
        error = {"ename": etype.__name__, "evalue": str(evalue), "traceback": stb}
        self.kernel.send("error", error)


class Results(DisplayHook):
    """The value of a cell's last line."""

    shell: Any

    def write_output_prompt(self) -> None:
        """The page shows none."""

    def write_format_data(self, format_dict: Json, md_dict: Json | None = None) -> None:
        result = {"data": format_dict, "metadata": md_dict or {}}
        self.shell.kernel.send("execute_result", result | {"execution_count": self.prompt_count})

    def finish_displayhook(self) -> None:
        """IPython would print an empty line."""


class Displays(DisplayPublisher):
    """What `display` and `clear_output` do."""

    def publish(
        self,
        data: Json,
        metadata: Json | None = None,
        *_: Any,
        transient: Json | None = None,
        update: bool = False,
        **__: Any,
    ) -> None:
        content = {"data": data, "metadata": metadata or {}, "transient": transient or {}}
        self.shell.kernel.send("update_display_data" if update else "display_data", content)

    def clear_output(self, wait: bool = False) -> None:
        self.shell.kernel.send("clear_output", {"wait": wait})
        self.shell.kernel.printed = 0


def _plain(value: Any) -> Any:
    """What JSON has no form for: the bytes of a picture, and NumPy's numbers."""
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _no_input(prompt: object = "") -> NoReturn:
    raise EOFError("input() cannot wait for you here. Put the value in the cell.")


def start(post: Callable[[str, list[bytes]], None]) -> Kernel:
    """Make the kernel, and give it this interpreter's output and widgets."""
    os.environ["MPLBACKEND"] = "module://matplotlib_inline.backend_inline"
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)  # "building the cache"
    tqdm.tqdm.monitor_interval = 0  # its monitor is a thread
    kernel = Kernel(post)

    class Comm(comm.BaseComm):  # type: ignore[misc]
        def publish_msg(
            self,
            msg_type: str,
            data: Any = None,
            metadata: Any = None,
            buffers: Any = None,
            **keys: Any,
        ) -> None:
            content = {"comm_id": self.comm_id, "data": data or {}, **keys}
            kernel.send(msg_type, content, metadata, buffers or ())

    comm.create_comm = Comm
    import ipywidgets  # noqa: F401  The import registers it with the shell, before the page asks.

    sys.stdout, sys.stderr = kernel.streams
    builtins.input = _no_input
    return kernel
