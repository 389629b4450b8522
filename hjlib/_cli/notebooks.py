"""Choosing notebooks, giving each its parameters, and running them through papermill."""

import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager

from hjlib import parameters
from hjlib._common import shipped, unknown
from hjlib._problems import load_problems
from hjlib._sweeps import count_runs, load_methods

Plan = dict[Path, dict[str, Any]]  # each notebook, and its parameters


class NotebookError(Exception):
    pass


class OwnKernel(AsyncKernelManager):
    """Runs this very Python, whatever kernels are registered."""

    def __init__(self, **options: Any) -> None:
        super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **options)


def choose(names: list[str]) -> list[Path]:
    """Notebooks by number ("2"), name ("sweeps") or file name; all of them if none is named."""
    notebooks = sorted(shipped("notebooks").glob("[0-9]*.ipynb"))
    known: dict[str, Path] = {}
    for path in notebooks:
        number, _, title = path.stem.partition("_")
        known |= dict.fromkeys([path.stem, title, number, number.lstrip("0")], path)
    stems = [Path(name).name.lower().removesuffix(".ipynb").replace("-", "_") for name in names]
    for name, stem in zip(names, stems, strict=True):
        if stem not in known:
            raise ValueError(unknown("notebook", name, (path.stem for path in notebooks)))
    return sorted({known[stem] for stem in stems}) or notebooks


def plan(notebooks: list[Path], given: dict[str, Any], quick: bool) -> Plan:
    """Each notebook gets the parameters that it declares. Mistakes are found here, up front."""
    values = vars(parameters.read(**given))
    result: Plan = {}
    unused = set(values)
    for path in notebooks:
        notebook = nbformat.read(path, as_version=4)
        defaults = _defaults(notebook)
        taken = {}
        for name in filter(defaults.__contains__, values):
            if isinstance(values[name], list | range) and isinstance(defaults[name], int | float):
                if len(values[name]) > 1:
                    print(f"{path.stem} takes a single {name}, so it keeps {defaults[name]}")
                    continue
                taken[name] = values[name][0]
            else:
                taken[name] = values[name]
        unused -= set(taken)
        taken = (dict(notebook.metadata.get("quick", {})) if quick else {}) | taken
        _check_size(vars(parameters.read(**defaults | taken)))
        result[path] = {k: list(v) if isinstance(v, range) else v for k, v in taken.items()}
    if unused:
        stems = ", ".join(path.stem for path in notebooks)
        raise ValueError(f"{min(unused)} = {values[min(unused)]} is not taken by {stems}")
    return result


def _defaults(notebook: Any) -> dict[str, Any]:
    cell = next(cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ()))
    exec(cell.source, {}, defaults := dict[str, Any]())
    return defaults


def _check_size(values: dict[str, Any]) -> None:
    if "problems" in values:
        grids = {name: values.get(name, [None]) for name in ("m", "alpha", "delta")}
        methods = values.get("methods", ["hjmds", "mhjmds"])
        count_runs(len(load_problems(values["problems"])), load_methods(methods), grids)


def execute_all(plan: Plan, stage: Path, failed: Path, quick: bool, own: bool) -> list[str]:
    """Run the notebooks, and give their answers.

    Where the problems are our `own`, time can be saved safely. A quick run is mostly start-up, so
    its notebooks go two at a time; in a full run, a scratch store spares the runs that they share.
    """
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(2) as threads:
        store = scratch if own and not quick else None
        run = partial(_execute, stage=stage, failed=failed, store=store)
        each = threads.map if own and quick else map
        return list(each(run, plan, plan.values()))


def _execute(
    path: Path, values: dict[str, Any], stage: Path, failed: Path, store: str | None
) -> str:
    """Run a notebook into `stage`, and give its last prose. `store` serves where none is given."""
    print(f"Running {path.name}\n", end="")  # in one write, as threads share the screen
    copy = stage / "notebooks" / path.name
    copy.parent.mkdir(exist_ok=True)
    source = nbformat.read(path, as_version=4)
    scratch_paths = {"out": str(stage)}  # the executed copy shows `values`, but not these
    if store and not values.get("store") and "store" in _defaults(source):
        scratch_paths["store"] = store
    try:
        notebook = papermill.execute_notebook(
            source,
            str(copy),
            values | scratch_paths,
            kernel_name="python3",
            kernel_manager_class=OwnKernel,
            extra_arguments=["--log-level=CRITICAL"],  # the kernel's chatter, not the cells' errors
            progress_bar=False,
            request_save_on_cell_execute=False,
            stderr_file=sys.stderr,
        )
    except (papermill.PapermillExecutionError, RuntimeError) as error:  # or the kernel died
        cause = f"{getattr(error, 'ename', 'kernel')}: {getattr(error, 'evalue', error)}"
        failed.mkdir(exist_ok=True)
        if copy.exists():
            copy.replace(failed / path.name)
        raise NotebookError(
            f"{path.stem} failed with {cause.splitlines()[0]}\n"
            f"The failed copy is {failed / path.name}"
        ) from None
    notebook.metadata = source.metadata
    _tidy(notebook, values)
    copy.write_bytes(f"{nbformat.writes(notebook)}\n".encode())
    shown = [out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", ())]
    return next((data["text/markdown"] for data in reversed(shown) if "text/markdown" in data), "")


def _tidy(notebook: Any, values: dict[str, Any]) -> None:
    """Take out timings, paths and progress bars, so that a rerun gives the same file."""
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
        cell.outputs = [output for output in cell.outputs if not _is_progress(output)]
        for output in cell.outputs:
            if "execution_count" in output:
                output.execution_count = count
            if len(output.get("data", ())) > 1:
                output.data.pop("text/plain", None)


def _is_progress(output: Any) -> bool:
    return output.get("name") == "stderr" and (output.text[:1] == "\r" or output.text.isspace())
