import ast
import re
from pathlib import Path

import pytest

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.presentation.dock import in_dock_words
from napari_anomalous_diffusion.settings import OPTIONS

ROOT = Path(ad.__file__).parent
AN_OPTION = re.compile(r"--[a-z]")


def messages():
    """Every string outside the command that names an option, with 7 for what is filled in."""
    for path in ROOT.rglob("*.py"):
        # Only the command can use a cluster.
        if path.parent.name == "cli" or path.name in ("cluster.py", "dock_words.py"):
            continue
        covered = set()
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Expr):  # a docstring
                covered.add(node.value)
            elif isinstance(node, ast.JoinedStr | ast.Constant) and node not in covered:
                parts = getattr(node, "values", [node])
                covered.update(parts)
                text = "".join(str(p.value) if isinstance(p, ast.Constant) else "7" for p in parts)
                if AN_OPTION.search(text):
                    yield text


def test_no_message_keeps_an_option():
    found = [*messages()]
    assert len(found) > 100
    for name in OPTIONS:
        with pytest.raises(ad.InputError) as error:
            ad.Settings(**{name: [[]]})
        found.append(str(error.value))
    for message in found:
        for words in (in_dock_words(message), in_dock_words(message, {})):
            assert not AN_OPTION.search(words) and "()" not in words, words
            assert words.count("(") - words.count(")") == message.count("(") - message.count(")")
            assert in_dock_words(words) == words
        assert "interval (s)" not in in_dock_words(message)


@pytest.mark.parametrize(
    ("message", "words"),
    [
        ("Off (--no-drift).", "Off (“Remove drift” in step 2)."),
        ("(--pixel-size, --dt)", "(“Pixel size (µm)” and “Frame interval (ms)” in step 1)"),
        ("(--pixel-size-z)", "(“Slice spacing (µm)” in step 1)"),
        ("(--motion auto)", "(“Motion” = automatic, in step 4)"),
        (
            "(--exposure, --localization-error)",
            "(“Exposure (ms)” in step 1; “Localisation error (µm)” in step 3, under “more”)",
        ),
        (
            "(--x-column 2 --frame-column none)",
            "(“x” = 2 and “Frame” = none, under “Open and choose columns…” in step 1)",
        ),
        ("Choose another name, or replace it (--overwrite).", "Choose another name."),
        ("cell--dt.csv and --dt.csv (--other)", "cell--dt.csv and --dt.csv (--other)"),
    ],
)
def test_options_become_controls(message, words):
    assert in_dock_words(message) == words


def test_a_panel_names_its_own_controls():
    assert in_dock_words("(--max-step)", {"max_step": "Search range"}) == "(“Search range”)"
