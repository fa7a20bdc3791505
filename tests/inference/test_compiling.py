import os
import subprocess
import sys

KERNEL = """
from napari_anomalous_diffusion.inference.kernels.compiling import announcing, compiled

@compiled
def double(x):
    return 2 * x

with announcing(print):
    print(double(21))
"""


def test_only_the_first_run_compiles_even_where_the_source_folder_cannot_be_written(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)
    # A file in the place of that folder blocks it even for root.
    (tmp_path / "__pycache__").touch()
    home = {"HOME": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    run = [sys.executable, tmp_path / "kernel.py"]
    first, second = (subprocess.check_output(run, env=os.environ | home, text=True) for _ in "12")
    assert first.startswith("Compiling") and first.endswith("42\n") and second == "42\n"
