"""What the manual points to exists: pages, headings, pictures and source files."""

import re

import pytest

from support.manual import PAGES, ROOT, prose, text

PACKAGES = ("depotcut", "experiments", "decomposition", "subproblems", "instances")


def links(page):
    without_code = re.sub(r"`[^`\n]*`", "", prose(page))
    targets = re.findall(r"\]\(([^)\s]+)\)", without_code)
    return [target for target in targets if "://" not in target]


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", prose(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def paths(page):
    """The files and folders that a page names in code spans."""
    return re.findall(r"`((?:[\w.]+/)+(?:\w+\.py)?|[a-z_]+\.py)`", prose(page))


@pytest.fixture(scope="module")
def tree():
    found = (path for top in (*PACKAGES, "tests") for path in (ROOT / top).rglob("*"))
    return [f"/{path.relative_to(ROOT).as_posix()}{'/' * path.is_dir()}" for path in found]


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for link in links(page):
        name, _, anchor = link.partition("#")
        target = (ROOT / page).parent / name if name else ROOT / page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_leads_to_every_page():
    assert {link.partition("#")[0] for link in links("README.md")} >= set(PAGES[1:])


@pytest.mark.parametrize("page", PAGES)
def test_named_source_files_exist(page, tree):
    about_code = page in ("docs/architecture.md", "docs/extending.md")
    for path in paths(page):
        if path.startswith((*PACKAGES, "tests/")) and "/" in path:
            assert (ROOT / path).exists(), path
        elif about_code:
            assert any(known.endswith(f"/{path}") for known in tree), path


def test_the_architecture_page_names_every_package():
    named = {part for path in paths("docs/architecture.md") for part in path.split("/")}
    inner = (path.parent.name for top in PACKAGES for path in (ROOT / top).glob("*/__init__.py"))
    assert set(inner) <= named


def test_the_citation_is_of_this_version():
    from depotcut import __version__

    assert f"\nversion: {__version__}\n" in text("CITATION.cff")
    assert f'\nversion = "{__version__}"\n' in text("pyproject.toml")
