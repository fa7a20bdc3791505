import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import napari_anomalous_diffusion as ad

ROOT = Path(ad.__file__).parent
# A part may import from its own line's earlier entries and from the lines above.
ORDER = [
    "messages notices progress threads arrays parameters settings findings",
    "tracks movies results readers",
    "motion recording tamsd measured inference",
    "comparison spatial transport simulation planning",
    "pipeline presentation plots export",
    "api batch",
    "gui cli",
]
RANK = {name: rank for rank, name in enumerate(" ".join(ORDER).split())}

INFERENCE = (
    "kernels likelihood optimiser populations models selection study uncertainty checks tables"
)


def imports():
    for path in ROOT.rglob("*.py"):
        parts = path.relative_to(ROOT).with_suffix("").parts
        if parts == ("__init__",):
            continue
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((parts, own.name.split(".")) for own in node.names)
            elif isinstance(node, ast.ImportFrom):
                package = ".".join(("ours", *parts[:-1]))
                module = resolve_name("." * node.level + (node.module or ""), package)
                yield from ((parts, [*module.split("."), own.name]) for own in node.names)


def test_imports_point_one_way():
    inner = [(a, b) for a, b in imports() if b[0] == "ours" and b[1] != "__version__"]
    assert len(inner) > 500
    assert [(a, b) for a, b in inner if RANK[b[1]] > RANK[a[0]]] == []
    graph = {}
    for a, b in inner:
        is_module = ROOT.joinpath(*b[1:]).with_suffix(".py").exists()
        graph.setdefault(a, set()).add(tuple(b[1:] if is_module else b[1:-1]))
    TopologicalSorter(graph).prepare()


def test_imports_point_one_way_within_inference():
    order = INFERENCE.split()
    inner = [(a, b) for a, b in imports() if a[0] == "inference" and b[:2] == ["ours", "inference"]]
    assert [(a, b) for a, b in inner if order.index(b[2]) > order.index(a[1])] == []


def test_kernels_know_nothing_but_arrays():
    ours = {b[1] for a, b in imports() if a[:2] == ("inference", "kernels") and b[0] == "ours"}
    assert ours == {"arrays", "threads", "inference"}


def test_only_plots_and_what_shows_or_writes_them_import_matplotlib():
    drawing = {a for a, b in imports() if b[0] == "matplotlib" and a[-1] != "__init__"}
    assert {a[0] for a in drawing} == {"plots", "export", "gui"}
    # The one exception holds the sizes of a journal's figures.
    assert {a for a, _ in imports() if a[0] == "plots"} - drawing == {("plots", "paper")}


def test_only_the_layout_and_the_mixture_index_the_parameter_vector():
    indexing = {
        path.relative_to(ROOT).as_posix()
        for path in ROOT.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Subscript) and ast.unparse(node.value).endswith("theta")
    }
    assert indexing <= {"inference/optimiser/layout.py", "inference/populations/mixture.py"}
    assert indexing


def test_only_the_gui_imports_napari_or_qt():
    toolkit = {"napari", "napari_builtins", "qtpy", "superqt", "magicgui", "PyQt6", "PySide6"}
    assert {a[0] for a, b in imports() if b[0] in toolkit} == {"gui"}


def test_every_public_name_exists_and_is_documented():
    assert all(getattr(ad, name).__doc__ for name in ad.__all__)
    assert (ROOT / "py.typed").exists()
