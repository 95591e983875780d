import ast
import inspect
from pathlib import Path

import reliq as rq

PACKAGE = Path(rq.__file__).parent
LAYERS = [
    *("_version", "errors", "decoding", "symbolic", "numeric", "report", "model", "analysis"),
    *("verification", "formats", "plot", "study", "cli", "example_study", "__main__", "__init__"),
]


def test_imports_run_one_way():
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("reliq."):
                assert LAYERS.index(node.module.split(".")[1]) <= LAYERS.index(own), (path, node.module)


def test_every_public_function_and_class_has_an_example():
    public = [getattr(rq, name) for name in rq.__all__] + [getattr(rq.plot, name) for name in rq.plot.__all__]
    documented = [x for x in public if inspect.isfunction(x) or (inspect.isclass(x) and not issubclass(x, Exception))]
    assert len(documented) > 60 and [x for x in documented if ">>>" not in (x.__doc__ or "")] == []
