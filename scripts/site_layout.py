"""A MkDocs hook that lays the site out like the repository.

MkDocs sees only docs/. With README.md and CONTRIBUTING.md at the root and the manual under docs/,
one relative link works both in the repository and on the site, and MkDocs checks all of them.
"""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel

ROOT_PAGES = ("README.md", "CONTRIBUTING.md")
LINK_TARGET = re.compile(r"\]\(([^)#\s]+)")  # Of [text](target#anchor), without the anchor.


def linked_files(page: Path, root: Path) -> set[Path]:
    """Return the files under ``root`` that a page links to, such as the licence or a module."""
    targets = LINK_TARGET.findall(page.read_text("utf-8"))
    paths = {(page.parent / target).resolve() for target in targets}
    return {path for path in paths if path.is_relative_to(root) and path.is_file()}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Return the theme's files, the pages at their paths in the repository, and what they link."""
    docs = Path(config.docs_dir).resolve()
    root = docs.parent
    pages = {*docs.rglob("*.md"), *(root / name for name in ROOT_PAGES)}
    site = Files(file for file in files if file.src_dir != config.docs_dir)
    for path in sorted(pages.union(*(linked_files(page, root) for page in pages))):
        site.append(
            File(
                path.relative_to(root).as_posix(),
                str(root),
                config.site_dir,
                config.use_directory_urls,
                # MkDocs would otherwise leave out files under a dot, such as .ci/run.
                inclusion=InclusionLevel.INCLUDED,
            )
        )
    return site
