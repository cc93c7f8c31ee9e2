"""The docs' tables and links against the product."""

import re
from pathlib import Path

import gfors
import gfors.client

ROOT = Path(__file__).parents[2]


def option_row(name, field):
    default = "none" if field.default is None else f"`{field.default!r}`".replace("'", '"')
    return f"| `{name}` | {default} | {field.description} |"


def test_the_table_of_options_is_the_declaration():
    rows = re.findall(r"^\| `\w+` \|.*$", (ROOT / "docs/options.md").read_text(), re.MULTILINE)
    assert rows == [option_row(name, field) for name, field in gfors.Options.model_fields.items()]


def test_each_public_name_is_documented():
    text = (ROOT / "docs/python.md").read_text()
    assert [name for name in (*gfors.__all__, *gfors.client.__all__) if not re.search(rf"\b{name}\b", text)] == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def leads_somewhere(page, link):
    file, _, anchor = link.partition("#")
    target = page.parent / file if file else page
    return target.exists() and (not anchor or anchor in anchors(target))


def test_links_lead_to_files_and_headings():
    pages = [*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")]
    links = [(page, link) for page in pages for link in re.findall(r"\]\(([^): ]+)\)", page.read_text())]
    assert links
    assert [f"{page.name}: {link}" for page, link in links if not leads_somewhere(page, link)] == []
