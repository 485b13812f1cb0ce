"""The manual's snippets run, its commands exist, and its links lead somewhere.

`python` and `sh` blocks run in order in an empty folder. A `console` block may need hardware or the reader's
own files, so its commands are only parsed, but for `stchips calc`, whose output must match.
"""

import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import click
import pytest
from markdown_it import MarkdownIt

from stchips.host.cli import cli

PROJECT = Path(__file__).parents[2]
PAGES = [PROJECT / "README.md", *sorted(PROJECT.glob("docs/*.md")), *PROJECT.glob("examples/README.md")]
CALL_TESTS = """
for name, value in list(globals().items()):
    if name.startswith("test_") and __import__("inspect").isfunction(value):
        value()
"""


def tokens(page):
    return MarkdownIt("js-default").parse(page.read_text(encoding="utf-8"))


def blocks(page, *languages):
    return [token for token in tokens(page) if token.type == "fence" and token.info in languages]


def pages_with(*languages):
    chosen = [page for page in PAGES if blocks(page, *languages)]
    return pytest.mark.parametrize("page", chosen, ids=[str(page.relative_to(PROJECT)) for page in chosen])


@pages_with("python", "sh")
def test_snippets_run(page, tmp_path):
    steps = [
        block.content
        if block.info == "python"
        else f"__import__('subprocess').run(['bash', '-ec', {block.content!r}], check=True)"
        for block in blocks(page, "python", "sh")
    ]
    (tmp_path / "page.py").write_text("\n".join([*steps, CALL_TESTS]), encoding="utf-8")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    run = subprocess.run(
        [sys.executable, "page.py"],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout + run.stderr


def parse(command, words):
    """Refuses a subcommand or an option that does not exist, and opens no file."""
    context = click.Context(command, **command.context_settings)
    _, rest, _ = command.make_parser(context).parse_args(list(words))
    if isinstance(command, click.Group) and rest:
        parse(command.resolve_command(context, rest)[1], rest[1:])
    else:
        assert not rest, f"{command.name} does not take {rest}"


@pages_with("console")
def test_commands_exist(page, stchips):
    for block in blocks(page, "console"):
        text = block.content.replace("\\\n", "")
        assert text.startswith("$ "), text
        for line, output in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
            for command in re.split(r" (?:&&|\||>|&$)", line):
                match shlex.split(command, comments=True):
                    case ["stchips", "calc", *words] if output:
                        assert stchips("calc", *words).stdout == output
                    case ["stchips", *words]:
                        parse(cli, words)
                    case ["python", "build.py", *words]:
                        parse(cli, ["build", *words])
                    case ["python", script, *_] if script.startswith(("benchmarks/", "examples/", "docs/")):
                        assert (PROJECT / script).exists()


def test_a_wrong_command_would_be_noticed():
    for words in (["calc", "leds"], ["calc", "led", "stp08dp05", "--amps", "1"]):
        with pytest.raises(click.UsageError):
            parse(cli, words)


def anchors(page):
    parsed = tokens(page)
    titles = [parsed[index + 1].content for index, token in enumerate(parsed) if token.type == "heading_open"]
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def links(page):
    inline = [child for token in tokens(page) for child in token.children or ()]
    targets = [child.attrGet("href") or child.attrGet("src") for child in inline]
    return [target for target in targets if target and "://" not in target]


def test_links_lead_somewhere():
    for page in PAGES:
        for link in links(page):
            file, _, anchor = link.partition("#")
            target = page.parent / file if file else page
            assert target.exists() and (not anchor or anchor in anchors(target)), f"{page.name}: {link}"


def test_the_readme_links_to_every_page():
    linked = {PROJECT / link.partition("#")[0] for link in links(PROJECT / "README.md")}
    assert set(PROJECT.glob("docs/*.md")) <= linked


def test_the_readmes_picture_is_what_the_demo_prints():
    pictures = PROJECT / "docs" / "pictures"
    recorded = runpy.run_path(pictures / "record.py")["picture"]()
    kept = (pictures / "demo.svg").read_text(encoding="utf-8")
    words = ["".join(ElementTree.fromstring(svg)[-1].itertext()).split() for svg in (kept, recorded)]
    assert words[0] and words[0] == words[1], "run `python docs/pictures/record.py`"
