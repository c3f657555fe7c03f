"""Every page of the site, built from the stored outputs, in headless Chromium."""

import os
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
import yaml
from playwright.sync_api import sync_playwright

from credit_lib.replication import site

ROOT = Path(__file__).parents[2]
TOC = yaml.safe_load((ROOT / "_toc.yml").read_text(encoding="utf-8"))
PAGES = [TOC["root"], *(entry["file"] for part in TOC["parts"] for entry in part["chapters"])]
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]
# The lowest contrast of any table text with what lies behind it, as WCAG defines it.
LOWEST_CONTRAST = """() => {
  const parse = colour => [...colour.match(/[\\d.]+/g).map(Number), 1].slice(0, 4);
  const behind = node => {
    if (!node) return [255, 255, 255];
    const [r, g, b, a] = parse(getComputedStyle(node).backgroundColor);
    return behind(node.parentElement).map((under, i) => a * [r, g, b][i] + (1 - a) * under);
  };
  const linear = v => v <= 10 ? v / 3294.6 : ((v / 255 + 0.055) / 1.055) ** 2.4;
  const light = ([r, g, b]) => 0.05 + 0.2126 * linear(r) + 0.7152 * linear(g) + 0.0722 * linear(b);
  const texts = document.querySelectorAll("article :is(td, th, small, .exhibit-caption)");
  return Math.min(21, ...[...texts].map(node => {
    const ratio = light(parse(getComputedStyle(node).color)) / light(behind(node));
    return Math.max(ratio, 1 / ratio);
  }));
}"""


@pytest.fixture(scope="module")
def browser():
    names = [os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("no Chromium on PATH; install it, or name it in the variable CHROMIUM")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture(scope="module")
def html(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    site.write_sources(folder)
    shutil.copytree(ROOT / "figures", folder / "figures")
    config = yaml.safe_load((folder / "_config.yml").read_text(encoding="utf-8"))
    config["execute"]["execute_notebooks"] = "off"
    (folder / "_config.yml").write_text(yaml.safe_dump(config))
    return site.build(folder).parent


@pytest.fixture(scope="module")
def address(html):
    handler = partial(SimpleHTTPRequestHandler, directory=html)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture
def visit(browser, address):
    """Opens pages, and fails the test on any console error or request to another host."""
    context, faults = browser.new_context(), []

    def stay_local(route):
        if route.request.url.startswith((address, "file:")):
            route.continue_()
        else:
            faults.append(f"request to {route.request.url}")
            route.abort()

    def visit(url, scheme="light"):
        page = context.new_page()
        page.emulate_media(color_scheme=scheme)
        page.on("console", lambda m: faults.append(m.text) if m.type == "error" else None)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.goto(url if url.startswith("file:") else address + url)
        page.evaluate("async () => { await window.MathJax?.startup?.promise }")
        page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
        return page

    context.route("**/*", stay_local)
    yield visit
    context.close()
    assert not faults


@pytest.mark.parametrize("name", PAGES)
def test_page_is_whole(visit, html, address, name):
    page = visit(f"{name}.html")
    formulas = page.locator("article .math")
    assert formulas.count() == formulas.filter(has=page.locator("mjx-container")).count()
    assert page.locator("mjx-merror, mjx-mtext[style*='red'], .problematic").count() == 0
    text, code = ("".join(page.locator(tags).all_inner_texts()) for tags in ("p", "p code"))
    assert all(text.count(raw) == code.count(raw) for raw in ("$", "{glue"))

    images = page.eval_on_selector_all(
        "article img", "all => all.map(i => [i.naturalWidth, i.alt])"
    )
    assert all(width > 0 and len(alt.split()) > 3 for width, alt in images)

    for link in set(page.eval_on_selector_all("a[href]", "all => all.map(a => a.href)")):
        if link.startswith(address):
            parts = urlsplit(link)
            target = html / unquote(parts.path).lstrip("/")
            assert target.is_file(), link
            anchor = f'id="{unquote(parts.fragment)}"'
            assert not parts.fragment or anchor in target.read_text(encoding="utf-8"), link

    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


@pytest.mark.parametrize("name", PAGES)
def test_page_is_legible_in_the_dark_theme(visit, name):
    page = visit(f"{name}.html", scheme="dark")
    assert page.locator("html").get_attribute("data-theme") == "dark"
    assert page.evaluate(LOWEST_CONTRAST) >= 4.5
    # A figure brings its own white ground, and the theme must not tint it.
    filters = page.eval_on_selector_all(
        "article img", "all => all.map(i => getComputedStyle(i).filter)"
    )
    assert set(filters) <= {"none"}


def test_search_finds_a_term(visit):
    page = visit("search.html?q=Vasicek")
    page.locator("#search-results a[href*='huang_ju_ouyang']").first.wait_for()
    assert page.locator("#search-results li").count() > 1


def test_formulas_render_from_disk(visit, html):
    page = visit((html / "book" / "dangl_zechner.html").as_uri())
    assert page.locator("article mjx-container").count() > 20
