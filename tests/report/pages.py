"""A report's data, and the report in a browser."""

import base64
import json
import os
import re
import shutil
import zlib
from contextlib import contextmanager

import numpy as np
import pytest
from selenium import webdriver
from selenium.webdriver import Keys
from selenium.webdriver.support.wait import WebDriverWait

COLOUR = "each.getAttribute('fill') ?? each.getAttribute('stroke')"
_SHOWN = "section:not([hidden])"


def text_of(path):
    """All that the file holds, with its data unpacked."""
    return zlib.decompress(
        base64.b64decode(re.search('id="data">(.*?)<', path.read_text("utf-8"))[1])
    ).decode()


def data_of(path):
    """The content, with the lines after it as `values`."""
    content, *lines = map(json.loads, text_of(path).splitlines())
    return content | {"values": dict(lines)}


@contextmanager
def chromium(profile):
    binary, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (binary and driver):
        pytest.skip("chromium and chromedriver are not both on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync --disable-dev-shm-usage --window-size=1280,1000 "
        # No toolbar is drawn, and a page reuses the process of the one before.
        "--app=data:, --disable-software-rasterizer --disable-site-isolation-trials "
        "--disable-features=BackForwardCache,RenderDocument,WebUIOmniboxPopup,WebUIOmniboxAimPopup"
    )
    for flag in (*flags.split(), f"--user-data-dir={profile}"):
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


class Page:
    """Selectors reach only into the view that shows."""

    _visits = 0

    def __init__(self, browser, path, address, downloads):
        self.browser, self.run, self._downloads = browser, browser.execute_script, downloads
        Page._visits += 1  # An address that differs only after the # would not be loaded anew.
        browser.get(f"{path.as_uri()}?{Page._visits}#{address}")
        browser.execute_async_script("ready.then(arguments[0])")

    def all(self, selector):
        return self.browser.find_elements("css selector", f"{_SHOWN} {selector}")

    def one(self, selector):
        return self.browser.find_element("css selector", f"{_SHOWN} {selector}")

    def each(self, selector, expression):
        """Its value for `each` element, in one call to the browser."""
        script = f"return [...document.querySelectorAll(arguments[0])].map((each) => {expression})"
        return self.run(script, f"{_SHOWN} {selector}")

    def texts(self, selector):
        return self.each(selector, "each.textContent")

    def text(self, selector):
        return " ".join(self.texts(selector))

    def column(self, label, table="#pairs-table"):
        return self.texts(f"{table} td:nth-child({self.texts(f'{table} th').index(label) + 1})")

    def click(self, selector, text):
        self._with_text(selector, text).click()

    def select(self, selector, text):
        self._with_text(f"{selector} option", text).click()

    def _with_text(self, selector, text):
        script = """return [...document.querySelectorAll(arguments[0])]
            .find((each) => each.textContent === arguments[1])"""
        return self.run(script, f"{_SHOWN} {selector}", text)

    def type(self, selector, text):
        box = self.browser.find_element("css selector", selector)
        box.send_keys(Keys.CONTROL, "a", Keys.NULL, text)

    def choose(self, x, y):
        """A row of the best pairs."""
        names = "[1, 2].map((at) => each.cells[at].textContent)"
        at = self.each("#pairs-table tbody tr", names).index([x, y])
        self.each(f"#pairs-table tbody tr:nth-child({at + 1})", "each.click()")

    def points(self, figure="figure"):
        """Where they are drawn, in the units that the ticks give, and their colours."""
        marks = f"{figure} .points > *"
        boxes = np.array(
            self.each(marks, "['x', 'y', 'width', 'height'].map((k) => each.getBBox()[k])")
        )
        places, colours = (boxes[:, :2] + boxes[:, 2:] / 2).T, self.each(marks, COLOUR)
        ticks = self.each(
            f"{figure} line + text:not(.axis)",
            "[each.textContent, ...['x1', 'y1', 'x2'].map((k) => "
            "each.previousSibling[k].baseVal.value)]",
        )
        for end in (0, 1):
            own = [(at[end], text) for text, *at in ticks if (at[0] != at[2]) == end]
            if all(re.fullmatch(r"[-\d.e]+", text) for _, text in own):
                places[end] = np.polyval(np.polyfit(*np.array(own, float).T, 1), places[end])
        return places.T, colours

    def pasted(self):
        box = self.run("return document.body.appendChild(document.createElement('textarea'))")
        box.send_keys(Keys.CONTROL, "v")
        return self.run("arguments[0].remove(); return arguments[0].value", box)

    def saved(self, selector, text):
        """The file that a button saves."""
        folder = self._downloads / str(len(list(self._downloads.iterdir())))
        folder.mkdir()
        allowed = {"behavior": "allow", "downloadPath": str(folder)}
        self.browser.execute_cdp_cmd("Browser.setDownloadBehavior", allowed)
        self.click(f"{selector} button", text)

        def finished(_):
            return [each for each in folder.glob("[!.]*.???") if each.stat().st_size]

        return WebDriverWait(self.browser, 60, 0.02, [FileNotFoundError]).until(finished)[0]
