"""Running notebooks through papermill."""

import contextlib
import os
import re
import signal
import sys
import weakref
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager

from hjlib._cli.plan import Plan
from hjlib._cli.report import answer
from hjlib._formats.publish import publish

WIDGET = "application/vnd.jupyter.widget-view+json"
KERNEL_OPTIONS = [
    "--log-level=CRITICAL",  # the kernel's chatter, not the cells' errors
    "--IPKernelApp.exec_lines=__import__('hjlib._cli.in_kernel')._cli.in_kernel.prepare()",
]
BAR = r"\r[^\r\n]*\| *\d+/\d+ \[[^\r\n]*?\] *"
_kernels: weakref.WeakSet[Any] = weakref.WeakSet()


class OwnKernel(AsyncKernelManager):
    """Runs this very Python, whatever kernels are registered."""

    def __init__(self, **options: Any) -> None:
        super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **options)
        _kernels.add(self)


class _WithoutBars:
    """Passes on what a notebook prints to stderr, but for progress bars."""

    def write(self, text: str) -> None:
        if text := re.sub(BAR, "", text).strip("\r\n"):
            sys.stderr.write(f"{text}\n")

    def flush(self) -> None:
        sys.stderr.flush()


def execute_all(plan: Plan, stage: Path, out: Path, at_once: int) -> list[str]:
    """Run the notebooks into `stage`, and give their answers. The first failure ends them all."""
    stopping: list[bool] = []

    def run(path: Path) -> str:
        if stopping:
            return ""
        copy = stage / "notebooks" / path.name
        try:
            return _execute(path, plan[path], stage, copy, bars=at_once == 1)
        except Exception as error:
            if stopping:
                return ""
            stopping.append(True)
            failed, content = f"failed/{path.name}", (copy if copy.exists() else path).read_bytes()
            publish(out, {failed: content}, record="failed/manifest.json")
            kind = getattr(error, "ename", type(error).__name__)
            cause = f"{kind}: {getattr(error, 'evalue', error)}"
            raise RuntimeError(
                f"{path.stem} failed with {cause.splitlines()[0]}\n"
                f"The failed copy is {out / failed}"
            ) from None

    (stage / "notebooks").mkdir(exist_ok=True)
    threads = ThreadPoolExecutor(at_once)
    # The first notebooks are the shortest, so they are best left to fill the cores at the end.
    started = {
        path: threads.submit(run, path) for path in (reversed(plan) if at_once > 1 else plan)
    }
    futures = [started[path] for path in plan]
    try:
        wait(futures, return_when=FIRST_EXCEPTION)
    finally:
        stopping.append(True)
        while wait(futures, timeout=0.3).not_done:  # again and again, as an idle kernel ignores it
            for kernel in list(_kernels):
                with contextlib.suppress(AttributeError, OSError):  # not yet started, or gone
                    kernel.provisioner.process.send_signal(
                        signal.SIGTERM if os.name == "nt" else signal.SIGINT
                    )
            wait(futures, timeout=2)
    return [future.result() for future in futures]


def _execute(path: Path, values: dict[str, Any], stage: Path, copy: Path, bars: bool) -> str:
    print(f"Running {path.name}\n", end="")  # in one write, as threads share the screen
    source = nbformat.read(path, as_version=4)
    notebook = papermill.execute_notebook(
        source,
        str(copy).replace("{", "{{").replace("}", "}}"),  # papermill takes it for a template
        values | {"out": str(stage)},  # the executed copy shows `values` alone
        kernel_name="python3",
        kernel_manager_class=OwnKernel,
        extra_arguments=KERNEL_OPTIONS,
        progress_bar=False,
        request_save_on_cell_execute=False,
        stderr_file=sys.stderr if bars and sys.stderr.isatty() else _WithoutBars(),
    )
    if any(out.get("ename") for cell in notebook.cells for out in cell.get("outputs", ())):
        raise RuntimeError("something called sys.exit(), which papermill takes for success")
    notebook.metadata = source.metadata
    _tidy(notebook, values)
    copy.write_bytes(f"{nbformat.writes(notebook)}\n".encode())
    return answer(notebook)


def _tidy(notebook: Any, values: dict[str, Any]) -> None:
    """Take out timings, paths, progress bars and what needs a kernel, so that a rerun gives the
    same file, and it reads well anywhere."""
    for cell in list(notebook.cells):
        tags = cell.metadata.get("tags")
        cell.metadata = {"tags": tags} if tags else {}
        if tags == ["injected-parameters"]:
            cell.source = "\n".join(["# Parameters", *(f"{k} = {v!r}" for k, v in values.items())])
            cell.id = "injected"
            if not values:
                notebook.cells.remove(cell)
    for count, cell in enumerate((c for c in notebook.cells if c.cell_type == "code"), start=1):
        cell.execution_count = count
        cell.outputs = [output for output in cell.outputs if not _is_live(output)]
        for output in cell.outputs:
            if "execution_count" in output:
                output.execution_count = count
            if "image/png" in output.get("data", ()):
                output.data.pop(WIDGET, None)
                output.data.pop("text/html", None)  # a player, which its picture stands in for
            if len(output.get("data", ())) > 1:
                output.data.pop("text/plain", None)


def _is_live(output: Any) -> bool:
    if output.get("name") == "stderr":
        return bool(output.text[:1] == "\r" or output.text.isspace())
    return WIDGET in (data := output.get("data", ())) and "image/png" not in data
